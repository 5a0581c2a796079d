"""Approving fits and withdrawing approval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from srjpe.errors import SrjpeError
from srjpe.inference._facts import PIPELINE
from srjpe.inference.fit import Fit
from srjpe.project._ranking import own_pipeline
from srjpe.project.approval._fitness import ignored_edits, shortcomings, unknown_values
from srjpe.project.approval._skipping import skipped
from srjpe.project.approval.approvals import MODELS, Approval, Approvals, _origin, fit_id
from srjpe.project.approval.pinning import SHARED_SETTINGS
from srjpe.project.results import Results, read_stored
from srjpe.project.run._withdrawn import Withdrawals, in_words
from srjpe.project.run.lineage import Lineage
from srjpe.project.run.records import RunLog, Stored
from srjpe.project.tracking.journal import Notes


@dataclass(frozen=True)
class Choice:
    """A fit, and the dataset that holds it."""

    model: str
    fit: Fit
    dataset: str
    stored: Stored


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _held(results: Results, dataset: str, model: str) -> list[Choice]:
    if (standing := results.run.datasets.get(dataset)) is None or not standing.path:
        return []
    stored = standing.replaces or standing
    fits = read_stored("fits", results.workspace.root / stored.path)
    return [Choice(model, fit, dataset, stored) for fit in fits.values()]


def _own(results: Results, model: str) -> list[tuple[str, Choice]]:
    """The fits of a model that the workspace's own pipelines made, each with its name in `srjpe compare`."""
    datasets, described, found = results.run.datasets, results._fits(), []
    for shown, dataset, label in results._entrants():
        if own_pipeline(datasets[dataset]) and described[dataset][label].model == model:
            found.append((shown.candidate, dataset, label))
    whole = {dataset: results.load(dataset) for dataset in {dataset for _, dataset, _ in found}}
    return [(name, Choice(model, whole[held][label], held, datasets[held])) for name, held, label in found]


def choose(results: Results, model: str, key: str | None, candidate: str | None) -> list[Choice]:
    """A model's newest fit for each key, or for one; with `candidate`, the fit of that name."""
    fits = _held(results, MODELS[model], model)
    own = []
    if candidate is not None:
        fits += _held(results, f"{model}_candidates", model)
        own = _own(results, model)
    keys = sorted({choice.fit.key for choice in fits})
    if not keys:
        raise SrjpeError(
            f"Run {results.run.id} has no {model} fit that is up to date. Use `srjpe run` first."
        )
    if key is not None and key not in keys:
        raise SrjpeError(f"There is no {model} fit for {key!r}. There are fits for: {', '.join(keys)}.")
    chosen = []
    for subject in keys if key is None else [key]:
        named = {choice.fit.candidate: choice for choice in reversed(fits) if choice.fit.key == subject}
        named |= {name: choice for name, choice in own if choice.fit.key == subject}
        if candidate is not None and candidate not in named:
            raise SrjpeError(
                f"{model} has no candidate {candidate!r} for {subject}. It has: "
                f"{', '.join(sorted(filter(None, named))) or 'none'}. "
                f"`srjpe run --pipelines compare` fits srjpe's candidates, and `srjpe run` your own."
            )
        chosen.append(next(iter(named.values())) if candidate is None else named[candidate])
    return chosen


def choose_all(results: Results) -> list[Choice]:
    """The newest fits of every model that has any."""
    if chosen := [choice for model, name in MODELS.items() for choice in _held(results, name, model)]:
        return chosen
    raise SrjpeError(f"Run {results.run.id} has no fits that are up to date. Use `srjpe run` first.")


def _choose_current(results: Results, *, as_they_were: bool) -> tuple[list[Choice], list[str]]:
    """The fits that `srjpe approve all` approves, and a line on each model that it leaves out."""
    reasons = skipped(results, as_they_were=as_they_were)
    chosen = []
    for model in [model for model in MODELS if model not in reasons]:
        chosen += (held := _held(results, MODELS[model], model))
        if not held:
            reasons[model] = "the run had no data to fit it to"
    lines = [f"{model} was not approved: {reasons[model]}." for model in MODELS if model in reasons]
    if not chosen:
        advice = f"Run {results.run.id} has no fits that are up to date. `srjpe status` says what to run."
        raise SrjpeError("\n".join([advice, *lines]))
    return chosen, lines


def choose_version(results: Results, model: str, key: str, version: int) -> Choice:
    """The fit that has this version in the model registry."""
    from srjpe.project.tracking.registry import Registry
    from srjpe.project.tracking.store import open_store

    root = results.workspace.root
    with open_store(root) as client:
        dataset, made, label = Registry(root, client).locate(model, key, results.run.simulated, version)
    stored = RunLog(root).made(dataset, made)
    return Choice(model, read_stored("fits", root / stored.path)[label], dataset, stored)


def _assumed(results: Results, choice: Choice) -> dict[str, Any]:
    sources = Lineage(results.workspace.root, results.run).sources(choice.dataset, choice.stored)
    given = {name: value for _, stored in sources for name, value in stored.parameters.items()}
    return {name: given[name] for name in SHARED_SETTINGS if name in given}


