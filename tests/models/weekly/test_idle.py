"""A day on which no trap fished, or no catch was counted, is not a day with no fish."""

import pandas as pd
import pytest

from srjpe.data.schemas import conform, empty_table
from srjpe.models.method import METHODS
from srjpe.models.weekly import WeeklySettings, idle_days, weekly_flow
from srjpe.pipelines.data_engineering.nodes import sum_catch

DAYS = pd.date_range("2023-01-01", periods=7)
FOURTH = DAYS.day == 4


def table(name, **columns):
    return conform(name, pd.DataFrame({"stream": "creek", "site": "ford"} | columns))


def visits(**on_the_fourth):
    rows = pd.DataFrame({"trap_start_date": DAYS - pd.Timedelta(days=1), "trap_stop_date": DAYS})
    for column, value in on_the_fourth.items():
        rows.loc[FOURTH, column] = value
    return table("trap_visits", **rows)


def catch(usual=5, fourth=0):
    return table("catch", date=DAYS, count=[fourth if day else usual for day in FOURTH])


def week(log, fish, method="default", **settings):
    flow = weekly_flow(empty_table("environment"), empty_table("site_lookup"))
    cutoffs = table("yearling_cutoffs", month=[1], day=2, cutoff=60)
    weeks, *_ = sum_catch(fish, log, cutoffs, flow, WeeklySettings(**settings), METHODS[method])
    return weeks.query("week == 1").iloc[0]


@pytest.mark.parametrize(
    ("visit", "reason"),
    [
        ({"trap_functioning": "Trap not in service"}, "not fishing"),
        ({"visit_type": "start trapping"}, "not fishing"),
        ({"fish_processed": "no catch data; fish released"}, "not fishing"),
        ({"trap_start_date": pd.NaT}, "no sample"),
    ],
)
def test_an_idle_day_adds_no_hours_and_is_counted(visit, reason):
    assert idle_days(visits(**visit), catch()).to_numpy().tolist() == [["ford", DAYS[3], reason]]
    assert week(visits(**visit), catch())[["count", "hours_fished", "days_idle"]].tolist() == [30, 144, 1]
    assert idle_days(visits(**visit), catch(fourth=1)).empty


@pytest.mark.parametrize("choice", [{"method": "program_2026"}, {"keep_idle_days": True}])
def test_the_programme_counts_an_idle_day_as_fished(choice):
    row = week(visits(trap_functioning="trap not in service"), catch(), **choice)
    assert row[["hours_fished", "days_idle"]].tolist() == [168, 0]


def test_an_empty_trap_that_was_fishing_is_evidence():
    assert idle_days(visits(), catch()).empty
    assert idle_days(visits(trap_start_date=pd.NaT, rpm_end=3.0), catch()).empty
    both = pd.concat([visits(trap_functioning="trap not in service"), visits().assign(subsite="second")])
    assert idle_days(both.reset_index(drop=True), catch()).empty


def test_a_blank_start_means_nothing_where_crews_never_log_one():
    assert idle_days(table("trap_visits", trap_start_date=pd.NaT, trap_stop_date=DAYS), catch()).empty


def test_no_fish_between_two_large_catches_was_not_counted_unless_they_were_held_over():
    assert idle_days(visits(), catch(usual=50))["reason"].tolist() == ["between large catches"]
    assert idle_days(visits(), catch(usual=49)).empty
    assert idle_days(visits(fish_processed="no catch data; fish left in live box"), catch(usual=50)).empty
