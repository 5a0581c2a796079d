"""Puts the approved fits in place of the newest, for a forecast that is pinned to them."""

from collections.abc import Container, Mapping
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any

from srjpe.data.calendar import run_year_on
from srjpe.data.files import atomic_path, file_digest
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.project.approval.approvals import MODELS, Approval, Approvals, fit_id, model_of
from srjpe.project.results import read_stored
from srjpe.project.run.fingerprint import digest_of
from srjpe.project.run.records import Run, RunLog, Stored

SHARED_SETTINGS = ("season", "assumptions", "river")
"""Settings that change what a fit's numbers mean to the steps that read it."""
_HELD_OUT = ("stock_recruit", "null_stock_recruit", "inseason", "pcap_before_season", "rearing")
"""The models that are fitted without the forecast year."""
_UNPIN = "`srjpe run --params use_approved=false`"


def pinned_models(setting: Any) -> set[str]:
    """The models that the `use_approved` setting names."""
    if isinstance(setting, bool):
        return set(MODELS if setting else ())
    names = [setting] if isinstance(setting, str) else setting
    if not isinstance(names, list) or any(name not in MODELS for name in names):
        raise SrjpeError(
            f"use_approved is {setting!r}. Give true, false, or a list from: {', '.join(MODELS)}."
        )
    return set(names)


def _needs_no_approval(model: str, record: Approvals, run: Run) -> bool:
    """0.2.0 had no fry survival to approve. Its pinned workspaces still run, with a caution."""
    decided = any(decision.model == model for decision in record.latest(run.simulated))
    return model == "rearing" and run.parameters["use_approved"] is True and not decided


def _check_approved(root: Path, run: Run, datasets: Container[str]) -> None:
    """Stops a run before its first step if one of its `datasets` is pinned and has no approved fit at all.

    A model with no data has no fits and needs no approval, so only one that had fits last time counts.
    """

    def had_fits(model: str) -> bool:
        runs = (past for past in RunLog(root)._before() if past.simulated == run.simulated)
        last = next((past for past in runs if MODELS[model] in past.datasets), None)
        return last is not None and any(fit["model"] == model for fit in last.fit_status)

    if not (pinned := pinned_models(run.parameters["use_approved"])):
        return
    record = Approvals(root)
    waiting = pinned - {model for model, _ in record.in_force(run.simulated)}
    waiting.discard("pcap_before_season")  # the approved `pcap` may serve in its place
    missing = [
        model
        for model, name in MODELS.items()
        if model in waiting and name in datasets and not _needs_no_approval(model, record, run)
    ]
    if missing := list(filter(had_fits, missing)):
        raise SrjpeError(
            f"use_approved is on, but no {' or '.join(missing)} fit of the "
            f"{'simulated' if run.simulated else 'imported'} data is approved. Approve one with "
            f"`srjpe approve {missing[0] if len(missing) == 1 else 'all'}`, "
            f"after {_UNPIN} if there is none to approve yet."
        )


