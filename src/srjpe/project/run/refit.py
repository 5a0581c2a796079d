"""Whether the historical fits that an update reuses still suit the data and settings.

This is `currency`'s rule, applied to the earlier results that an update reads and to all that they were made
from. It has one exception: the update takes in the forecast season's new rows, so those do not count.
"""

from collections import ChainMap, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from srjpe import __version__
from srjpe.data.calendar import run_year_on
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.plad import seen_genetics_changed
from srjpe.models.stock_recruit._facts import covariates_of
from srjpe.models.stock_recruit._formula import read_formula
from srjpe.project.config import RunConf, groups_behind, packaged
from srjpe.project.results import Results, before_updates
from srjpe.project.run._past import cut_by_year, same_early_rows, same_past
from srjpe.project.run.currency import InForce, _have_changed, _listed
from srjpe.project.run.lineage import Lineage
from srjpe.project.run.records import Run, RunLog, Stored

_OF_THE_FORECAST = {"use_approved", *groups_behind(["undated_forecast"])}
"""Settings that say what is forecast. An update takes them from conf, under the full run's `--params`."""
_OF_SAMPLING = groups_behind(["sampler"])
"""Settings that an update need not share with the historical fits."""


def _behind(names: Iterable[str], datasets: Mapping[str, Stored]) -> dict[str, Stored]:
    """Those of `datasets` that are named, or that the named ones were made from."""
    found: dict[str, Stored] = {}
    waiting = sorted(names)
    for name in waiting:
        if name in datasets and name not in found:
            found[name] = datasets[name].replaces or datasets[name]
            waiting += found[name].inputs
    return found


def _is_full(run: Run) -> bool:
    steps = {stored.node for stored in _behind(["jpe"], run.datasets).values() if stored.node}
    return run.pipelines != ["update"] and bool(steps) and steps <= set(run.steps)


def last_full_run(results: Results) -> Results:
    """The latest run that made or reused all that its forecast rests on; else the latest but for updates."""
    if _is_full(results.run):
        return results
    root = results.workspace.root
    full = next(filter(_is_full, RunLog(root)._before(results.run.id)), None)
    return Results(root, full) if full else before_updates(results)


def _history(
    results: Results, read: Collection[str] = (), figures: bool = True
) -> tuple[dict[str, Stored], set[str]]:
    """The kept results that the others rest on; and the names of all that those others read or are.

    `read` names the inputs of steps that have yet to run. Kept `figures` are shown, but change no number.
    """
    run = results.run
    kept = {
        name: stored
        for name, stored in run.datasets.items()
        if name in run.kept and (figures or stored.kind != "figure")
    }
    remade = {name: stored for name, stored in run.datasets.items() if stored.node and name not in run.kept}
    taken_in = {*read, *remade, *(source for stored in remade.values() for source in stored.inputs)}
    return _behind(taken_in, kept), taken_in


def _sources(results: Results, names: Iterable[str]) -> list[tuple[str, Stored]]:
    """The named results, and everything behind them in the version that they read."""
    newest = {name: stored.replaces or stored for name, stored in results.run.datasets.items()}
    lineage = Lineage(results.workspace.root, results.run)
    return lineage._behind({name: newest[name] for name in names if name in newest})


def _as_fitted(before: Results, full: Run, read: Collection[str]) -> dict[str, Any]:
    """The settings that the steps which read `read` share with the earlier results that they read."""
    used = ChainMap(*(stored.parameters for _, stored in _sources(before, read)))
    wanted = groups_behind(name.removeprefix("params:") for name in read if name.startswith("params:"))
    shared = (groups_behind(used) & wanted) - _OF_THE_FORECAST - _OF_SAMPLING
    values = ChainMap(used, full.parameters)
    return {name: values[name] for name in sorted(shared) if name in values}


