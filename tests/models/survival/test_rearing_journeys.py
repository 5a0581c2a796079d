"""Fry that rear on their way to the Delta, in a tributary's journey and in the forecast's tables."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from srjpe.models.forecast.timing import weekly_shares

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.forecast._survival_cautions import survival_cautions, too_few_for_the_adults
from srjpe.models.forecast.migration import journey_for, migration_draws
from srjpe.models.forecast.stakes import Stakes
from srjpe.models.forecast.uncertainty import uncertainty_table
from srjpe.models.rearing import RearingSettings, fit_rearing
from srjpe.models.rearing._simulation import RearingTruth, simulate_rearing
from srjpe.models.survival import FlowScenario, SurvivalSettings, fit_travel_time

WEEKS, APRIL = Season().weeks, ("2023", "2023-04-15")
LENGTHS = {week: 36.0 if week > 44 or week < 10 else 90.0 for week in WEEKS}
HISTORY = pd.DataFrame(
    [(name, 2020, week, LENGTHS[week], 0.0) for name in ("mill creek", "butte creek") for week in WEEKS],
    columns=["tributary", "run_year", "week", "median_length", "log_weekly_mean"],
)


@pytest.fixture(scope="module")
def fry_fit():
    """Mill Creek has returning adults, and Butte Creek has none."""
    broods, adults = simulate_rearing(RearingTruth(fry_survival=(0.2,)), 20, np.random.default_rng(1))
    broods = broods.assign(tributary="mill creek", log_flow=broods["log_flow"] - 9.5 + np.log(9000))
    return fit_rearing(
        broods, adults.assign(tributary="mill creek"), RearingSettings(yearling_share={}), Sampler()
    )


@pytest.fixture(scope="module")
def journeys(gauged, joint_fit, fry_fit):
    travel = fit_travel_time(*gauged.fish, SurvivalSettings(), Sampler(), flows=gauged.flows)

    def make(**changes):
        options = {"flows": gauged.flows, "run_year": 2023, "rearing": fry_fit} | changes
        river = gauged.sites, Season(), FlowScenario(), SurvivalSettings(), 1
        return migration_draws({}, joint_fit, travel, HISTORY, *river, **options)

    return make


def test_fry_survive_as_the_adults_say_and_smolts_as_the_tags_do(journeys, fry_fit):
    reared, tagged = (journeys(rearing=fit)["mill creek"] for fit in (fry_fit, None))
    assert np.median(reared["survival"][:, 0]) == pytest.approx(
        np.median(expit(fry_fit["fry_level"])), rel=0.15
    )
    np.testing.assert_allclose(
        np.median(reared["survival"][:, -1]), np.median(tagged["survival"][:, -1]), rtol=0.01
    )
    assert 0 < reared["survival"].min() < reared["survival"].max() < 1
    by_name = journeys(rearing_settings=RearingSettings(fry_survival="tags"))["mill creek"]
    assert by_name.posterior.identical(tagged.posterior)


def test_rearing_delays_fry_by_their_growth_with_a_doubt_of_its_own(journeys):
    journey = journeys()["mill creek"]
    waited = (journey["travel_days"] - journey["smolt_days"] / 2)[:, 0]
    assert np.median(waited) == pytest.approx((74 - 36) / 0.55, rel=0.08)
    assert np.ptp(np.quantile(waited, [0.1, 0.9])) > 25
    first_week = np.eye(len(WEEKS))[np.zeros(journey.size, int)]
    arrivals = weekly_shares(journey, Season(), 2023, fish=first_week)["delta"]
    np.testing.assert_allclose(arrivals.sum(axis=1), journey["survival"][:, 0], rtol=1e-6)
    assert 9 <= np.median(arrivals @ np.arange(arrivals.shape[1]) / arrivals.sum(axis=1)) <= 12


def test_a_wet_winter_raises_fry_survival_but_no_further_than_the_wettest_fitted(journeys, gauged, fry_fit):
    def of_fry(factor):
        flows = gauged.flows["flow_cfs"] * np.where(gauged.flows["run_year"] == 2023, factor, 1)
        made = journeys(flows=gauged.flows.assign(flow_cfs=flows))
        return np.median(journey_for(made, "mill creek", *APRIL)["fry_survival"])

    assert fry_fit["river_flow"].mean() > 0
    assert of_fry(0.5) < of_fry(1) < of_fry(20) == of_fry(200)


def test_a_stored_journey_still_rears(journeys, tmp_path):
    write_fits(tmp_path / "journeys.nc", made := journeys())
    read, kept = (
        journey_for(each, "mill creek", *APRIL) for each in (read_fits(tmp_path / "journeys.nc"), made)
    )
    assert read["survival"] == pytest.approx(kept["survival"], rel=1e-5)


def forecast(scenario, as_of, **at_delta):
    rows = [
        (name.replace("_", " "), fish)
        for name, fish in (at_delta | {"total": sum(at_delta.values())}).items()
    ]
    table = pd.DataFrame(rows, columns=["tributary", "median"])
    table = pd.concat([table.assign(location="delta"), table.assign(location="trap", median=1e6)])
    table = table.assign(q10=table["median"], q90=table["median"])
    return table.assign(scenario=scenario, as_of=as_of, estimator="integrated", headline=True)


def test_the_return_rate_and_a_years_luck_are_among_the_doubts(journeys):
    season = {"mill creek": journey_for(journeys(), "mill creek", *APRIL)}
    sd = uncertainty_table(season, forecast(*APRIL, mill_creek=1)).set_index("source")["log_sd"]
    assert (sd[["return rate", "fry luck", "fry"]] > 0.08).all()
    low, high = np.quantile(season["mill creek"]["season_survival"], [0.1, 0.9])
    assert np.linalg.norm(sd.drop("all")) == pytest.approx(np.log(high / low) / 2.563, rel=0.2)


def test_a_route_with_no_returns_borrows_with_a_caution_the_size_of_its_share(journeys):
    made, stakes = journeys(), Stakes(forecast(*APRIL, mill_creek=300, butte_creek=100))
    (caution,) = (each for each in survival_cautions(made, stakes) if each.topic == "no returns")
    assert (caution.tributary, caution.size) == ("butte creek", 0.25) and "borrowed" in caution.message
    own, borrowed = (np.log(made[name]["fry_survival"]).std() for name in ("mill creek", "butte creek"))
    assert borrowed > 1.2 * own


@pytest.mark.parametrize(("fish", "cautioned"), [(7000, True), (9000, False)])
def test_an_implied_return_above_five_percent_is_a_caution_with_no_bound(fish, cautioned):
    jpe = pd.concat(forecast(*when, mill_creek=fish) for when in (APRIL, ("average_year", "03-29")))
    adults = pd.DataFrame({"tributary": "mill creek", "year": [2001, 2002, 2003], "adults": [10, 1000, 5000]})
    found = list(too_few_for_the_adults(jpe, adults, RearingSettings(), Stakes(jpe)))
    assert [np.isnan(each.size) and "5.7% at Mill" in each.message for each in found] == [True] * cautioned
    past = pd.DataFrame({"run_year": [2001, 2002, 2003], "return_rate": [0.01, 0.08, 2]})
    past = past.assign(tributary="mill creek", adults=1, at_delta=1)
    (found,) = too_few_for_the_adults(jpe, adults, RearingSettings(), Stakes(jpe), past)
    assert "8.0% at Mill" in found.message
