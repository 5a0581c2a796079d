"""Nodes that make the forecast."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_key
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.forecast import ForecastSettings, Submodels
from srjpe.models.forecast.evidence import check_stated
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
    survival: SurvivalSettings | None = None,
) -> pd.DataFrame:
    """By tributary and date: the stock-recruit prior, the fish so far, and the share expected so far."""
    fits = by_key(stock_recruit), by_key(null_stock_recruit), by_key(inseason)
    models = Submodels(*fits, years[years["left_out"] == ""], weeks, spawners, covariates, flow, season, seed)
    own = survival.own_covariates if survival else ()
    check_stated(settings.conditions.covariates, models, own)
    return forecast.gather_evidence(
        models, to_date, settings.dates, settings.headline(sites), settings.conditions, elsewhere=own
    )


def forecast_production(
    evidence: pd.DataFrame, journeys: Fits, sampler: Sampler, season_fits: Fits | None = None
) -> tuple[pd.DataFrame, Fits]:
    """Juveniles at the traps and at Delta entry: as recommended, and by each other estimator."""
    table, fits = forecast.production_table(evidence, journeys, sampler, season_fits)
    if table["median"].isna().all():
        raise SrjpeError(
            "No tributary has the three usable past years that a forecast needs. `srjpe run --pipelines "
            "stock_recruit` and `srjpe export` write broods.csv, with the reason for each year left out."
        )
    return table, fits


def keep_draws(evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int) -> pd.DataFrame:
    """The latest forecast draw by draw, for those who compute with it."""
    return forecast.production_draws(evidence, journeys, season_fits, seed)
