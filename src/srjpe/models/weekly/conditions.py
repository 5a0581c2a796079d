"""The river and the trap in each week: flow, and whatever else may alter capture probability."""

import pandas as pd

from srjpe.data.calendar import Season, run_year_of_week
from srjpe.models.weekly.settings import WEEK, with_week

_AT_VISITS = {
    "in_half_cone_configuration": "half_cone",
    "turbidity": "turbidity",
    "water_temp": "water_temp",
    "water_velocity": "water_velocity",
}


def _groups(site_lookup: pd.DataFrame) -> pd.DataFrame:
    return site_lookup[["site", "site_group"]].dropna().drop_duplicates()


def _gauged(environment: pd.DataFrame, site_lookup: pd.DataFrame, season: Season | None) -> pd.DataFrame:
    """Each site's weekly means, with a column for each parameter."""
    rows = environment.loc[
        environment["statistic"] == "mean", ["site_group", "parameter", "year", "week", "value"]
    ]
    rows = rows.dropna().merge(_groups(site_lookup), on="site_group")
    rows["run_year"] = run_year_of_week(rows["year"], rows["week"], season)
    rows = rows.astype({"run_year": "int64", "week": "int64", "value": float})
    return rows.pivot_table(index=WEEK, columns="parameter", values="value").rename_axis(columns=None)


def weekly_flow(
    environment: pd.DataFrame,
    site_lookup: pd.DataFrame,
    daily_flow: pd.DataFrame | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Each site's mean flow, `flow_cfs`, by run year and week.

    Its own daily flows come first, then those of the sites in its group, then the weekly `environment`.
    """
    gauged = _gauged(environment[environment["parameter"] == "flow"], site_lookup, season)
    sources = [gauged.reindex(columns=["flow"])["flow"].rename("flow_cfs").reset_index()]
    if daily_flow is not None and len(days := daily_flow.dropna(subset="flow_cfs")):
        own = with_week(days, days["date"], season).groupby(WEEK, as_index=False)["flow_cfs"].mean()
        groups = _groups(site_lookup)
        shared = own.merge(groups, on="site").drop(columns="site").merge(groups, on="site_group")
        sources += [shared.groupby(WEEK, as_index=False)["flow_cfs"].mean(), own]
    flow = pd.concat(sources).drop_duplicates(WEEK, keep="last").sort_values(WEEK, ignore_index=True)
    return flow.astype({"site": "str", "run_year": "int64", "week": "int64", "flow_cfs": float})


def weekly_conditions(
    trap_visits: pd.DataFrame,
    environment: pd.DataFrame,
    site_lookup: pd.DataFrame,
    season: Season | None = None,
) -> pd.DataFrame:
    """Weekly means that `pcap.covariates` can name: what crews note at visits, and `environment`'s own.

    `half_cone` is the share of visits at which half the cone was blocked. Where both have a name, the gauge
    comes first.
    """
    noted = (
        trap_visits.reindex(columns=list(_AT_VISITS))
        .astype("Float64")
        .astype(float)
        .rename(columns=_AT_VISITS)
    )
    day = trap_visits["trap_stop_date"].fillna(trap_visits["trap_start_date"])
    noted = noted.assign(site=trap_visits["site"])[day.notna()]
    means = with_week(noted, day.dropna(), season).groupby(WEEK).mean()
    gauged = _gauged(environment[environment["parameter"] != "flow"], site_lookup, season)
    return (gauged.combine_first(means) if len(gauged) else means).reset_index()


def add_conditions(table: pd.DataFrame, conditions: pd.DataFrame | None) -> pd.DataFrame:
    """Adds the columns of `weekly_conditions`, but for any whose name the table already has."""
    if conditions is None:
        return table
    return table.merge(
        conditions[[*WEEK, *conditions.columns.difference(table.columns)]], on=WEEK, how="left"
    )
