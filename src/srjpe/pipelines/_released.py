"""Released node functions that several nodes have replaced. Each takes those nodes' steps in one call."""

import pandas as pd
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, only
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast import FieldData, ForecastSettings
from srjpe.models.forecast._drawing import draw_forecast
from srjpe.models.forecast._one_call import _given, _season_of, _with_spring_draws
from srjpe.models.forecast.production import at_last_date
from srjpe.models.forecast.scenarios import ScenarioSettings, _null_timing
from srjpe.models.hindcast.seasons import past_seasons_to_date
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.plad import PladSettings
from srjpe.models.run_timing._specification import settings_of
from srjpe.models.stock_recruit import StockRecruitSettings
from srjpe.models.survival import SurvivalSettings
from srjpe.models.tributaries import tributary_table
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.evaluation import scenarios
from srjpe.pipelines.srjpe import _evidence, _forecast, journey, season_to_date
from srjpe.pipelines.timing.delta_arrival import _as_three_tables


def estimate_season_to_date(
    catch: pd.DataFrame,
    lengths: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    flow: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    sites: pd.DataFrame,
    record_ends: pd.DataFrame,
    pcap: Fits,
    earlier_pcap: Fits,
    plad: Fits,
    season: Season,
    method: Method,
    weekly: WeeklySettings,
    abundance: AbundanceSettings,
    plad_settings: PladSettings,
    settings: ForecastSettings,
    seed: int,
    patterns: Fits | None = None,
    genetics: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, Fits]:
    """Spring-run fish past each trap by each forecast date, from the catch and trials known on that date."""
    dates, year = season_to_date._choose_dates(catch, record_ends, sites, season, settings)
    capture = only(season_to_date._choose_capture_probability(year, pcap, earlier_pcap))
    runs = only(plad if genetics is None else season_to_date._add_new_genetics(plad, genetics, dates))
    tables = catch, lengths, releases, recaptures, flow, cap_overrides, sites
    model = season, method, weekly, abundance, plad_settings, settings, seed
    data = FieldData(*tables, capture, runs, *model, list((patterns or {}).values()), record_ends)
    return forecast.estimate_to_date(data, list(dates.itertuples(index=False)))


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
    model = season, method, weekly, abundance, plad_settings, settings, seed
    return past_seasons_to_date(FieldData(*tables, pcap[TRIBUTARIES], only(plad), *model), dates)


def _at_every_tributary(to_date: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The average year covers them all, whichever a caller's `to_date` has."""
    return to_date[["run_year"]].drop_duplicates().merge(tributary_table(sites).index.to_frame(), how="cross")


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
    fits, survival = (stock_recruit, null_stock_recruit), survival or SurvivalSettings()
    dates = _at_every_tributary(to_date, sites)
    return _evidence.join_evidence(
        _evidence.predict_from_spawners(*fits, years, spawners, covariates, dates, settings, survival),
        _evidence.predict_share_passed(
            inseason, to_date, weeks, covariates, flow, sites, season, settings, seed
        ),
    )


def forecast_production(
    evidence: pd.DataFrame, journeys: Fits, sampler: Sampler, season_fits: Fits | None = None
) -> tuple[pd.DataFrame, Fits]:
    """Juveniles at the traps and at Delta entry: as recommended, and by each other estimator."""
    table, fits = forecast.production_table(evidence, journeys, sampler, season_fits)
    return _forecast.with_a_forecast(table), fits


def keep_draws(evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int) -> pd.DataFrame:
    """The latest forecast draw by draw, for those who compute with it."""
    return forecast.production_draws(evidence, journeys, season_fits, seed)


def weigh_doubts(
    journeys: Fits, jpe: pd.DataFrame, evidence: pd.DataFrame, season_fits: Fits, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, Figure | bytes]:
    """The run year's flow and survival by week, and what each doubt adds to the range of Delta fish."""
    rows, season = at_last_date(evidence), _season_of(journeys)
    run_year = int(rows["scenario"].iloc[0]) if len(rows) else 0
    draws, latest = draw_forecast(rows, _given({}, journeys, season_fits, seed), season, run_year)
    return _forecast.journeys_by_week(draws, latest), *_forecast.weigh_doubts(draws, jpe, journeys)


def forecast_arrival(
    evidence: pd.DataFrame,
    fits: Fits,
    journeys: Fits,
    to_date: pd.DataFrame,
    season: Season,
    seed: int,
    season_fits: Fits | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The cumulative share past the traps and into the Delta; the total under both weightings; median dates.

    The main table's total has pre-season weights for the average year, and in-season for the run year.
    """
    run_year = int(to_date["run_year"].max())
    return _as_three_tables(
        forecast.timing_table(evidence, fits, journeys, season, run_year, seed, season_fits)
    )


def forecast_each_case(
    stock_recruit: Fits,
    null_stock_recruit: Fits,
    inseason: Fits,
    survival: Fits,
    null_survival: Fits,
    travel_time: Fits,
    years: pd.DataFrame,
    weeks: pd.DataFrame,
    spawners: pd.DataFrame,
    covariates: pd.DataFrame,
    flow: pd.DataFrame,
    to_date: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ScenarioSettings,
    forecast_settings: ForecastSettings,
    stock_recruit_settings: StockRecruitSettings,
    survival_settings: SurvivalSettings,
    sampler: Sampler,
    season_fits: Fits | None = None,
    gauges: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The forecast for each case: dry, average and wet years, given peak flows, null submodels."""
    stated, seed = forecast_settings, sampler.seed
    cases = settings, stock_recruit_settings, survival_settings, sampler
    dates = _at_every_tributary(to_date, sites)
    priors = scenarios._predict_from_spawners(
        stock_recruit, null_stock_recruit, years, spawners, covariates, dates, sites, *cases
    )
    null_timing, parts = (
        _null_timing(weeks, flow, covariates, season, sampler, settings_of(inseason.values())),
        [],
    )
    for timing, river in ((inseason, survival), (null_timing, null_survival)):
        route = weeks, sites, season, stated, survival_settings, seed, gauges, to_date
        parts += [
            _evidence.predict_share_passed(
                timing, to_date, weeks, covariates, flow, sites, season, stated, seed
            ),
            journey.follow_migration(timing, river, travel_time, *route)[0],
        ]
    share, usual, null_share, null = parts
    so_far = _with_spring_draws(season_fits)
    return scenarios._forecast_each_case(priors, share, usual, null_share, null, so_far, settings, sampler)
