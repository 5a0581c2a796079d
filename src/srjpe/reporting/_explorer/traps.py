"""What the explorer shows of each trap: its weeks, its seasons, and its past years."""

import pandas as pd

from srjpe.data.calendar import Season, run_year_weeks, week_end, week_start
from srjpe.models.abundance._support import against_use
from srjpe.models.spring_run._flags import with_flags
from srjpe.reporting._explorer.tables import Tables, columns_of, prefixed
from srjpe.reporting.labels import site_name, tributary_name

TABLES = (
    *("sites", "weekly_catch", "weekly_flow", "weekly_trials", "weekly_lengths", "site_years"),
    *("weekly_abundance", "weekly_spring", "annual_abundance", "annual_spring"),
    *("season_weeks", "season_to_date", "season_flags"),
)
_SEASON = ["site", "run_year"]
_WEEK = [*_SEASON, "week"]
_INTERVAL = ["median", "q025", "q975"]
_WHOLE, _SO_FAR = "season", "forecast"
"""The two kinds of estimate: a season fitted whole, and the forecast year as it was known on its date."""
_RECORDED = ["count", "hours_fished", "flow_cfs", "length_median"]
_ESTIMATED = ["p_median", "share_median", "all_median", "spring_median"]


def _estimates(every_run: pd.DataFrame | None, spring: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each week, with capture probability, the spring share, and the fish of both kinds."""
    parts = []
    for table, run, rate in ((every_run, "all", "p"), (spring, "spring", "share")):
        own = columns_of(table, [*_WEEK, *_INTERVAL, *(f"{rate}_{name}" for name in _INTERVAL), "flag"])
        parts.append(own.rename(columns={name: f"{run}_{name}" for name in _INTERVAL}))
    return parts[0].merge(parts[1].drop(columns="flag"), on=_WEEK, how="left")


def _both_estimates(tables: Tables) -> pd.DataFrame:
    so_far = tables.get("season_weeks", pd.DataFrame({"run": []}))
    kinds = {
        _WHOLE: _estimates(tables.get("weekly_abundance"), tables.get("weekly_spring")),
        _SO_FAR: _estimates(so_far[so_far["run"] == "all"], so_far[so_far["run"] == "spring"]),
    }
    return pd.concat([table.assign(estimate=kind) for kind, table in kinds.items()], ignore_index=True)


def _totals(tables: Tables, name: str) -> pd.DataFrame:
    annual = columns_of(tables.get(name), [*_SEASON, "run", *_INTERVAL, "flag", "passed"])
    return with_flags(annual, tables.get("season_flags")).drop(columns="run")


def _seasons(tables: Tables, forecast_year: int | None) -> pd.DataFrame:
    """A row for each season with any catch or trial, and for the forecast year at the forecast's traps.

    `usable` says whether its estimate may stand for the trap's past years, and its flags say why not.
    """
    so_far = columns_of(
        tables.get("season_to_date"),
        [*_SEASON, "as_of", *_INTERVAL, "share_imputed", "flag", "note", "passed"],
    )
    so_far = so_far[(so_far["as_of"] == so_far["as_of"].max()) & (so_far["run_year"] == forecast_year)]
    seen = tables["weekly_catch"].dropna(subset="count"), tables.get("weekly_trials"), so_far
    seasons = pd.concat(columns_of(table, _SEASON) for table in seen).drop_duplicates()
    for table in (
        columns_of(tables.get("site_years"), [*_SEASON, "reason"]),
        prefixed(_totals(tables, "annual_abundance"), "all_", _SEASON),
        prefixed(_totals(tables, "annual_spring"), "spring_", _SEASON),
        prefixed(so_far, "so_far_", _SEASON),
    ):
        seasons = seasons.merge(table, on=_SEASON, how="left")
    passed = seasons.pop("all_passed").ne(False) & seasons.pop("spring_passed").ne(False)
    doubts = seasons[["all_flag", "spring_flag"]].fillna("").map(against_use)
    usable = passed & seasons["all_median"].notna() & doubts.eq("").all(axis=1)
    return seasons.assign(passed=passed, usable=usable).sort_values(_SEASON)


def _weeks(tables: Tables, seasons: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Each season's modelled weeks, and any before or after them out to its first and last record."""
    order = run_year_weeks(season)
    weeks = seasons[_SEASON].merge(pd.DataFrame({"week": order, "place": range(len(order))}), how="cross")
    recorded = ["count", "count_recorded", "summed_with", "hours_fished", "hours_source", "flow_filled"]
    lengths = ["q025", "q25", "median", "q75", "q975"]
    for table in (
        columns_of(tables["weekly_catch"], [*_WEEK, *recorded, "flow_cfs"]),
        columns_of(tables.get("weekly_flow"), [*_WEEK, "flow_cfs"]).rename(columns={"flow_cfs": "gauged"}),
        columns_of(tables.get("weekly_trials"), [*_WEEK, "released", "recaptured"]),
        prefixed(
            columns_of(tables.get("weekly_lengths"), [*_WEEK, "measured", *lengths]),
            "length_",
            [*_WEEK, "measured"],
        ),
    ):
        weeks = weeks.merge(table, on=_WEEK, how="left")
    weeks["flow_cfs"] = weeks["flow_cfs"].fillna(weeks.pop("gauged"))
    wanted = weeks["week"].isin(season.weeks) | weeks["count"].notna() | weeks["released"].notna()
    ends = weeks["place"].where(wanted).groupby([weeks["site"], weeks["run_year"]])
    weeks = weeks[weeks["place"].between(ends.transform("min"), ends.transform("max"))]
    days = weeks[["run_year", "week"]].drop_duplicates()
    for name, day in (("first_day", week_start), ("last_day", week_end)):
        days[name] = [
            day(*week, season).isoformat() for week in zip(days["run_year"], days["week"], strict=True)
        ]
    return weeks.merge(days, on=["run_year", "week"], how="left").drop(columns="place")


def _past(weeks: pd.DataFrame, estimates: pd.DataFrame, seasons: pd.DataFrame) -> pd.DataFrame:
    """By trap, week and `quantity`: how many of the `seasons` have it, and their median and middle 80%.

    Flow that was filled in does not count, nor does an estimate that is not usable or of a week not fished.
    """
    records = weeks.merge(seasons[[*_SEASON, "usable"]], on=_SEASON)
    records["flow_cfs"] = records["flow_cfs"].mask(records["flow_filled"].eq(True))
    records["hours_fished"] = records["hours_fished"].where(records["count"].notna())
    fished = records.loc[records["usable"] & records["count"].notna(), _WEEK]
    fitted = fished.merge(estimates[estimates["estimate"] == _WHOLE], on=_WEEK)
    values = pd.concat(
        table.melt(["site", "week"], names, "quantity").astype({"value": float}).dropna(subset="value")
        for table, names in ((records, _RECORDED), (fitted, _ESTIMATED))
    ).groupby(["site", "week", "quantity"])["value"]
    summaries = {"median": values.median(), "q10": values.quantile(0.1), "q90": values.quantile(0.9)}
    return pd.DataFrame({"seasons": values.size(), **summaries}).reset_index()


def _traps(sites: pd.DataFrame, seasons: pd.DataFrame) -> pd.DataFrame:
    """The traps that have a season, in the order of the sites table; then any that it does not list."""
    listed = columns_of(sites, ["site", "tributary", "headline"]).drop_duplicates("site")
    known = seasons[["site"]].drop_duplicates()
    traps = pd.concat([listed.merge(known), known[~known["site"].isin(listed["site"])]])
    return traps.assign(
        name=[site_name(sites, site) for site in traps["site"]],
        creek=[tributary_name(name) for name in traps["tributary"].fillna("not in the sites table")],
    )


def unrecorded(weeks: pd.DataFrame) -> list[str]:
    """Which of flow and fork length no week has."""
    return [name for name in ("flow_cfs", "length_median") if weeks[name].isna().all()]


def contents(tables: Tables, season: Season, forecast_year: int | None) -> dict[str, pd.DataFrame]:
    """The page's tables of traps. Past years are those before the forecast's, or else before the newest."""
    seasons, estimates = _seasons(tables, forecast_year), _both_estimates(tables)
    seasons["past"] = seasons["run_year"] < (forecast_year or seasons["run_year"].max())
    weeks = _weeks(tables, seasons, season)
    return {
        "traps": _traps(tables["sites"], seasons),
        "seasons": seasons,
        "weeks": weeks,
        "estimates": estimates,
        "past": _past(weeks, estimates, seasons[seasons["past"]]),
    }
