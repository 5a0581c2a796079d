"""The layout that the programme's R package, SRJPEdata, moves to after the pinned commit."""

from dataclasses import replace

import pandas as pd

from srjpe.data.calendar import week_of
from srjpe.data.columns import Column
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.layouts import Layout, standard_layout
from srjpe.data.tables import ENVIRONMENT_RANGES, TABLES

FILE_NAMES = {
    "flow_data": "environment",
    "temperature_data": "environment",
    "rst_model_years": "excluded_trap_years",
    "adult_model_years": "excluded_adult_years",
    "completed_genetic_samples": "genetics",
}
"""The package's new files, and the table of each."""

_DERIVED = (
    "weekly_hours_fished weekly_efficiency weekly_juvenile_abundance_catch_data "
    "weekly_juvenile_abundance_efficiency_data weekly_juvenile_abundance_model_data "
    "escapement_estimates_all_runs years_to_include_rst_data years_to_include_adult"
)
DERIVED = tuple(_DERIVED.split())
"""The tables that it works out from its others, or that hold other runs."""


def _exclusions(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Every year is listed, and only TRUE excludes. The other rows withdraw a stored exclusion."""
    text, remedy = "exclude is blank, so the year is not excluded", "Write TRUE or FALSE."
    report.add(Problem("warning", "value", text, remedy), rows["stream"][rows["exclude"].isna()])
    return rows.assign(withdrawn=~rows["exclude"].fillna(False).astype(bool))


def _weekly(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """A week's mean is that of its days' means, and its extremes are those of their extremes."""
    rows = rows.assign(year=rows["date"].dt.year.astype("Int64"), week=week_of(rows["date"]).astype("Int64"))
    for parameter, span in ENVIRONMENT_RANGES.items():
        for fault, wrong in Column("number", possible=span).impossible(rows["value"]):
            wrong &= rows["parameter"] == parameter
            text, remedy = f"the value {fault}, so the day is left out", "Correct it, if it is known."
            report.add(Problem("warning", "impossible", text, remedy), rows["value"][wrong])
            rows = rows.assign(value=rows["value"].mask(wrong))
    key = [*TABLES["environment"].key, "gage_number"]
    weeks = rows.groupby(key, dropna=False)["value"]
    value = weeks.transform("mean")
    for extreme in ("max", "min"):
        value = value.mask(rows["statistic"] == extreme, weeks.transform(extreme))
    return rows.assign(value=value).dropna(subset="value").drop_duplicates(key)


def _flagged(table: str) -> Layout:
    plain = standard_layout(table)
    return replace(
        plain,
        headings={**plain.headings, "exclude": ("exclude",)},
        required=(*plain.required, "exclude"),
        extras={"exclude": Column("flag")},
        finish=_exclusions,
    )


def _by_day() -> Layout:
    weekly = standard_layout("environment")
    return replace(
        weekly,
        headings={name: (name,) for name in ("date", *weekly.headings) if name not in ("year", "week")},
        required=tuple(name for name in ("date", *weekly.required) if name not in ("year", "week")),
        extras={"date": Column("date")},
        unless=("week",),
        finish=_weekly,
    )


PACKAGE = (_flagged("excluded_trap_years"), _flagged("excluded_adult_years"), _by_day())