def refit_reasons(update: Results, read: Collection[str] = ()) -> list[str]:
    """Any reasons why an update should give way to a full run.

    While it runs, `read` names what its steps take, since not all of them have a record yet.
    """
    history, taken_in = _history(update, read, figures=False)
    if not history:
        return []
    root, run, full = update.workspace.root, update.run, last_full_run(update).run
    held_out, reasons = _seasons(update)
    conf = RunConf(root, run)
    sampling = {name: value for name, value in conf.lasting(full).items() if name in _OF_SAMPLING}
    used = InForce(root, conf, run.parameters, run.simulated)
    in_conf = replace(used, parameters=conf.parameters(sampling))
    settings: list[str] = []
    readers, others = defaultdict(list), defaultdict(list)
    for _, stored in _sources(update, history):
        settings += in_conf._changed_settings(stored)
        settings += [
            name for name in used._changed_settings(stored) if name.split(".")[0] not in _OF_SAMPLING
        ]
    for name, stored in history.items():
        for source in used._changed_inputs(stored.inputs, run.datasets):
            readers[source, stored.inputs[source]].append(name)
        if fault := used._changed_entry(name, stored) or "; ".join(used._changed_code(stored)):
            others[fault.replace(f" {name} ", " it ")].append(name)
    catalog = packaged("catalog")
    for name in sorted(read):
        made = name in update and run.datasets[name].node  # the empty stand-in for one has no node
        if not made and catalog.get(name, {}).get("metadata", {}).get("optional"):
            others["the last full run lacked a result"].append(name)
    for (source, digest), names in readers.items():
        # The update can take in new rows only of a table that it reads.
        year = held_out if source in taken_in else None
        reasons += _changed_table(update, source, digest, names, year)
    settings = [name for name in settings if name.partition(".")[0] not in _OF_THE_FORECAST]
    reasons += _have_changed(settings, "the setting")
    if others and full.package_version != __version__:
        reasons.append(f"srjpe {full.package_version} made the historical fits")
    else:
        for fault, names in others.items():
            names.sort(key=lambda name: name in history and history[name].kind != "fits")
            reasons.append(f"{fault} ({_listed(names)})")
    return list(dict.fromkeys(reasons))


def _seasons(update: Results) -> tuple[int | None, list[str]]:
    """The run year that the historical fits left out, and a reason if another is being forecast."""
    if "forecast_year" not in update:
        return None, []
    held_out = run_year = int(update.load("forecast_year")["run_year"].iloc[0])
    if as_of := update.run.parameters.get("forecast", {}).get("as_of"):
        run_year = run_year_on(date.fromisoformat(str(as_of)[:10]), update.run.season)
    elif "season_to_date" in update:
        run_year = int(update.load("season_to_date")["run_year"].max())
    if run_year > held_out:
        return held_out, [f"a new season has begun, and the historical fits lack {held_out}"]
    if run_year < held_out:
        return held_out, [
            f"the historical fits have seen all of {run_year}, so this forecast knows too much "
            f"(use `srjpe run --params forecast.run_year={run_year}`)"
        ]
    return held_out, []


def _fits_in(update: Results, names: Iterable[str]) -> list[Fit]:
    held = [update.load(name, draws=False) for name in names if update.run.datasets[name].kind == "fits"]
    return [fit for fits in held for fit in fits.values()]


def _open_to_fits(covariates: pd.DataFrame, update: Results, readers: list[str]) -> pd.DataFrame:
    """The values that a forecast's fit can use. One known only after its season must be named to count."""
    fits, settings = _fits_in(update, readers), update.run.parameters.get("stock_recruit", {})
    named = {fit.candidate for fit in fits}
    named |= {name for fit in fits if "coding" in fit.info for name in covariates_of(fit)}
    for text in filter(None, [settings.get("formula"), *settings.get("covariates", {}).values()]):
        with suppress(SrjpeError):  # the other version of the table may be the one that has its covariates
            named |= set(read_formula(text, set(covariates["name"])).covariates)
    usable = covariates[covariates["in_advance"] | covariates["name"].isin(named)]
    return usable.dropna(subset=["value", "level"], how="all").drop(columns=["days", "note"], errors="ignore")


def _changed_table(
    update: Results, name: str, digest: str, readers: list[str], run_year: int | None
) -> Iterator[str]:
    """A reason, unless the version that `readers` were made from differs only from `run_year` on."""
    now, root = update.run.datasets.get(name), update.workspace.root
    label = f"table {name}" if now and now.kind == "raw" else name
    if run_year is None or now is None or now.kind not in ("raw", "table"):
        yield f"{label} has changed"
        return
    # Samples of any year can be added, and the fit knows which it has seen.
    if name == "genetics" and (fits := [fit for fit in _fits_in(update, readers) if fit.model == "plad"]):
        if any(seen_genetics_changed(fit, update.load(name)) for fit in fits):
            yield f"{label} has changed in samples that the fits used"
        return
    past = run_year, update.run.season
    try:
        then = Lineage(root, update.run)._readable(name, digest)
        if now.kind == "raw" and same_early_rows(root / then.path, root / now.path, *past):
            return
        old = Results(root, replace(update.run, datasets={name: then})).load(name)
    except SrjpeError:
        yield f"{label} has changed, and the version that the fits used is gone"
        return
    new = update.load(name)
    if name == "covariates" and "in_advance" in new:
        old, new = (_open_to_fits(table, update, readers) for table in (old, new))
    if not same_past(old, new, *past):
        yield f"{label} has changed" + f" before {run_year}" * cut_by_year(new)
