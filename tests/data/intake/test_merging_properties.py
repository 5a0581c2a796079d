"""Random overlapping imports, against a dictionary that keeps the rule.

Every made-up row has a `weight` of its own, which the merge does not look at, so each can be followed.
"""

import itertools

import numpy as np
import pandas as pd
import pytest

from srjpe.data.conforming import conform, empty_table
from srjpe.data.intake.merging import lay_over
from srjpe.data.intake.reading import Batch
from srjpe.data.problems import STORED, Report
from srjpe.data.readers.layouts import standard_layout
from srjpe.data.tables import TABLES

SITES = ["ubc", "lcc"]
SPELLINGS = [["RST 1", "rst-1", "Trap 1"], ["river left", "River_Left"]]
START = pd.Timestamp("2024-01-01")
MARK = {"catch": "weight", "recaptures": "weight", "trap_visits": "turbidity"}


def made_up(table, records, random, serial):
    """The rows of a file that gives these records, each a site, trap, day and trial, and its marks."""
    spelt = [random.choice(names) for names in SPELLINGS]
    rows, marks = [], {}
    for site, trap, day, trial in records:
        date = START + pd.Timedelta(days=day)
        for _ in range(1 if table == "trap_visits" else random.integers(1, 4)):
            row = {"stream": "a", "site": site, "subsite": spelt[trap], MARK[table]: next(serial)}
            row |= {"date": date, "release_id": trial, "trap_stop_date": date}
            row |= {"count": random.integers(1, 500), "fork_length": random.integers(30, 90)}
            rows.append(row | {"trap_start_date": date - pd.Timedelta(days=1)})
            marks.setdefault((site, trap, day, trial), []).append(row[MARK[table]])
    return conform(table, pd.DataFrame(rows)), marks


def some_records(table, random):
    def some(choices):
        return [
            choices[at] for at in random.permutation(len(choices))[: random.integers(1, len(choices) + 1)]
        ]

    first = random.integers(20)
    days = [
        day for day in range(first, first + random.integers(1, 15)) if day == first or random.random() < 0.8
    ]
    trials = some(["A", "B"]) if table == "recaptures" else [""]
    return list(itertools.product(some(SITES), some([0, 1]), days, trials))


def imported(tables, table, files):
    report, batches = Report(), []
    for number, rows in enumerate(files):
        origins = report.origins(f"{number}.csv", rows.index)
        batches.append(Batch(standard_layout(table), f"{number}.csv", "", {}, rows.set_axis(origins)))
    after = lay_over(tables, batches, pd.Timedelta(days=90), report)
    return after | {table: after[table].set_axis(np.full(len(after[table]), STORED))}, report


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("table", MARK)
def test_nothing_unnamed_is_lost_and_nothing_is_counted_twice(table, seed):
    random, serial = np.random.default_rng(seed), itertools.count(1)
    tables, expected = {name: empty_table(name) for name in TABLES}, {}
    for _ in range(6):
        files = [
            made_up(table, some_records(table, random), random, serial) for _ in range(random.integers(1, 3))
        ]
        tables, report = imported(tables, table, [rows for rows, _ in files])
        assert {error.check for error in report.of("error")} <= {"stray_date"}
        for _, marks in sorted(files, key=lambda file: max(day for _, _, day, _ in file[1])):
            expected |= marks
        assert sorted(tables[table][MARK[table]]) == sorted(itertools.chain(*expected.values()))
        assert tables[table].groupby("site")["subsite"].nunique().max() <= 2

    again, _ = imported(tables, table, [rows for rows, _ in files])
    assert sorted(again[table][MARK[table]]) == sorted(tables[table][MARK[table]])
    whole, _ = made_up(table, sorted(expected), random, serial)
    revised, report = imported(tables, table, [whole])
    assert report.of("error") == []
    assert sorted(revised[table][MARK[table]]) == sorted(whole[MARK[table]])


@pytest.mark.parametrize("table", ["releases", "adults", "daily_flow"])
def test_tables_with_a_key_lose_and_double_nothing(table):
    random, tables, expected = np.random.default_rng(1), {name: empty_table(name) for name in TABLES}, {}
    amount = {"releases": "number_released", "adults": "count", "daily_flow": "flow_cfs"}[table]
    for step in range(8):
        keys = random.choice(30, random.integers(1, 12), replace=False)
        site, dates = np.take(SITES, keys % 2), START + pd.to_timedelta(keys // 2, "D")
        rows = pd.DataFrame({"site": site, "stream": site, "date": dates, "date_released": dates})
        rows = rows.assign(release_id=keys // 2, year=2000 + keys // 2, data_type="redd")
        rows[amount] = 100 * step + keys + 1
        tables, report = imported(tables, table, [conform(table, rows)])
        expected |= dict(zip(keys, rows[amount], strict=True))
        assert (sorted(tables[table][amount]), report.of("error")) == (sorted(expected.values()), [])


@pytest.mark.parametrize("seed", range(10))
def test_any_row_mistyped_onto_a_stored_day_is_refused(seed):
    random, serial = np.random.default_rng(seed), itertools.count(1)
    stored, week = (
        made_up("catch", [("ubc", 0, day, "") for day in days], random, serial)[0]
        for days in (range(30), range(30, 37))
    )
    tables, _ = imported({name: empty_table(name) for name in TABLES}, "catch", [stored])
    row = random.integers(len(week))
    week.loc[row, "date"] = START + pd.Timedelta(days=random.integers(29))
    (error,) = imported(tables, "catch", [week])[1].of("error")
    assert (error.check, error.rows) == ("stray_date", (row,))
