"""Days that are stored and not counted: those of a fyke alone, and of visits that the crew excluded."""

import pandas as pd
import pytest

from srjpe.data.conforming import empty_table
from srjpe.errors import SrjpeError
from srjpe.models import weekly
from srjpe.pipelines.data_engineering.nodes import sum_catch

FYKE, SCREW = "okie dam fyke trap", "okie dam 1"


def table(name, rows):
    empty = empty_table(name)
    rows = pd.DataFrame(rows).assign(site="okie dam", stream="butte creek")
    return rows.reindex(columns=empty.columns).astype(empty.dtypes.to_dict())


def caught(day, trap, count, **more):
    return {"date": f"2024-01-{day:02}", "subsite": trap, "count": count, "fork_length": 35.0, **more}


def visit(day, trap, **more):
    return {"trap_stop_date": f"2024-01-{day:02}", "subsite": trap, **more}


def weeks(catch, visits=None, **settings):
    visits = table("trap_visits", visits) if visits else empty_table("trap_visits")
    flow = pd.DataFrame({"site": ["okie dam"], "run_year": 2024, "week": 2, "flow_cfs": 300.0})
    tables = table("catch", catch), visits, empty_table("yearling_cutoffs"), flow
    return sum_catch(*tables, weekly.WeeklySettings(**settings))[0].set_index("week")


DAYS = [
    *(caught(8, SCREW, 10), caught(8, FYKE, 20)),
    *(caught(9, SCREW, 0), caught(9, FYKE, 4)),
    *(caught(10, FYKE, 100), caught(16, FYKE, 7)),
]


def test_a_day_of_the_fyke_alone_is_shown_and_not_counted(caplog):
    found = weeks(DAYS)
    assert found.loc[2, ["count", "fyke_only", "hours_fished"]].tolist() == [34, 100, 96]
    assert pd.isna(found.loc[3, "count"])
    assert found.loc[3, "fyke_only"] == 7
    assert "107 fish are not counted" in caplog.text


def test_the_rule_can_be_turned_off_or_given_another_trap():
    assert weeks(DAYS, drop_days_with_only=[])["count"].dropna().to_dict() == {2: 134, 3: 7}
    days = [*DAYS, caught(11, SCREW, 1000)]
    assert weeks(days, drop_days_with_only=["Okie Dam 1"]).loc[2, "count"] == 134


def test_the_functions_of_the_weekly_tables_follow_the_rule_too():
    catch, cutoffs = table("catch", DAYS), empty_table("yearling_cutoffs")
    assert weekly.count_catch(catch, cutoffs)["count"].tolist() == [34]
    assert weekly.measured_lengths(catch, cutoffs)["count"].sum() == 34
    assert weekly.hours_fished(empty_table("trap_visits"), catch)["hours_fished"].tolist() == [96]


def test_logged_hours_stay_as_they_do_in_the_programmes_tables():
    log = [visit(day, FYKE, trap_start_date=f"2024-01-{day - 1:02}") for day in (8, 9, 10)]
    assert weeks(DAYS, log).loc[2, "hours_fished"] == 72


def test_the_programmes_own_table_is_taken_as_it_is():
    assert weeks([*DAYS, caught(17, FYKE, 1, julian_week=3)]).loc[3, "count"] == 1


def test_the_fyke_alone_is_refused_with_a_remedy():
    with pytest.raises(SrjpeError, match="drop_days_with_only"):
        weeks(DAYS[-2:])


@pytest.mark.parametrize(
    ("second", "keep", "expected"),
    [("b", True, [133, 0, 144]), ("b", False, [33, 100, 120]), ("not in the log", False, [23, 110, 96])],
)
def test_an_excluded_visit_takes_its_traps_day_with_it(second, keep, expected):
    catch = [caught(8, "a", 1), caught(9, "a", 100), caught(10, "a", 2)]
    catch += [caught(day, second, 10) for day in (8, 9, 10)]
    log = [visit(day, trap, include=(day, trap) != (9, "a")) for day in (8, 9, 10) for trap in "ab"]
    found = weeks(catch, log, keep_excluded_visits=keep)
    assert found.loc[2, ["count", "excluded", "hours_fished"]].fillna(0).tolist() == expected
