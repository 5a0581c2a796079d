"""Nodes that forecast each past year again, without it, and score the result."""

import pandas as pd
from matplotlib.figure import Figure

from srjpe.data.calendar import Season, date_in_run_year
from srjpe.inference.fit import Fits, only
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast, hindcast
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast import TOTAL, FieldData, ForecastSettings, Submodels
from srjpe.models.hindcast import HindcastSettings
from srjpe.models.inseason import InseasonSettings
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.plad import PladSettings
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.reporting import hindcast as figures


def choose_past_dates(
    years: pd.DataFrame, sites: pd.DataFrame, settings: HindcastSettings, forecast_settings: ForecastSettings
) -> pd.DataFrame:
    """Each usable tributary-year, at each forecast date."""
    chosen = hindcast.hindcast_years(years, forecast_settings.headline(sites), settings)
    rows = [
        (row.tributary, row.run_year, date_in_run_year(row.run_year, day))
        for row in chosen.itertuples()
        for day in forecast_settings.dates
    ]
    return pd.DataFrame(rows, columns=["tributary", "run_year", "as_of"])


def estimate_past_seasons_to_date(
    dates: pd.DataFrame,
    catch: pd.DataFrame,
    lengths: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    flow: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    sites: pd.DataFrame,
    pcap: Fits,
    plad: Fits,
    season: Season,
    method: Method,
    weekly: WeeklySettings,
    abundance: AbundanceSettings,
    plad_settings: PladSettings,
    settings: ForecastSettings,
    seed: int,
) -> pd.DataFrame:
    """Spring-run fish so far, from the catch and trials that were known on each date."""
    tables = catch, lengths, releases, recaptures, flow, cap_overrides, sites
    data = FieldData(
        *tables,
        pcap[TRIBUTARIES],
        only(plad),
        season,
        method,
        weekly,
        abundance,
        plad_settings,
        settings,
        seed,
    )
    return forecast.estimate_to_date(data, list(dates.itertuples(index=False, name=None)))[0]


def refit_without_each_year(
    to_date: pd.DataFrame,
    years: pd.DataFrame,
    weeks: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    stock_recruit: StockRecruitSettings,
    inseason: InseasonSettings,
    sampler: Sampler,
) -> pd.DataFrame:
    """Stock-recruit and timing, selected and fitted on the other years."""
    history = Submodels(
        {}, {}, {}, years[years["left_out"] == ""], weeks, spawners, covariates, flow, season, sampler.seed
    )
    return hindcast.refit_without_each_year(history, to_date, sites, stock_recruit, inseason, sampler)


def score_hindcast(
    evidence: pd.DataFrame,
    years: pd.DataFrame,
    sites: pd.DataFrame,
    settings: ForecastSettings,
    sampler: Sampler,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """CRPS and coverage against the full-season estimate: each forecast, overall, and by tributary."""
    headline = settings.headline(sites)
    used = years[years["left_out"] == ""]
    forecasts = hindcast.score_forecasts(evidence, used, list(headline.index[headline]), sampler)
    overall = hindcast.score_table(forecasts[forecasts["tributary"] != TOTAL])
    return forecasts, overall, hindcast.score_table(forecasts, ("tributary",))


def compare_with_mainstem(
    evidence: pd.DataFrame,
    journeys: Fits,
    moments: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    year: pd.DataFrame,
    season: Season,
    seed: int,
) -> pd.DataFrame:
    """Forecast arrival from the tributaries above the mainstem traps, beside passage at those traps."""
    run_year = int(year["run_year"].iloc[0])
    above = evidence[evidence["tributary"].isin(hindcast.upstream_tributaries(sites))]
    timing = forecast.timing_table(above, {}, journeys, season, run_year, seed)
    return hindcast.mainstem_timing(timing, moments, excluded, sites, run_year)


def draw_calibration(forecasts: pd.DataFrame) -> Figure:
    """How often each estimator's intervals held."""
    return figures.hindcast_calibration(forecasts)


def draw_mainstem_check(mainstem: pd.DataFrame) -> Figure:
    """Forecast arrival against passage at the mainstem traps."""
    return figures.mainstem_timing(mainstem)
