"""What is assumed of a river that has less than the programme's data, and what more would give."""

from collections.abc import Iterator

import pandas as pd

from srjpe.models._scope import RiverSettings, Scope
from srjpe.models.forecast._caution import Caution, names_of
from srjpe.models.spring_run import PlausibilitySettings
from srjpe.models.tributaries import forecast_sites

ONE_RUN, AT_THE_TRAPS, MORE_DATA = "one run", "at the traps", "more data"
_YEARS_FOR_ALL = 7
WITHOUT_A_FORECAST = (ONE_RUN, MORE_DATA, "withdrawn import", "failed fit", "refit due")
"""The topics that still hold where there is no forecast. The others speak of its total."""


def _more_data(
    sites: pd.DataFrame, spawners: pd.DataFrame, weekly_catch: pd.DataFrame, years: pd.DataFrame
) -> Iterator[str]:
    traps = forecast_sites(sites)
    names = list(traps["tributary"].unique())
    usable = years.loc[years["left_out"] == "", "tributary"].value_counts()
    if short := [name for name in names if usable.get(name, 0) < _YEARS_FOR_ALL]:
        yield (
            f"There are fewer than {_YEARS_FOR_ALL} usable past seasons for {names_of(short)}. By default, "
            "stock-recruit needs 5 with their adults, the model of run timing 6, and the hindcast 7."
        )
    if uncounted := [name for name in names if name not in set(spawners["tributary"])]:
        yield (
            f"No adults are counted for {names_of(uncounted)}. With five years of them in the table adults, "
            "the forecast would follow each year's spawners."
        )
    gauged = set(weekly_catch.loc[weekly_catch["flow_cfs"].notna() & ~weekly_catch["flow_filled"], "site"])
    if ungauged := [name for name, own in traps.groupby("tributary")["site"] if gauged.isdisjoint(own)]:
        yield (
            f"No flow is recorded for {names_of(map(str, ungauged))}. With the table daily_flow, the trap's "
            "efficiency would follow the river between trials."
        )


def _assumed(
    sites: pd.DataFrame,
    spawners: pd.DataFrame,
    plausibility: PlausibilitySettings,
    river: RiverSettings,
    run_year: int,
) -> Iterator[str]:
    traps = forecast_sites(sites)
    others = sites[sites["tributary"].isin(traps["tributary"]) & ~sites["site"].isin(traps["site"])]
    if sites["forecast_order"].isna().all() and len(others):
        chosen = traps[traps["tributary"].isin(others["tributary"])]
        yield (
            f"The forecast is of the fish at {', '.join(chosen['site'])}, and not at "
            f"{', '.join(others['site'])}. To choose a tributary's trap, give it a forecast_order of 1 in "
            "the sites table."
        )
    if len(spawners):
        surveys = ", ".join(spawners["index"].unique())
        yield (
            f"The fish of {run_year} are taken to be the young of the adults counted in "
            f"{run_year - river.years_since_spawning} ({surveys}), and likewise in other years; if not, set "
            f"river.years_since_spawning. They are checked against {plausibility.eggs_per_female:,.0f} eggs "
            "for each female (plausibility.eggs_per_female)."
        )


def river_cautions(
    scope: Scope,
    river: RiverSettings,
    plausibility: PlausibilitySettings,
    run_year: int,
    *,
    sites: pd.DataFrame,
    spawners: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    years: pd.DataFrame,
) -> Iterator[Caution]:
    """None of them has a size. The programme's forecast, with its genetics and tags, gets none."""
    if scope.one_run:
        named = f", which the catch names {scope.run}" * bool(scope.run)
        why = "river.one_run is true" if river.one_run else "there are no genetic samples"
        yield Caution(ONE_RUN, "", f"All fish are taken as one run{named}, as {why}.", 0.0)
    if not scope.delta:
        message = "The forecast is of the fish that pass the traps. It says nothing of their survival below."
        yield Caution(AT_THE_TRAPS, "", message, 0.0)
    if scope.one_run or not scope.delta:
        yield from (
            Caution("assumed", "", text, 0.0)
            for text in _assumed(sites, spawners, plausibility, river, run_year)
        )
        yield from (
            Caution(MORE_DATA, "", text, 0.0) for text in _more_data(sites, spawners, weekly_catch, years)
        )
