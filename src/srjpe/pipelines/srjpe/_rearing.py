"""Nodes that learn fry survival from the returning adults, and carry past years to the Delta."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_name, only
from srjpe.inference.sampler import Sampler
from srjpe.models import rearing
from srjpe.models._scope import RiverSettings, Scope, check_species
from srjpe.models.forecast import ForecastSettings
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._history import HISTORY, RATES
from srjpe.models.survival import SurvivalSettings, route_flows
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._species import is_counted
from srjpe.pipelines.wiring import named
from srjpe.reporting.adults import plot_return_rates

FITTING = named(
    "params:sampler", broods="rearing_broods", adults="returning_adults", settings="params:rearing"
)


def _describe_scope(
    plad: Fits, survival: Fits, catch: pd.DataFrame, river: RiverSettings, weekly: WeeklySettings
) -> pd.DataFrame:
    """Which fish are forecast, and how far they are followed. An update keeps this, as it does the fits."""
    delta, species = bool(survival), weekly.counted_species
    if plad or delta:
        check_species(species)
    if plad:
        return Scope(delta=delta).table()
    return Scope.of_one_run(catch[is_counted(catch, weekly)], river, delta=delta, species=species).table()


def list_broods(
    years: pd.DataFrame,
    broods: pd.DataFrame,
    spawners: pd.DataFrame,
    held_out: pd.DataFrame,
    survival: Fits | None = None,
) -> pd.DataFrame:
    """Every tributary in every past year, with its trap estimate and spawners where it has them."""
    if survival == {}:  # the river has no Delta
        return pd.DataFrame()
    return rearing.past_broods(years, broods, spawners, int(held_out["run_year"].iloc[0]))


def follow_past_years(
    broods: pd.DataFrame,
    weeks: pd.DataFrame,
    survival: Fits,
    travel_time: Fits,
    weekly_flow: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: RearingSettings,
    survival_settings: SurvivalSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each brood's share of fry, its winter's flow, and its smolts' survival according to the tags."""
    if not survival:
        return pd.DataFrame(), pd.DataFrame()
    flows = route_flows(weekly_flow, sites, survival_settings)
    broods, tags = rearing.with_winter_flow(broods, flows, season), (only(survival), only(travel_time))
    return rearing.follow_past_years(
        broods, weeks, *tags, flows, sites, season, settings, survival_settings, seed
    )


def _followed(broods: pd.DataFrame) -> bool:
    """Whether `follow_past_years` had a Delta to follow them to."""
    return len(broods.columns) > 0


def fit_rearing(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fits:
    """The survival of fry from each trap to the Delta, and the return rate that goes with it."""
    return by_name([rearing.fit_rearing(broods, adults, settings, sampler)]) if _followed(broods) else {}


def compare_rearing_models(
    broods: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings, sampler: Sampler
) -> Fits:
    """Each candidate, scored on how well it predicts years of adults that it did not see."""
    return rearing.compare_rearing(broods, adults, settings, sampler) if _followed(broods) else {}


def carry_past_years(
    fits: Fits,
    broods: pd.DataFrame,
    weeks: pd.DataFrame,
    adults: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: RearingSettings,
    forecast: ForecastSettings,
    seed: int,
    year: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every past year's fish at Delta entry, and the share of them that had come back by the forecast."""
    if not fits:  # no Delta; or an update after a full run of 0.2.0, which had no such model
        return pd.DataFrame(columns=HISTORY), pd.DataFrame(columns=RATES)
    history = rearing.delta_history(
        only(fits), broods, weeks, forecast.headline(sites), season, settings, seed
    )
    return history, rearing.return_rates(history, adults[adults["year"] < year["run_year"].iloc[0]], settings)


def draw_return_rates(rates: pd.DataFrame) -> Figure | bytes:
    """Each brood's return rate, beside those of other stocks."""
    return plot_return_rates(rates) or b""


def create_pipeline() -> Pipeline:
    """Fry survival from the returning adults, and past years at the Delta."""
    return Pipeline(
        [
            Node(
                _describe_scope,
                named("catch params:river params:weekly", plad="plad_fits", survival="survival_fits"),
                "scope",
                name="describe_scope",
            ),
            Node(
                list_broods,
                named(
                    "broods spawners", years="past_years", held_out="forecast_year", survival="survival_fits"
                ),
                "all_broods",
                name="list_broods",
            ),
            Node(
                follow_past_years,
                named(
                    "weekly_flow sites params:season params:seed",
                    broods="all_broods",
                    weeks="past_weeks",
                    survival="survival_fits",
                    travel_time="travel_time_fits",
                    settings="params:rearing",
                    survival_settings="params:survival",
                ),
                ["rearing_broods", "rearing_weeks"],
                name="follow_past_years",
            ),
            Node(fit_rearing, FITTING, "rearing_fits", name="fit_rearing"),
            Node(
                compare_rearing_models,
                FITTING,
                "rearing_candidates",
                name="compare_rearing_models",
                tags="compare",
            ),
            Node(
                carry_past_years,
                named(
                    "sites params:season params:seed",
                    fits="rearing_fits",
                    broods="rearing_broods",
                    weeks="rearing_weeks",
                    adults="returning_adults",
                    settings="params:rearing",
                    forecast="params:undated_forecast",
                    year="season_year",
                ),
                ["delta_history", "return_rates"],
                name="carry_past_years",
                tags="beside_forecast",
            ),
            Node(
                draw_return_rates,
                named(rates="return_rates"),
                "return_rates_figure",
                name="draw_return_rates",
                tags="beside_forecast",
            ),
        ]
    )
