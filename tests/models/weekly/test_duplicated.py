"""Catch records that stand under two sites are found, counted and told to the reader."""

import pandas as pd
import pytest

from srjpe.data.duplicated import duplicated_days
from srjpe.data.intake.checks import check_tables
from srjpe.data.problems import Report
from srjpe.data.schemas import conform, empty_table
from srjpe.data.tables import TABLES
from srjpe.models.method import METHODS
from srjpe.models.weekly import WeeklySettings, add_duplicated, count_catch, summarise_catch
from srjpe.pipelines.data_engineering.nodes import sum_catch


def fish(site, days, lengths=range(35, 40)):
    rows = [(f"2023-01-{day:02}", length, day) for day in days for length in lengths]
    return pd.DataFrame(rows, columns=["date", "fork_length", "count"]).assign(stream=site, site=site)


def catch(*parts):
    return conform("catch", pd.concat(parts, ignore_index=True))


SHARED = catch(
    fish("alder", [1, 2, 3, 4]),
    fish("birch", [1, 2, 3]).iloc[::-1],
    fish("alder", [9], [40]),
    fish("birch", [9], [40]),
    fish("cedar", [9], [40]),
)


def test_the_shared_days_are_counted_whatever_the_order_of_their_rows():
    cutoffs = empty_table("yearling_cutoffs")
    weeks = add_duplicated(
        count_catch(SHARED, cutoffs), SHARED, summarise_catch(SHARED, cutoffs, WeeklySettings())[0]
    )
    assert weeks[["site", "week", "count", "count_duplicated"]].to_numpy().tolist() == [
        ["alder", 1, 50, 30],
        ["alder", 2, 9, 9],
        ["birch", 1, 30, 30],
        ["birch", 2, 9, 9],
        ["cedar", 2, 9, 0],
    ]


@pytest.mark.parametrize(
    "parts",
    [
        (fish("alder", range(1, 20), [35, 36]), fish("birch", range(1, 20), [35, 36])),
        (fish("alder", [1, 2]), fish("birch", [1, 2])),
        (fish("alder", [1, 2, 3]), fish("birch", [1, 2, 3], range(36, 41))),
    ],
    ids=["small catches", "two days", "other lengths"],
)
def test_what_may_be_chance_is_not_called_a_copy(parts):
    assert duplicated_days(catch(*parts)).empty


@pytest.mark.parametrize(("method", "fish_counted"), [("default", 62), ("program_2026", 98)])
def test_shared_days_are_counted_once_unless_the_method_is_the_programmes(method, fish_counted):
    flow = pd.DataFrame({"site": ["alder", "birch", "cedar"], "run_year": 2023, "week": 1, "flow_cfs": 100.0})
    rows = SHARED.assign(count=SHARED["count"].replace(9, 6))
    weeks = sum_catch(
        rows,
        empty_table("trap_visits"),
        empty_table("yearling_cutoffs"),
        flow,
        WeeklySettings(),
        METHODS[method],
    )[0]
    assert (weeks["count_recorded"].sum(), weeks["count"].sum()) == (98, fish_counted)
    assert weeks.query("site == 'cedar'")["count"].sum() == 6


def test_the_import_warns_of_the_rows():
    report = Report()
    rows = SHARED.set_axis(report.origins("catch.csv", SHARED.index + 2))
    check_tables({name: empty_table(name) for name in TABLES} | {"catch": rows}, report)
    assert [(found.severity, found.count) for found in report.problems if found.check == "copied_days"] == [
        ("warning", 32)
    ]
