"""Each rule of the weekly tables, on a case small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.data.schemas import conform, empty_table
from srjpe.models.estimators.sites import season_tables
from srjpe.models.method import METHODS, named_method
from srjpe.models.weekly import (
    WeeklySettings,
    add_flow,
    count_catch,
    hours_fished,
    measured_lengths,
    sum_trials,
    weekly_catch_table,
    weekly_conditions,
    weekly_flow,
)


def table(name, **columns):
    return conform(name, pd.DataFrame({"stream": "creek", "site": "ford"} | columns))


PROGRAMME = WeeklySettings().under(METHODS["program_2026"])
CUTOFFS = table("yearling_cutoffs", month=[1], day=2, cutoff=60)


def test_clipped_fish_are_dropped_except_on_butte_creek():
    fish = {"date": "2023-01-02", "count": [1, 10, 100], "adipose_clipped": [True, False, None]}
    assert count_catch(table("catch", **fish), CUTOFFS)[["count", "set_aside"]].iloc[0].tolist() == [110, 1]
    assert count_catch(table("catch", **fish, stream="butte creek"), CUTOFFS)["count"].item() == 111


@pytest.mark.parametrize(
    ("run", "length", "day", "counted"),
    [
        *[(run, 61, 2, 0) for run in ("SPRING", "Unknown", "mixed", "not recorded", None)],
        ("fall", 61, 2, 1),
        ("spring", 60, 2, 1),
        ("spring", None, 2, 1),
        ("spring", 61, 3, 1),
    ],
)
def test_yearlings(run, length, day, counted):
    catch = table("catch", date=[f"2023-01-0{day}"], count=1, run=run, fork_length=length)
    assert count_catch(catch, CUTOFFS)["count"].item() == counted


def test_identical_rows_are_different_fish():
    catch = table("catch", date="2023-01-02", count=[1, 1, 50, 1], fork_length=[35, 35, None, 90])
    assert count_catch(catch, CUTOFFS)["count"].item() == 52
    assert measured_lengths(catch, CUTOFFS)[["fork_length", "count"]].to_numpy().tolist() == [[35, 2]]


def test_recaptures_go_to_their_own_sites_release_in_the_week_of_release():
    releases = table(
        "releases",
        site=["ford", "ford", "ford", "weir"],
        release_id=[1, 2, 3, 1],
        date_released=["2023-01-03", "2023-01-07", "2023-01-20", "2023-01-03"],
        number_released=[100, 200, 50, 400],
        include_in_analysis=[True, False, None, True],
    )
    recaptures = table(
        "recaptures",
        site=["ford", "ford", "ford", "weir", "ford"],
        release_id=[1, 2, 2, 1, 9],
        date="2023-01-09",
        count=[3, 4, 5, 40, 77],
    )
    columns = ["site", "week", "released", "recaptured"]
    others = [["ford", 3, 50, 0], ["weir", 1, 400, 40]]
    assert sum_trials(releases, recaptures)[columns].to_numpy().tolist() == [["ford", 1, 300, 12], *others]
    strict = sum_trials(releases, recaptures, WeeklySettings(keep_flagged_releases=False))
    assert strict[columns].to_numpy().tolist() == [["ford", 1, 100, 3], *others]
    blank = recaptures.assign(count=[3, 4, None, None, 77])
    assert sum_trials(releases, blank, PROGRAMME)["recaptured"].tolist() == [7, 0, 0]
    counted = sum_trials(releases, blank)
    assert counted[columns].to_numpy().tolist() == [["ford", 1, 300, 7], ["ford", 3, 50, 0]]


def hours(visits, catch=None, **settings):
    start, stop, trap = zip(*[(*visit, "a")[:3] for visit in visits], strict=True)
    dates = [[day and f"2023-{day}" for day in days] for days in (start, stop)]
    log = table("trap_visits", trap_start_date=dates[0], trap_stop_date=dates[1], subsite=trap)
    weekly = hours_fished(log, empty_table("catch") if catch is None else catch, WeeklySettings(**settings))
    return weekly.set_index("week")["hours_fished"].to_dict()


@pytest.mark.parametrize(
    ("visits", "expected"),
    [
        pytest.param([("01-07 22:00", "01-08 06:30")], {2: 8.5}, id="week of the stop"),
        pytest.param([("01-01", "01-02"), (None, "01-05")], {1: 96}, id="previous stop"),
        pytest.param([("01-01", "01-02", "b"), (None, "01-05")], {1: 48}, id="unknown start"),
        pytest.param([("01-05", "01-03")], {1: 24}, id="negative"),
        pytest.param([("01-01", "01-21 21:00")], {3: 24}, id="501 hours"),
        pytest.param([("01-01", "01-21 20:00")], {3: 168}, id="500 hours, capped"),
        pytest.param([("01-01", "01-10"), ("01-08", "01-10", "b")], {2: 216}, id="cap by trap"),
    ],
)
def test_hours(visits, expected):
    assert hours(visits) == expected


def test_a_missing_stop_is_the_next_start_when_such_visits_are_used():
    visits = [("01-01", None), ("01-04", "01-05")]
    assert hours(visits, use_visits_without_stop=True) == {1: 96}
    assert hours(visits) == {1: 24}


def test_traps_with_catch_and_no_visit_fished_the_days_that_have_records():
    catch = table("catch", date=["2023-01-02", "2023-01-09", "2023-01-10"], subsite=["a", "a", "b"], count=1)
    assert hours([("01-01", "01-02")], catch) == {1: 24, 2: 48}
    assert hours([("01-01", "01-02")], catch, assume_full_weeks=True) == {1: 24, 2: 336}


def test_a_visit_that_found_no_fish_is_a_day_fished_and_a_trap_with_two_names_counts_once():
    catch = table("catch", date=["2023-01-09", "2023-01-09", "2023-01-11"], subsite="north", count=1)
    days = ["2023-01-08", "2023-01-09", "2023-01-10", "2023-01-11"]
    kinds = ["start trapping", "continue trapping", "continue trapping", "end trapping"]
    visits = table(
        "trap_visits", trap_start_date=days, trap_stop_date=None, visit_type=kinds, subsite="ford_north"
    )
    found = hours_fished(visits, catch).iloc[0]
    assert found[["hours_fished", "days_fished", "hours_source"]].tolist() == [72, 3, "days with records"]


def test_a_release_without_recaptures_is_a_trial_only_once_they_are_due():
    days = ["2023-01-02", "2023-02-05", "2023-02-19"]
    releases = table("releases", release_id=list("abc"), date_released=days, number_released=100)
    recaptures = table("recaptures", release_id=["a"], date="2023-01-03", count=4)
    ends = pd.Series({"ford": pd.Timestamp("2023-02-20")})
    assert sum_trials(releases, recaptures, None, ends)["week"].tolist() == [1, 6]
    assert sum_trials(releases, recaptures, PROGRAMME, ends)["week"].tolist() == [1, 6, 8]


def test_daily_flow_comes_before_weekly_and_other_readings_become_covariates():
    readings = {"parameter": ["flow", "flow", "turbidity"], "week": [1, 2, 2], "value": [90, 500, 7]}
    environment = table("environment", site_group="creek", year=2023, statistic="mean", **readings)
    lookup = table("site_lookup", site=["ford", "weir"], site_group="creek")
    daily = conform(
        "daily_flow",
        pd.DataFrame({"site": "ford", "date": ["2023-01-08", "2023-01-09"], "flow_cfs": [100, 160]}),
    )
    assert weekly_flow(environment, lookup, daily)["flow_cfs"].tolist() == [90, 130, 90, 130]
    visits = table(
        "trap_visits",
        trap_start_date=None,
        trap_stop_date=["2023-01-08", "2023-01-09"],
        in_half_cone_configuration=[True, False],
        turbidity=3,
    )
    found = weekly_conditions(visits, environment, lookup).iloc[0]
    assert found[["site", "week", "half_cone", "turbidity"]].tolist() == ["ford", 2, 0.5, 7]


def test_the_weekly_table():
    catch = table("catch", date=["2023-01-02", "2023-01-09", "2023-01-24"], count=[5, 0, 7])
    visits = table(
        "trap_visits",
        trap_start_date=["2023-01-01", "2023-01-08", "2023-01-24"],
        trap_stop_date=["2023-01-02", "2023-01-11", "2023-01-24"],
    )
    environment = table(
        "environment",
        site_group=["creek"] * 5 + ["elsewhere"],
        year=[2023, 2020, 2021, 2022, 2023, 2023],
        week=[1, 2, 2, 50, 1, 1],
        parameter="flow",
        statistic=["mean"] * 4 + ["max", "mean"],
        value=[100, 200, 400, 50, 999, 999],
    )
    flow = weekly_flow(environment, table("site_lookup", site_group=["creek"]))
    weekly = weekly_catch_table(
        count_catch(catch, CUTOFFS), hours_fished(visits, catch, PROGRAMME), flow
    ).set_index("week")
    # Week 3 was not sampled. Week 4 logged 0 hours and takes the mean. Week 2 takes other years' flow.
    np.testing.assert_array_equal(weekly.loc[[1, 2, 3, 4], "count"], [5, 0, np.nan, 7])
    np.testing.assert_array_equal(weekly.loc[[1, 2, 3, 4], "hours_fished"], [24, 72, np.nan, 48])
    assert weekly.loc[[50, 1, 2], "flow_cfs"].tolist() == [50, 100, 300]
    assert weekly.loc[[50, 1, 2], "flow_filled"].tolist() == [False, False, True]


def test_a_log_that_stops_in_mid_week_gives_way_to_the_records():
    catch = table("catch", date=pd.date_range("2023-01-01", periods=5), count=1)
    assert hours([("01-01", "01-02")], catch) == {1: 120}
    assert hours([("01-01", "01-05")], catch) == {1: 96}


def test_a_zero_on_the_day_of_release_is_not_yet_a_result():
    releases = table("releases", release_id=["a"], date_released="2023-02-20", number_released=500)
    recaptures = table("recaptures", release_id=["a"], date="2023-02-20", count=0)
    assert sum_trials(releases, recaptures, None, pd.Series({"ford": pd.Timestamp("2023-02-20")})).empty


def test_the_other_estimators_take_week_53s_one_recorded_day_as_fully_fished():
    catch = table("catch", date=pd.date_range("2022-12-24", "2023-01-07"), count=1)
    flow = weekly_flow(empty_table("environment"), empty_table("site_lookup"))
    weekly = weekly_catch_table(
        count_catch(catch, CUTOFFS), hours_fished(empty_table("trap_visits"), catch), flow
    )
    trials = weekly.query("week == 1")[["site", "run_year", "week"]].assign(
        released=100, recaptured=5, fork_length=np.nan
    )
    season = season_tables(weekly, trials, Season())[2023]
    assert season["effort"][season["catch"].notna()].tolist() == pytest.approx([1, 1, 1])


def test_a_flood_year_does_not_swell_the_flow_that_fills_a_gap():
    flow = pd.DataFrame(
        {"site": "ford", "run_year": [2020, 2021, 2022], "week": 2, "flow_cfs": [70, 80, 900]}
    )
    gap = pd.DataFrame({"site": ["ford"], "run_year": 2023, "week": 2})
    for method, filled in (("default", 80), ("cut", 350), ("program_2026", 350)):
        rule = WeeklySettings().under(named_method(method)).fill_flow
        assert add_flow(gap, flow, rule)["flow_cfs"].item() == filled
