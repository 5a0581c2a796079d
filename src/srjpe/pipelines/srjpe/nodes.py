"""Nodes that make the forecast."""

from typing import Any

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_key, only
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.forecast import ForecastSettings, Submodels
from srjpe.models.forecast.cautions import caution_table
from srjpe.models.forecast.hatchery import hatchery_table
from srjpe.models.survival import SurvivalSettings


def gather_evidence(
    stock_recruit: Fits,
    null_stock_recruit: Fits,
    inseason: Fits,
    years: pd.DataFrame,
    weeks: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    to_date: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ForecastSettings,
    seed: int,
) -> pd.DataFrame:
    """By tributary and date: the stock-recruit prior, the fish so far, and the share expected so far."""
    fits = by_key(stock_recruit), by_key(null_stock_recruit), by_key(inseason)
    models = Submodels(*fits, years[years["left_out"] == ""], weeks, spawners, covariates, flow, season, seed)
    return forecast.gather_evidence(
        models, to_date, settings.dates, settings.headline(sites), settings.conditions
    )


def follow_migration(
    inseason: Fits,
    survival: Fits,
    travel_time: Fits,
    weeks: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ForecastSettings,
    survival_settings: SurvivalSettings,
    seed: int,
) -> tuple[Fits, pd.DataFrame]:
    """Survival and travel time to the Delta for each week's fish, at that week's length."""
    fits = by_key(inseason), only(survival), only(travel_time)
    flow = settings.conditions.flow()
    journeys = forecast.migration_draws(*fits, weeks, sites, season, flow, survival_settings, seed)
    return journeys, forecast.migration_table(journeys)


def forecast_production(
    evidence: pd.DataFrame, journeys: Fits, sampler: Sampler
) -> tuple[pd.DataFrame, Fits]:
    """Juveniles at the traps and at Delta entry: integrated, stock-recruit alone, and in-season alone."""
    return forecast.production_table(evidence, journeys, sampler)


def forecast_hatchery_fish(
    releases: pd.DataFrame,
    survival: Fits,
    sites: pd.DataFrame,
    to_date: pd.DataFrame,
    settings: ForecastSettings,
    survival_settings: SurvivalSettings,
    seed: int,
) -> pd.DataFrame:
    """Hatchery releases times survival, kept apart from natural production."""
    run_year, flow = int(to_date["run_year"].max()), settings.conditions.flow()
    return hatchery_table(releases, only(survival), sites, run_year, flow, survival_settings, seed)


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
) -> pd.DataFrame:
    """Failed, stale and unapproved fits, fallbacks, estimates at their cap, and implausible productivity."""
    every_fit = [fit for group in fits.values() for fit in group.values()]
    return caution_table(
        evidence,
        to_date,
        years,
        checks,
        excluded,
        status,
        every_fit,
        journeys,
        sites,
        provenance["refit_reasons"],
    )
