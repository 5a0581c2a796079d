"""Approving fits and withdrawing approval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.project.approval._skipping import skipped
from srjpe.project.approval.approvals import MODELS, Approval, Approvals, fit_id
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


def choose(results: Results, model: str, key: str | None, candidate: str | None) -> list[Choice]:
    """A model's newest fit for each key, or for one; with `candidate`, the fit of that name."""
    fits = _held(results, MODELS[model], model)
    if candidate is not None:
        fits += _held(results, f"{model}_candidates", model)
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
        if candidate is not None and candidate not in named:
            raise SrjpeError(
                f"{model} has no candidate {candidate!r} for {subject}. It has: "
                f"{', '.join(sorted(filter(None, named))) or 'none'}. "
                f"`srjpe run --pipelines compare` fits the candidates."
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
        record.keep(fit)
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
