"""Whether the historical fits that an update reuses still suit the data and settings."""

import pandas as pd

from srjpe import __version__
from srjpe.inference.fit import only
from srjpe.models.method import named_method
from srjpe.models.plad import seen_genetics_changed
from srjpe.models.weekly._summed import SPLIT
from srjpe.project.results import Results, before_updates
from srjpe.project.run.records import RunLog

HISTORICAL = (
    *("abundance_fits", "plad_fits", "survival_fits", "travel_time_fits", "pcap_fits"),
    *("pcap_before_season", "stock_recruit_fits", "inseason_fits", "plausibility"),
)
AS_FITTED = ("method", "assumptions", "season", "weekly", "pcap", "abundance", "plad", "survival", "rearing")
"""The settings that the current season must share with the historical fits."""
_TABLES = (
    *("sites", "tagged_sacramento", "tagged_tributaries", "excluded_trap_years", "cap_overrides"),
    *("detections_sacramento", "detections_butte", "detections_feather", "cwt_releases", "cwt_recoveries"),
    "returns",
)
_YEARLY_TABLES = ("weekly_catch", "weekly_trials", "measured_lengths", "spawners", "covariates")


def last_full_run(results: Results) -> Results:
    """The latest run that made or reused every historical fit; else the latest that was not an update."""
    root = results.workspace.root
    log = RunLog(root)
    needed = {results.run.datasets[name].node for name in HISTORICAL}
    for id in reversed(log.ids()):
        if id <= results.run.id and needed <= set(log.get(id).steps):
            return Results(root, id)
    return before_updates(results)


def _past(results: Results, name: str, run_year: int) -> pd.DataFrame:
    """Earlier years' rows, without what is filled in or split by an estimate, which every new week nudges."""
    table = results.load(name).query("run_year < @run_year")
    if "count_recorded" in table:
        table["count"] = table.pop("count_recorded")
    if "spawners_note" in table:
        table = table[table.pop("spawners_note") == ""]
    table = table.drop(columns=["count_duplicated", "set_aside", "eggs", *SPLIT], errors="ignore")
    for flag, column in (("flow_filled", "flow_cfs"), ("hours_assumed", "hours_fished")):
        if flag in table:
            table[column] = table[column].mask(table[flag])
    return table.reset_index(drop=True)


def refit_reasons(update: Results) -> list[str]:
    """Any reasons why an update should give way to a full run."""
    full, reasons = last_full_run(update), []
    held_out = int(full.load("forecast_year")["run_year"].iloc[0])
    run_year = int(update.load("season_to_date")["run_year"].max())
    if run_year > held_out:
        reasons.append(f"a new season has begun, and the historical fits lack {held_out}")
    elif run_year < held_out:
        reasons.append(
            f"the historical fits have seen all of {run_year}, so this forecast knows too much "
            f"(use `srjpe run --params forecast.run_year={run_year}`)"
        )
    for name in _TABLES:
        if name in full.run.datasets and full.run.datasets[name].digest != update.run.datasets[name].digest:
            reasons.append(f"table {name} has changed")
    if seen_genetics_changed(only(full.load("plad_fits")), update.load("genetics")):
        reasons.append("table genetics has changed in samples that the fits used")
    for name in _YEARLY_TABLES:
        if name in full and not _past(full, name, held_out).equals(_past(update, name, held_out)):
            reasons.append(f"{name} has changed before {held_out}")
    settings = update.workspace.parameters()
    settings["assumptions"] = named_method(
        settings["method"], settings["assumptions"], settings["abundance"]
    ).model_dump()
    compared = (*AS_FITTED, "stock_recruit", "inseason")
    if differing := [name for name in compared if settings[name] != full.run.parameters.get(name)]:
        reasons.append(f"the settings of {', '.join(differing)} in conf are not those of the historical fits")
    if full.run.package_version != __version__:
        reasons.append(f"srjpe {full.run.package_version} made the historical fits")
    return reasons
