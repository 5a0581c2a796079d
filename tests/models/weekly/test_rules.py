"""Each rule of the weekly tables, on a case small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from srjpe.data.schemas import conform, empty_table
from srjpe.models.weekly import (
    WeeklySettings,
    count_catch,
    hours_fished,
    measured_lengths,
    sum_trials,
    weekly_catch_table,
    weekly_flow,
)


def table(name, **columns):
    return conform(name, pd.DataFrame({"stream": "creek", "site": "ford"} | columns))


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
    assert sum_trials(releases, blank)["recaptured"].tolist() == [7, 0, 0]
    counted = sum_trials(releases, blank, WeeklySettings(keep_uncounted_releases=False))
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


def test_traps_with_catch_and_no_visit_fished_all_week():
    catch = table("catch", date=["2023-01-02", "2023-01-09", "2023-01-10"], subsite=["a", "a", "b"], count=1)
    assert hours([("01-01", "01-02")], catch) == {1: 24, 2: 336}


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
    weekly = weekly_catch_table(count_catch(catch, CUTOFFS), hours_fished(visits, catch), flow).set_index(
        "week"
    )
    # Week 3 was not sampled. Week 4 logged 0 hours and takes the mean. Week 2 takes other years' flow.
    np.testing.assert_array_equal(weekly.loc[[1, 2, 3, 4], "count"], [5, 0, np.nan, 7])
    np.testing.assert_array_equal(weekly.loc[[1, 2, 3, 4], "hours_fished"], [24, 72, np.nan, 48])
    assert weekly.loc[[50, 1, 2], "flow_cfs"].tolist() == [50, 100, 300]
    assert weekly.loc[[50, 1, 2], "flow_filled"].tolist() == [False, False, True]
