"""Nodes that fit survival and travel time."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season, run_year_of_week, week_start
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import survival
from srjpe.models._scope import RiverSettings, check_delta, lacks_delta
from srjpe.models.survival import SurvivalSettings
from srjpe.models.survival.flows import in_weeks_after
from srjpe.models.survival.tagged import release_dates


def gauge_releases(
    weekly_flow: pd.DataFrame,
    sites: pd.DataFrame,
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    river: RiverSettings | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """The flows that acoustic fish met on release. New weeks leave these, and so the fits, alone."""
    if river:
        check_delta(sites, river, sacramento, tributaries)
    if lacks_delta(river, sacramento, tributaries):
        return pd.DataFrame()
    dates = pd.concat([release_dates(sacramento), release_dates(tributaries)])
    flows = survival.route_flows(weekly_flow, sites, settings)
    # The tags' models count run years from week 45, whatever the season.
    years = [week_start(*when, season).year for when in zip(flows["run_year"], flows["week"], strict=True)]
    return in_weeks_after(flows.assign(run_year=run_year_of_week(pd.Series(years), flows["week"])), dates)


def gather_tags(
    releases: pd.DataFrame,
    recoveries: pd.DataFrame,
    catch: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    weekly_flow: pd.DataFrame,
    capture: Fits,
    sites: pd.DataFrame,
    settings: SurvivalSettings,
    seed: int,
    season: Season | None = None,
) -> pd.DataFrame:
    """Coded-wire tags by cohort, with the trap's effort and capture probability as they passed."""
    return survival.tag_cohorts(
        releases,
        recoveries,
        catch,
        weekly_catch,
        weekly_trials,
        weekly_flow,
        capture,
        sites,
        settings,
        seed,
        season,
    )


def fit_survival(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    flows: pd.DataFrame | None = None,
    cohorts: pd.DataFrame | None = None,
    river: RiverSettings | None = None,
) -> Fits:
    """Survival in each reach, by flow and fork length, from acoustic and coded-wire tags."""
    if lacks_delta(river, sacramento, tributaries):
        return {}
    fit = survival.fit_survival(
        sacramento, tributaries, settings, sampler, user_covariates=covariates, flows=flows, cohorts=cohorts
    )
    return by_name([fit])


def fit_travel_time(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    detections_sacramento: pd.DataFrame,
    detections_butte: pd.DataFrame,
    detections_feather: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    flows: pd.DataFrame | None = None,
    river: RiverSettings | None = None,
) -> Fits:
    """The days that tagged smolts take to cross each reach, by flow and fork length."""
    if lacks_delta(river, sacramento, tributaries):
        return {}
    detections = pd.concat([detections_sacramento, detections_butte, detections_feather])
    fit = survival.fit_travel_time(
        sacramento, tributaries, detections, settings, sampler, user_covariates=covariates, flows=flows
    )
    return by_name([fit])


def compare_survival_models(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    covariates: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    flows: pd.DataFrame | None = None,
    river: RiverSettings | None = None,
) -> Fits:
    """Each candidate, scored on how well it predicts a new release group."""
    if lacks_delta(river, sacramento, tributaries):
        return {}
    return survival.compare_survival(
        sacramento, tributaries, settings, sampler, user_covariates=covariates, flows=flows
    )


TAGGED = {"sacramento": "tagged_sacramento", "tributaries": "tagged_tributaries"}
FITTING = TAGGED | {
    "covariates": "user_covariates",
    "flows": "release_flows",
    "settings": "params:survival",
    "sampler": "params:sampler",
    "river": "params:river",
}


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def create_pipeline() -> Pipeline:
    """Survival and travel time to Delta entry, from acoustic and coded-wire tags."""
    return Pipeline(
        [
            Node(
                gauge_releases,
                TAGGED
                | _same("weekly_flow", "sites")
                | {"settings": "params:survival", "river": "params:river", "season": "params:season"},
                "release_flows",
                name="gauge_releases",
            ),
            Node(
                gather_tags,
                _same("catch", "weekly_catch", "weekly_trials", "weekly_flow", "sites")
                | {"releases": "cwt_releases", "recoveries": "cwt_recoveries", "capture": "pcap_fits"}
                | {"settings": "params:survival", "seed": "params:seed", "season": "params:season"},
                "cwt_cohorts",
                name="gather_tags",
            ),
            Node(fit_survival, FITTING | {"cohorts": "cwt_cohorts"}, "survival_fits", name="fit_survival"),
            Node(
                fit_travel_time,
                FITTING | _same("detections_sacramento", "detections_butte", "detections_feather"),
                "travel_time_fits",
                name="fit_travel_time",
            ),
            Node(
                compare_survival_models,
                FITTING,
                "survival_candidates",
                name="compare_survival_models",
                tags="compare",
            ),
        ]
    )
