"""Joins counts, hours and flow into the weekly tables."""

import pandas as pd

from srjpe.data.calendar import Season, run_year_weeks
from srjpe.models.weekly.conditions import weekly_flow
from srjpe.models.weekly.hours import HOURS_IN_WEEK, SITE_MEAN
from srjpe.models.weekly.settings import WEEK

__all__ = ["add_flow", "weekly_catch_table", "weekly_flow"]
_COLUMNS = [
    *("count", "hours_fished", "flow_cfs", "set_aside", "hours_assumed", "flow_filled"),
    *("days_fished", "hours_source"),
]


def add_flow(table: pd.DataFrame, flow: pd.DataFrame, fill: str | None = None) -> pd.DataFrame:
    """Adds `flow_cfs`. A gap takes that week's mean (or `fill`) across years, and `flow_filled` says so."""
    usual = flow.groupby(["site", "week"])["flow_cfs"].agg(fill or "mean").rename("usual")
    table = table.merge(flow, on=WEEK, how="left").join(usual, on=["site", "week"])
    filled = table.assign(
        flow_filled=table["flow_cfs"].isna(), flow_cfs=table["flow_cfs"].fillna(table["usual"])
    )
    return filled.drop(columns="usual")


def weekly_catch_table(
    counts: pd.DataFrame,
    hours: pd.DataFrame,
    flow: pd.DataFrame,
    fill: str | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Every week of each site's run years, first to last. `count` is missing where it was not sampled."""
    spans = counts.groupby("site")["run_year"].agg(["min", "max"])
    years = [(site, year) for site, first, last in spans.itertuples() for year in range(first, last + 1)]
    table = pd.DataFrame(years, columns=WEEK[:2]).merge(
        pd.DataFrame({"week": run_year_weeks(season)}), how="cross"
    )
    table = table.merge(counts, on=WEEK, how="left").merge(hours, on=WEEK, how="left")
    recorded = table["hours_fished"].where(table["count"].notna() & (table["hours_fished"] > 0))
    usual = recorded.groupby(table["site"]).transform("mean")
    unknown = table["count"].notna() & recorded.isna()
    table["hours_fished"] = recorded.mask(unknown, usual.fillna(HOURS_IN_WEEK))
    table["hours_assumed"] = unknown | table["hours_assumed"].eq(True)
    table = table.reindex(columns=table.columns.union(["days_fished", "hours_source"], sort=False))
    table["days_fished"] = table["days_fished"].where(recorded.notna())
    table["hours_source"] = (
        table["hours_source"].astype("str").where(recorded.notna()).mask(unknown, SITE_MEAN)
    )
    table = add_flow(table.astype({"count": "Float64"}), flow, fill).astype({"count": float})
    return table[[*WEEK, *_COLUMNS]]