def pin(root: Path, run: Run, name: str, stored: Stored, made: Mapping[str, Stored] | None = None) -> Stored:
    """What stands for a dataset in this run: the newest fits, or the approved ones for the same keys.

    `made` holds the run's results so far.
    """
    newest = stored.replaces or stored
    model = model_of(name)
    if model is None or name != MODELS[model] or model not in pinned_models(run.parameters["use_approved"]):
        return newest
    record = Approvals(root)
    in_force = record.in_force(run.simulated)
    if _needs_no_approval(model, record, run):
        return newest
    fits, year = read_stored("fits", root / newest.path), _forecast_year(root, run, made or {})
    # Capture probability that was approved before the season lacks its trials already, so it serves as it is.
    spare = bool(fits) and model == "pcap_before_season" and _predates(record, run, year)
    fits = {} if spare else fits
    if missing := [fit for fit in fits.values() if (model, fit.key) not in in_force]:
        raise SrjpeError(
            f"use_approved is on, but no {model} fit of the "
            f"{'simulated' if run.simulated else 'imported'} data is approved for "
            f"{', '.join(fit.key for fit in missing)}. Approve one with `srjpe approve {model}`, "
            f"after {_UNPIN} if there is none to approve yet."
        )
    approvals = {label: in_force[model, fit.key] for label, fit in fits.items()}
    for approval in approvals.values():
        _check_settings(approval, run)
    if not spare and all(approvals[label].fit_id == fit_id(fit) for label, fit in fits.items()):
        return newest

    if year is not None:
        for label, approval in approvals.items():
            if _has_seen(model, record.load(approval), year) and not _has_seen(model, fits[label], year):
                raise SrjpeError(
                    f"The approved {model} fit for {approval.key} was fitted to run year {year}, so a "
                    f"forecast of {year} from it would already know the answer. Set use_approved to false "
                    "for this forecast, or approve the fits that such a run makes."
                )

    version = "approved-" + digest_of({label: entry.fit_id for label, entry in approvals.items()})[:12]
    path = Path(newest.path).parents[1] / version / Path(newest.path).name
    if not (root / path).is_file():
        from srjpe.inference.storage import write_fits

        approved = {label: record.load(entry) for label, entry in approvals.items()}
        # A dataset is indexed by key or by name, and a name includes the candidate.
        named = {label if label == fit.key else fit.name: fit for label, fit in approved.items()}
        with atomic_path(root / path) as partial:
            write_fits(partial, named)
    return replace(
        newest,
        path=path.as_posix(),
        version=version,
        digest=file_digest(root / path),
        parameters={},
        input_versions={},
        replaces=newest,
        approvals=[asdict(entry) for entry in approvals.values()],
    )


def _predates(record: Approvals, run: Run, run_year: int | None) -> bool:
    """Whether the pinned `pcap` is from before a season, and no `pcap_before_season` was approved since."""
    in_force = record.in_force(run.simulated)
    pcap, other = (in_force.get((model, TRIBUTARIES)) for model in ("pcap", "pcap_before_season"))
    if run_year is None or pcap is None or "pcap" not in pinned_models(run.parameters["use_approved"]):
        return False
    if other and record.load(other).info.get("held_out") == run_year:
        return False
    return run_year not in record.load(pcap).info.get("run_years", [run_year])


def _forecast_year(root: Path, run: Run, made: Mapping[str, Stored]) -> int | None:
    settings = run.parameters.get("forecast", {})
    if settings.get("as_of"):
        return run_year_on(date.fromisoformat(str(settings["as_of"])[:10]), run.season)
    if "forecast_year" in made:
        return int(read_stored("table", root / made["forecast_year"].path)["run_year"].iloc[0])
    return int(settings["run_year"]) if settings.get("run_year") else None


def _has_seen(model: str, fit: Fit, run_year: int) -> bool:
    """Whether a fit that must not know the forecast year was given its data."""
    if model == "pcap_before_season" and "site_year" in fit.posterior.coords:
        return any(str(label).endswith(f" {run_year}") for label in fit.labels("site_year"))
    return model in _HELD_OUT and run_year in fit.info.get("run_years", ())


def _check_settings(approval: Approval, run: Run) -> None:
    # Nobody changed a setting when the default moved, so such an approval holds, with a caution.
    inherited = approval.by_former_default and run.parameters.get("assumptions") == Method().model_dump()
    changed = [
        f"{group}.{name} was {was} and is now {now}"
        for group, settings in approval.assumed.items()
        if not (inherited and group == "assumptions")
        for name, was in settings.items()
        if (now := run.parameters.get(group, {}).get(name, was)) != was
    ]
    if changed:
        raise SrjpeError(
            f"The approved {approval.model} fit for {approval.key} was made under other settings: "
            f"{'; '.join(changed)}. Change them back, or use {_UNPIN} and approve the new fit."
        )
