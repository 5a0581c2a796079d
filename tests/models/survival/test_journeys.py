"""Each week's fish at that week's flow, from the gauges to a tributary's journey."""

import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.forecast.course import Course
from srjpe.models.forecast.hatchery import hatchery_table
from srjpe.models.forecast.migration import journey_for, migration_draws, with_season
from srjpe.models.forecast.uncertainty import uncertainty_table
from srjpe.models.survival import FlowScenario, SurvivalSettings, fit_travel_time, route_flows
from srjpe.models.survival.flows import flow_term, gauge_tagged_fish
from srjpe.models.survival.seasons import FlowHistory
from srjpe.models.survival.tagged import tagged_fish
from srjpe.reporting.survival import plot_by_flow, plot_uncertainty

SETTINGS, WEEKS = SurvivalSettings(), Season().weeks
FEBRUARY, PAST = ("2023", "2023-02-01"), 13  # weeks 45 to 4 have ended
HISTORY = pd.DataFrame(
    [(name, 2020, week, 40.0, 0.0) for name in ("mill creek", "butte creek") for week in WEEKS],
    columns=["tributary", "run_year", "week", "median_length", "log_weekly_mean"],
)


@pytest.fixture(scope="module")
def journeys(gauged, joint_fit):
    travel = fit_travel_time(*gauged.fish, SETTINGS, Sampler(), flows=gauged.flows)

    def make(flow=None, settings=SETTINGS, survival=joint_fit, **changes):
        options = {"flows": gauged.flows, "run_year": 2023, "state_average_year": False} | changes
        stated = flow or FlowScenario()
        return migration_draws(
            {}, survival, travel, HISTORY, gauged.sites, Season(), stated, settings, 1, **options
        )

    return make


def survival(journeys, when=FEBRUARY):
    return journey_for(journeys, "mill creek", *when)["survival"]


def scaled(flows, weeks, factor):
    chosen = (flows["run_year"] == 2023) & flows["week"].isin(weeks)
    return flows.assign(flow_cfs=flows["flow_cfs"].mask(chosen, flows["flow_cfs"] * factor))


def test_the_flow_effect_rises_with_log_flow_and_levels_off():
    low, double, flood, deluge = flow_term(
        [1000, 2000, 30_000, 300_000], {"saturation_cfs": 10_000, "centre": 0}
    )
    assert double - low == pytest.approx(np.log(2), abs=0.001)
    assert 0 < deluge - flood < 0.005


def test_a_gauges_gaps_are_filled_from_the_routes_other_gauges(gauged):
    own = gauged.weekly_flow.query("site == 'knights landing'")
    weekly = pd.concat([own[own["run_year"] > 2013], own.assign(site="mill", flow_cfs=own["flow_cfs"] / 40)])
    flows = route_flows(weekly, gauged.sites, SETTINGS).merge(own, on=["run_year", "week"])
    assert flows["filled"].equals(flows["run_year"] <= 2013)
    assert flows["flow_cfs_x"].to_numpy() == pytest.approx(flows["flow_cfs_y"].to_numpy(), abs=0.1)


def test_the_named_gauge_overrules_wrong_peaks_and_an_unrelated_one_is_not_used(gauged):
    fish, _ = tagged_fish(*gauged.fish[:2], None, ("flow",), "month")
    wrong = fish.assign(peak_cfs=np.random.default_rng(1).uniform(1e4, 3e4, 24).repeat(85))
    right, corrected = (gauge_tagged_fish(each, gauged.flows, SETTINGS)[0] for each in (fish, wrong))
    assert corrected["flow"].equals(right["flow"])
    unchanged, curves, notes = gauge_tagged_fish(wrong, gauged.flows.assign(named=False), SETTINGS)
    assert (unchanged is wrong, curves) == (True, {})
    assert "survival.gauges" in notes[0]


def test_recorded_flows_count_up_to_the_date_and_later_ones_not_at_all(journeys, gauged):
    usual = journeys()
    later = journeys(flows=scaled(gauged.flows, WEEKS[PAST:], 0.3))
    assert np.array_equal(survival(later), survival(usual))
    drought = journeys(flows=scaled(gauged.flows, [2], 0.3))
    ratio = np.median(survival(drought) / survival(usual), axis=0)[:PAST]
    assert ratio[WEEKS.index(2)] < 0.5
    assert np.delete(ratio, WEEKS.index(2)) == pytest.approx(1)
    assert np.array_equal(drought["mill creek"]["survival"], usual["mill creek"]["survival"])


def test_the_rest_of_the_season_is_drawn_from_years_like_it(gauged):
    history = FlowHistory.of(gauged.flows, WEEKS)
    means = np.nanmean(history.logs[1], axis=1)
    guesses = [
        np.log(history.draw("sacramento", year, PAST, 500, 1))[:, -8:].mean() for year in history.years
    ]
    assert np.corrcoef(guesses, means)[0, 1] > 0.6
    one, other = (np.log(history.draw(route, 2023, 0, 500, 1)).mean(axis=1) for route in history.routes)
    assert np.corrcoef(one, other)[0, 1] > 0.9


@pytest.mark.parametrize(
    "stated", [FlowScenario(year_type="dry"), FlowScenario(peak_cfs={"sacramento": 6000})]
)
def test_stated_flows_replace_only_the_weeks_to_come_of_the_run_year(journeys, stated):
    usual, dry = journeys(), journeys(stated)
    assert np.array_equal(dry["mill creek"]["survival"], usual["mill creek"]["survival"])
    assert np.array_equal(survival(dry)[:, :PAST], survival(usual)[:, :PAST])
    assert survival(dry)[:, PAST:].mean() < 0.9 * usual["mill creek"]["survival"][:, PAST:].mean()
    case = journeys(stated, state_average_year=True)
    assert case["mill creek"]["survival"].mean() < 0.9 * usual["mill creek"]["survival"].mean()