def _refuse_unfit(results: Results, choices: Sequence[Choice]) -> None:
    """Stops the approval of any fit that a forecast could not be made from."""
    lines = []
    for choice in choices:
        faults = ignored_edits(choice.fit)
        if own_pipeline(choice.stored):
            faults += shortcomings(results, choice.model, choice.fit)
        if faults:
            lines += [f"  {choice.model}, {choice.fit.name}:", *(f"    - {fault}" for fault in faults)]
    if not lines:
        return
    if any(ignored_edits(choice.fit) for choice in choices):
        lines.append("The comment at the top of a Stan program says which edits reach the forecast.")
    if any(own_pipeline(choice.stored) for choice in choices):
        lines.append('The guide "Adding your own pipeline" says what a fit must give.')
    raise SrjpeError("\n".join(["Nothing was approved, because no forecast can be made from:", *lines]))


def _warnings(results: Results, choices: Sequence[Choice]) -> list[str]:
    """What the user has still to give, before the forecast can make full use of these fits."""
    own = [choice for choice in choices if own_pipeline(choice.stored)]
    return [line for choice in own for line in unknown_values(results, choice.model, choice.fit)]


def approve(
    results: Results, choices: Sequence[Choice], by: str, note: str, despite_diagnostics: bool
) -> list[Approval]:
    """Approves all the fits or none. One that failed its diagnostics needs the flag and a note."""
    rule = Withdrawals(results.workspace, results.run)
    for choice in choices:
        if causes := rule.behind(choice.dataset, choice.stored):
            raise SrjpeError(
                f"Nothing was approved: the {choice.model} fit for {choice.fit.key} rests on "
                f"{in_words(causes)}. Make new fits with "
                "`srjpe run --params use_approved=false,data_version=null`, and approve those."
            )
    _refuse_unfit(results, choices)
    failed = [choice.fit for choice in choices if not choice.fit.diagnostics.passed]
    if failed and not (despite_diagnostics and note.strip() and len(choices) == 1):
        reasons = "".join(
            f"\n  {fit.model} {fit.name}: {'; '.join(fit.diagnostics.problems)}" for fit in failed
        )
        raise SrjpeError(
            f"Nothing was approved, because of failed diagnostics:{reasons}\n"
            "To approve such a fit anyway, name it alone, with --despite-diagnostics and a --note saying why."
        )
    record = Approvals(results.workspace.root)
    decisions = []
    for choice in choices:
        fit, stored = choice.fit, choice.stored
        pipeline = own_pipeline(stored)
        record.keep(replace(fit, settings=fit.settings | {PIPELINE: pipeline}) if pipeline else fit)
        decisions.append(
            Approval(
                model=choice.model,
                key=fit.key,
                candidate=fit.candidate,
                simulated=stored.simulated,
                fit_id=fit_id(fit),
                by=by,
                at=_now(),
                note=note,
                passed=fit.diagnostics.passed,
                dataset=choice.dataset,
                version=stored.version,
                data_version=stored.data_version,
                assumed=_assumed(results, choice),
                origin=_origin(fit, pipeline),
            )
        )
    # To give the same approval again is no new decision, and must not put the report out of date.
    standing = [*record.in_force(False).values(), *record.in_force(True).values()]
    standing = [old for old in standing if not rule.behind_approval(old)]
    decisions = [next((old for old in standing if _repeats(new, old)), new) for new in decisions]
    record.add(decision for decision in decisions if decision not in standing)
    return decisions


def _repeats(new: Approval, old: Approval) -> bool:
    """A fit that later runs reused is the same fit, whichever data version they had."""
    return replace(new, at=old.at, version=old.version, data_version=old.data_version) == old


def withdraw(results: Results, models: Sequence[str], key: str | None, by: str, note: str) -> list[Approval]:
    """Leaves these models, or one key of theirs, with no approved fit."""
    record = Approvals(results.workspace.root)
    decisions = [
        replace(approval, by=by, at=_now(), note=note, withdrawn=True)
        for approval in record.in_force(results.run.simulated).values()
        if approval.model in models and key in (None, approval.key)
    ]
    if not decisions:
        raise SrjpeError("No such fit is approved. `srjpe approvals` lists those that are.")
    record.add(decisions)
    return decisions


def publish(results: Results) -> None:
    """Brings the model registry into line with the workspace's decisions."""
    from srjpe.project.tracking.logbook import Logbook
    from srjpe.project.tracking.registry import Registry
    from srjpe.project.tracking.store import open_store

    root = results.workspace.root
    with open_store(root) as client:
        logbook, registry = Logbook(root, client), Registry(root, client)
        logbook.catch_up()
        shown = [registry.mirror(decision) for decision in Approvals(root).latest(results.run.simulated)]
        if not all(shown):  # they were fitted while tracking was off, or logged to another store
            logbook.log_run(Notes(results.run, status="FINISHED"))
