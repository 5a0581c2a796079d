"""Which fish are yearlings, and to which season and brood they belong."""

import numpy as np
import pandas as pd
import pytest
from yearling_creek import CUTOFFS, NO_VISITS, SITES, catch_rows

from srjpe.data.calendar import Season, run_year_of
from srjpe.errors import SrjpeError
from srjpe.models._yearlings import fish, weeks
from srjpe.models._yearlings.estimating import choose_traps
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.data_engineering.nodes import sum_catch

USUAL = YearlingSettings()


def one_day(*rows):
    catch = pd.concat(
        [catch_rows(["2020-11-20"], [n], [mm], **more) for n, mm, more in rows], ignore_index=True
    )
    return fish.yearling_days(catch, CUTOFFS, WeeklySettings(), USUAL).iloc[0]


def test_clipped_fish_adults_and_other_runs_are_told_from_yearlings():
    day = one_day(
        (3, 61, {}),
        (2, 250, {"run": "spring"}),
        (100, 60, {}),
        (7, 110, {"adipose_clipped": True}),
        (5, 110, {"run": "late fall"}),
        (1, 700, {}),
        (4, 110, {"species": "steelhead"}),
    )
    assert day[["fish", "yearlings", "other_run", "too_long"]].tolist() == [122, 5, 5, 1]


@pytest.mark.parametrize(
    ("large", "small", "plus_count", "stage", "added"),
    [
        (53, 0, 321, "not recorded", 321),
        (30, 10, 20, "not recorded", 15),
        (20, 106, 2711, "not recorded", 0),  # picked out from among fry
        (2, 0, 32116, "not recorded", 0),  # and here no fry was measured
        (10, 0, 50, "button-up fry", 0),
        (0, 50, 4, "yearling", 4),
        (0, 0, 9, "not recorded", 0),
    ],
)
def test_unmeasured_fish_count_only_where_most_of_the_measured_were_yearlings(
    large, small, plus_count, stage, added
):
    day = one_day((large, 95, {}), (small, 36, {}), (plus_count, np.nan, {"life_stage": stage}))
    assert (day["yearlings"], day["unmeasured"]) == (large + added, added)


@pytest.mark.parametrize(
    ("day", "run_year"),
    {
        **{"2020-09-30": 2021, "2020-10-01": 2021, "2020-11-03": 2021, "2020-11-05": 2021},
        **{"2020-12-31": 2021, "2021-01-01": 2021, "2021-06-03": 2021, "2021-07-10": 2021},
        **{"2021-09-01": 2022, "2021-09-30": 2022, "2021-10-01": 2022},
    }.items(),
)
def test_a_yearling_belongs_to_the_brood_of_the_autumn_before_its_summer(day, run_year):
    found = weeks.nearest_season(pd.Series(pd.to_datetime([day])), USUAL.season).item()
    assert (found, USUAL.brood_year(found)) == (run_year, run_year - 2)


@pytest.mark.parametrize(
    ("first", "last", "day"),
    [
        (36, 26, "2020-09-10"),
        (45, 22, "2020-11-20"),
        (1, 22, "2021-03-01"),
        (36, 52, "2020-12-01"),
        (36, 43, "2020-10-01"),
    ],
)
def test_the_brood_does_not_depend_on_the_season_that_is_chosen(first, last, day):
    settings = YearlingSettings(season={"first_week": first, "last_week": last})
    assert settings.brood_year(run_year_of(pd.Series(pd.to_datetime([day])), settings.season).item()) == 2019


def weekly(catch, summed=None):
    flow = pd.DataFrame({"site": "alder", "run_year": [2021], "week": [1], "flow_cfs": [100.0]})
    table = sum_catch(catch, NO_VISITS, CUTOFFS, flow, WeeklySettings())[0]
    days = fish.yearling_days(catch, CUTOFFS, WeeklySettings(), USUAL)
    days = days.assign(counted=days["yearlings"], set_aside=0.0)
    summed = days.loc[days["date"].isin(summed if summed is not None else []), ["site", "date", "fish"]]
    trials = pd.DataFrame(columns=["site", "run_year", "week", "released", "recaptured"])
    table = weeks.in_run_years(table, Season(), USUAL.season)
    found = weeks.yearling_weeks(table, days, summed, trials, pd.Series(dtype=float), USUAL.season)
    return found.dropna(subset="count").set_index(["site", "run_year", "week"])


def test_days_with_no_fish_are_made_up_only_in_a_season_that_lacks_them():
    dates = ["2021-01-01", "2021-01-02", "2021-01-08", "2021-01-09", "2021-01-15"]
    lacking = catch_rows(dates, [1, 5, 1, 1, 101], 95)
    # Means of 3, 1 and 101 on the days with fish.
    assert weekly(lacking)["days_fished"].tolist() == pytest.approx([3, 7, 1.01])
    assert weekly(lacking)["hours_fished"].tolist() == pytest.approx([72, 168, 24.24])
    whole = pd.concat([lacking, catch_rows(["2021-01-22", "2021-01-23"], 0, np.nan)], ignore_index=True)
    assert weekly(whole)["days_fished"].tolist() == [2, 2, 1, 2]


def test_a_blank_week_was_fished_only_where_the_records_near_it_are_of_single_fish():
    found = weekly(catch_rows(["2021-01-15", "2021-01-29", "2021-04-02", "2021-04-16"], [1, 1, 9, 9], 95))
    by_week = found.loc["alder", 2021]
    assert by_week["count"].to_dict() == {1: 0, 2: 0, 3: 1, 4: 0, 5: 1, 6: 0, 7: 0, 14: 9, 16: 9}
    assert by_week.loc[4, ["hours_fished", "days_added", "days_recorded"]].tolist() == [168, 7, 0]


def test_a_summed_catch_is_counted_once_and_october_joins_the_winter_after_it():
    dates = pd.date_range("2020-10-20", "2020-11-30")
    alder = catch_rows(dates, 11, 95)
    found = weekly(pd.concat([alder, alder.assign(site="birch")], ignore_index=True), dates)
    assert set(found.index.get_level_values("run_year")) == {2021}
    assert found["count_recorded"].sum() == 2 * 11 * len(dates)
    assert found["count"].sum() == pytest.approx(11 * len(dates), abs=4)  # a week's halves are rounded


def test_a_trial_has_the_length_of_its_release_or_else_of_its_recaptures():
    releases = pd.DataFrame(
        {"site": "alder", "release_id": [*"abcde"], "median_fork_length_released": [37, 80, None, None, 40]}
    ).assign(number_released=100)
    back = pd.DataFrame({"site": "alder", "release_id": [*"cce"], "count": 1, "fork_length": [90, 100, 120]})
    assert fish.count_trials(releases, back, USUAL).loc["alder"].tolist() == [5, 4, 2, 60]


def test_a_site_that_cannot_be_estimated_is_refused_by_name():
    with pytest.raises(SrjpeError, match=r"yearlings\.sites names 'aldr'.*choose from: alder"):
        choose_traps(SITES, catch_rows(["2021-01-01"], 1, 95), CUTOFFS, YearlingSettings(sites="Aldr"))


def test_a_sites_table_with_no_forecast_order_has_its_yearlings_estimated():
    sites = SITES.assign(forecast_order=np.nan, headline=False, upper_site=None)
    traps = choose_traps(sites, catch_rows(["2021-01-01"], 1, 95), CUTOFFS, USUAL)
    assert traps[["site", "wanted"]].to_numpy().tolist() == [["alder", True]]