def test_a_year_type_needs_past_years(journeys, gauged):
    with pytest.raises(SrjpeError, match="too few to tell wet years"):
        survival(journeys(FlowScenario(year_type="wet"), flows=gauged.flows.query("run_year > 2021")))


def test_the_weeks_so_far_have_their_own_fork_lengths_as_far_as_they_were_measured(journeys):
    info = {
        "tributary": "mill creek",
        "as_of": FEBRUARY[1],
        "median_length": [80, 80, 0],
        "measured": [297, 1, 0],
    }
    own = with_season(usual := journeys(), {"so far": SimpleNamespace(info=info)})
    assert journey_for(own, "mill creek", *FEBRUARY).info["fork_length"][:4] == [79.6, 50, 40, 40]
    assert (np.median(survival(own) / survival(usual), axis=0)[:2] > 1).all()
    np.testing.assert_array_equal(survival(own)[:, 2:], survival(usual)[:, 2:])
    for other in (("2023", "2022-12-28"), ("average_year", "02-01")):
        np.testing.assert_array_equal(survival(own, other), survival(usual, other))


def test_the_floor_is_applied_once(journeys):
    free, floored = (
        journeys(settings=SurvivalSettings(logit_floor=floor))["mill creek"] for floor in (-50, -1)
    )
    weekly = np.maximum(free["survival"], expit(-1))
    assert floored["survival"] == pytest.approx(weekly)
    assert floored["season_survival"] == pytest.approx(weekly.mean(axis=1))
    assert ["floor" in " ".join(each.info["notes"]) for each in (free, floored)] == [False, True]


def test_missing_tags_and_missing_flows_are_noted(journeys, joint_fit, gauged):
    assert journey_for(journeys(), "mill creek", *FEBRUARY).info["notes"] == []
    alone = replace(joint_fit, info=joint_fit.info | {"without_tags": "none"})
    stale = journeys(survival=alone, flows=gauged.flows.query("run_year < 2023 or week > 44"))
    no_tags, no_flows = journey_for(stale, "mill creek", *FEBRUARY).info["notes"]
    assert "untested by coded-wire tags" in no_tags
    assert "4 of the 13 weeks so far have no flow at knights landing" in no_flows


def test_a_stored_journey_gives_the_same_survival(journeys, tmp_path):
    write_fits(tmp_path / "journeys.nc", made := journeys())
    assert survival(read_fits(tmp_path / "journeys.nc")) == pytest.approx(survival(made), rel=1e-5)


def test_each_doubt_is_weighed_alone_and_together_they_make_the_range(journeys):
    season = {"butte creek": journey_for(journeys(), "butte creek", *FEBRUARY)}
    low, median, high = 1000 * np.quantile(season["butte creek"]["season_survival"], [0.1, 0.5, 0.9])
    forecast = pd.DataFrame(
        [("trap", "butte creek", 1000, 1000, 1000), ("delta", "total", median, low, high)],
        columns=["location", "tributary", "median", "q10", "q90"],
    ).assign(headline=True, scenario=FEBRUARY[0], as_of=FEBRUARY[1])
    table = uncertainty_table(season, forecast)
    sd = table.set_index("source")["log_sd"]
    assert sd[["abundance", "timing"]].tolist() == pytest.approx([0, 0])
    assert (sd[["year", "fry", "first reach", "estimates", "grouping", "flows"]] > 0).all()
    assert np.linalg.norm(sd.drop("all")) == pytest.approx(sd["all"], rel=0.15)
    all_past = np.eye(len(WEEKS))[np.zeros(len(season["butte creek"]["passage"]), int)]
    known = uncertainty_table(season, forecast, {"butte creek": all_past}).set_index("source")
    assert known.loc["flows", "log_sd"] == pytest.approx(0)
    plot_uncertainty(table).savefig(io.BytesIO())
    course = Course.of(season["butte creek"])
    assert np.ptp(course.predict(course.survival, "2023", None, sources=()), axis=0) == pytest.approx(0)


def test_survival_is_drawn_against_the_gauges_flow(joint_fit, gauged):
    axis = plot_by_flow(joint_fit, gauged.sites.assign(name=None), SETTINGS).axes[0]
    assert axis.get_xlabel() == "Flow at Knights Landing (cfs)"
    assert (np.diff(axis.lines[0].get_ydata()) > 0).all()


def test_hatchery_fish_meet_their_own_weeks_flow(joint_fit, gauged):
    releases = pd.DataFrame({"mid_release_date": pd.to_datetime(["2022-04-02", "2023-04-02"])})
    releases = releases.assign(
        stream="butte creek", run="spring", group_total_release_N=1000, avg_length=85.0
    )

    def fish(flows, as_of=None, flow=None):
        inputs = releases, joint_fit, gauged.sites, 2023, flow or FlowScenario(), SETTINGS, 1
        return hatchery_table(*inputs, flows, as_of).set_index("scenario")["median"]

    low, early = scaled(gauged.flows, [14, 15], 0.3), pd.Timestamp("2023-03-01").date()
    assert fish(low)["2023"] < 0.6 * fish(gauged.flows)["2023"]
    assert fish(low, early).equals(fish(gauged.flows, early))
    stated = fish(low, early, FlowScenario(peak_cfs={"butte": 200})) / fish(low, early)
    assert stated["average_year"] == 1
    assert stated["2023"] < 0.7
