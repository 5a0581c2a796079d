from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from srjpe.data.calendar import Season, week_start
from srjpe.inference.sampler import Sampler
from srjpe.models.survival import (
    SurvivalSettings,
    fit_survival,
    fit_travel_time,
    route_flows,
    simulate_tagged_fish,
    simulate_tags,
    tag_cohorts,
)


def fitting_inputs(tables):
    detections = pd.concat(table for name, table in tables.items() if name.startswith("detections"))
    return tables["tagged_sacramento"], tables["tagged_tributaries"], detections


@pytest.fixture(scope="session")
def simulate():
    """Gives the two tables of tagged fish, the detections and the truth."""

    def simulated(seed, **options):
        tables, truth = simulate_tagged_fish(seed, **options)
        return *fitting_inputs(tables), truth

    return simulated


@pytest.fixture(scope="session")
def river(simulate):
    return simulate(1)


@pytest.fixture(scope="session")
def survival_fit(river):
    return fit_survival(*river[:2], SurvivalSettings(), Sampler())


@pytest.fixture(scope="session")
def travel_fit(river):
    return fit_travel_time(*river[:3], SurvivalSettings(), Sampler(warmup=200, draws=300))


TRAP = "knights landing"
SITES = pd.DataFrame(
    [
        (TRAP, "sacramento river", True, None, False, "sacramento", None),
        ("mill", "mill creek", False, 1, True, "sacramento", 30.0),
        ("okie dam", "butte creek", False, 1, True, "butte", 150.0),
    ],
    columns=["site", "tributary", "mainstem", "forecast_order", "headline", "route", "distance_km"],
)


@pytest.fixture(scope="session")
def gauged():
    """A river with gauges, acoustic fish, and a trap that recovered tags for 12 years."""
    rng, season, years = np.random.default_rng(4), Season(), range(2012, 2024)
    weeks = pd.DataFrame(
        [(year, week) for year in years for week in season.weeks], columns=["run_year", "week"]
    )
    wetness = rng.normal(0, 0.25, len(years)).repeat(len(season.weeks))
    flows = [
        weeks.assign(site=site, flow_cfs=usual * np.exp(wetness + rng.normal(0, 0.15, len(weeks))))
        for site, usual in ((TRAP, 9000), ("okie dam", 400))
    ]
    trap = flows[0].assign(stream="sacramento river", p=0.01 * (flows[0]["flow_cfs"] / 9000) ** -0.3)
    days = [pd.date_range(week_start(year, 45), week_start(year, 23), inclusive="left") for year in years]
    tags, groups = simulate_tags(trap, pd.Series(np.concatenate(days)), 1)
    hours = np.where(trap["week"] == 53, 24.0, 168.0)
    river = SimpleNamespace(sites=SITES, weekly_flow=pd.concat(flows), trap=trap, groups=groups)
    river.flows = route_flows(river.weekly_flow, SITES, SurvivalSettings())
    tables, river.truth = simulate_tagged_fish(
        3, routes=("sacramento", "butte"), groups_per_route=12, flows=river.flows
    )
    river.fish = fitting_inputs(tables)
    inputs = {
        "releases": tags["cwt_releases"],
        "recoveries": tags["cwt_recoveries"],
        "catch": tags["catch"],
        "weekly_catch": trap.drop(columns="p").assign(count=0.0, hours_fished=hours, hours_assumed=False),
        "weekly_trials": trap[trap["week"] == 3],
        "weekly_flow": river.weekly_flow,
        "capture_fits": {TRAP: object()},
    }
    river.inputs = inputs

    def true_logit(fit, site, year, weeks, trials, *, draws, seed):
        """The trials' estimate: the truth, with an error of 0.1 that all weeks share."""
        error = np.random.default_rng(seed).normal(0, 0.1, (draws, 1))
        return logit(0.01 * (weeks["flow_cfs"].to_numpy() / 9000) ** -0.3) + error - error.mean()

    def cohorts(**changes):
        with mock.patch("srjpe.models.survival.cohorts.weekly_logit", true_logit):
            return tag_cohorts(**inputs | changes, sites=SITES, settings=SurvivalSettings(), seed=1)

    river.cohorts = cohorts
    return river


@pytest.fixture(scope="session")
def joint_fit(gauged):
    return fit_survival(
        *gauged.fish[:2], SurvivalSettings(), Sampler(), flows=gauged.flows, cohorts=gauged.cohorts()
    )
