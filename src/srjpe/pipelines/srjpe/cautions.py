"""The node that lists what a reader must know."""

from datetime import date
from typing import Any

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.models._scope import RiverSettings, Scope, has_forecast
from srjpe.models.forecast._draws import latest_survival
from srjpe.models.forecast._past_cautions import less_the_impossible
from srjpe.models.forecast._river_cautions import WITHOUT_A_FORECAST, river_cautions
from srjpe.models.forecast.cautions import caution_table
from srjpe.models.forecast.migration import with_season
from srjpe.models.rearing import RearingSettings
from srjpe.models.spring_run._flags import of_any_run
from srjpe.models.tributaries import forecast_sites
from srjpe.pipelines.wiring import named


def list_cautions(
    evidence: pd.DataFrame,
    to_date: pd.DataFrame,
    years: pd.DataFrame,
    checks: pd.DataFrame,
    excluded: pd.DataFrame,
    status: pd.DataFrame,
    fits: dict[str, Fits],
    journeys: Fits,
    sites: pd.DataFrame,
    provenance: dict[str, Any],
    jpe: pd.DataFrame | None = None,
    weekly_catch: pd.DataFrame | None = None,
    adults: pd.DataFrame | None = None,
    rearing: RearingSettings | None = None,
    return_rates: pd.DataFrame | None = None,
    **more: Any,
) -> pd.DataFrame:
    """Every reason for doubt, ranked by how far it could move the total at Delta entry."""
    every_fit = [fit for group in fits.values() for fit in group.values()]
    return caution_table(
        evidence,
        to_date,
        years,
        checks,
        excluded,
        status,
        every_fit,
        with_season(journeys, fits.get("season_fits")),
        sites,
        provenance["refit_reasons"],
        jpe,
        weekly_catch,
        adults,
        rearing,
        return_rates,
        provenance.get("withdrawn", ""),
        **more,
    )


def _list_cautions(
    draws: Fits,
    record_ends: pd.DataFrame,
    spawners: pd.DataFrame,
    broods: pd.DataFrame,
    season: Season,
    scope: pd.DataFrame,
    river: RiverSettings,
    **results: Any,
) -> pd.DataFrame:
    """Every reason for doubt, ranked by how far it could move the total at Delta entry."""
    traps = record_ends[record_ends["site"].isin(forecast_sites(results["sites"])["site"])]
    last, now = traps["last_catch"].max().date(), results["to_date"].sort_values("as_of").iloc[-1]
    weeks = [season.weeks_complete(now["run_year"], day) for day in (date.fromisoformat(now["as_of"]), last)]
    later = last if weeks[1] > weeks[0] else None
    brood = spawners[(spawners["run_year"] == now["run_year"]) & (spawners["unusable"] == "")]
    eggs = dict(zip(brood["tributary"], brood["eggs"], strict=True))
    results["years"] = less_the_impossible(results["years"], broods)
    if one_run := Scope.of(scope).one_run:
        results["excluded"] = of_any_run(results["excluded"])
    tables = {name: results[name] for name in ("sites", "weekly_catch", "years")} | {"spawners": spawners}
    others = river_cautions(Scope.of(scope), river, results["plausibility"], int(now["run_year"]), **tables)
    cautions = list_cautions(
        journeys=latest_survival(draws),
        later_catch=later,
        eggs=eggs,
        others=others,
        season=season,
        one_run=one_run,
        **results,
    )
    if has_forecast(results["jpe"]):
        return cautions
    cautions = cautions[cautions["topic"].isin(WITHOUT_A_FORECAST)].reset_index(drop=True)
    return cautions.assign(rank=cautions.index + 1)


def create_pipeline() -> Pipeline:
    """The cautions on the forecast."""
    return Pipeline(
        [
            Node(
                _list_cautions,
                named(
                    "evidence sites provenance jpe weekly_catch return_rates record_ends spawners broods",
                    "scope params:river",
                    season="params:season",
                    plausibility="params:plausibility",
                    rearing="params:rearing",
                    adults="returning_adults",
                    to_date="season_to_date",
                    years="past_years",
                    checks="plausibility",
                    excluded="excluded_trap_years",
                    status="fit_status",
                    fits="forecast_fits",
                    draws="forecast_draws",
                ),
                "cautions",
                name="list_cautions",
            ),
        ]
    )
