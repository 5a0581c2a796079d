"""A record that is corrected replaces itself, or a warning names both and says how to remove one."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srjpe.cli._remove import remove
from srjpe.data.conforming import empty_table
from srjpe.data.intake._removal import TRAP_RECORDS, Selection, to_remove
from srjpe.data.intake._twins import check_twins
from srjpe.data.intake.checks import check_tables
from srjpe.data.intake.merging import lay_over
from srjpe.data.intake.reading import Batch
from srjpe.data.problems import STORED, Report
from srjpe.data.readers.exports import EXPORTS
from srjpe.data.readers.layouts import standard_layout
from srjpe.data.tables import TABLES
from srjpe.models.weekly import WeeklySettings
from srjpe.project.intake.changes import compare
from srjpe.project.run._past import same_early_rows, same_past

CASES = Path(__file__).parent / "cases" / "correcting"
CAMP = {layout.table: layout for layout in EXPORTS if layout.source == "CAMP"}
WEEK = [12, 31, 7, 45, 22, 18, 39]
DAY = pd.Timedelta(days=1)


def typed(table, rows):
    empty = empty_table(table)
    return pd.DataFrame(rows).assign(stream="a").reindex(columns=empty.columns).astype(empty.dtypes)


def days(counts, first="2024-01-08", site="ubc", ids=None, database="", **more):
    """A row for each count, on one day after another, numbered from `ids`."""
    dates = pd.date_range(first, periods=len(counts))
    rows = pd.DataFrame({"date": dates, "site": site, "count": counts, **more})
    return rows if ids is None else rows.assign(record_id=[f"{database}{ids + n}" for n in range(len(rows))])


def edited(rows, at, **values):
    rows = rows.copy()
    for name, value in values.items():
        rows.loc[at, name] = pd.Timestamp(value) if name == "date" else value
    return rows


def visits(first="2024-01-08", number=7, site="ubc", **more):
    stops = pd.date_range(first, periods=number)
    return pd.DataFrame({"trap_start_date": stops - DAY, "trap_stop_date": stops, "site": site, **more})


def trial(id="A", day="2024-01-09", site="ubc", size=500, back=(20,), **more):
    day = pd.Timestamp(day)
    release = {"date_released": [day], "release_id": id, "site": site, "number_released": size}
    return {"releases": release, "recaptures": days(back, day.normalize() + DAY, site, release_id=id, **more)}


class Tables:
    """Merges made-up rows without reading files."""

    def __init__(self, tables=None):
        self.tables, self.report = tables or {name: empty_table(name) for name in TABLES}, Report()

    def add(self, catch=None, *, export=False, prune=False, keep_both=False, **others):
        self.report, batches = Report(), []
        for name, rows in (others if catch is None else {"catch": catch, **others}).items():
            rows = typed(name, rows)
            rows = rows.set_axis(self.report.origins(name, pd.RangeIndex(2, len(rows) + 2)))
            batches.append(Batch(CAMP[name] if export else standard_layout(name), name, "", {}, rows))
        after = lay_over(self.tables, batches, 90 * DAY, self.report, prune=prune, keep_both=keep_both)
        if not self.report.of("error"):
            self.tables = {name: rows.set_axis(np.full(len(rows), STORED)) for name, rows in after.items()}
        return self

    def holding(self, catch=None, **tables):
        """Takes rows as they are, which is quicker than a merge."""
        for name, rows in (tables if catch is None else {"catch": catch, **tables}).items():
            rows = typed(name, rows)
            self.tables[name] = pd.concat([self.tables[name], rows.set_axis(np.full(len(rows), STORED))])
        return self

    def checks(self):
        return {problem.check for problem in self.report.problems if problem.severity != "note"}

    def follow_advice(self, *checks):
        """Does what the `srjpe remove` commands in these checks' warnings do."""
        remedies = [problem.remedy for problem in self.report.problems if problem.check in checks]
        for words in re.findall(r"`srjpe remove ([^`]+)`", " ".join(remedies)):
            given = remove.make_context("remove", shlex.split(words)).params
            first, last = (pd.Timestamp(given[end]) for end in ("first", "last"))
            selection = Selection(given["site"], first, last, given["tables"], given["trap"], given["trial"])
            gone = to_remove(self.tables, selection, Report())
            self.tables = self.tables | {name: self.tables[name][~rows] for name, rows in gone.items()}
        return self

    def totals(self):
        columns = {"catch": "count", "releases": "number_released", "recaptures": "count"}
        return [self.tables[name][column].sum() for name, column in columns.items()]

    def rows(self):
        return {
            name: sorted(self.tables[name].to_csv(index=False).splitlines()[1:])
            for name in TRAP_RECORDS
            if len(self.tables[name])
        }


@pytest.mark.parametrize(
    ("case", "first", "second", "check", "totals", "advised"),
    [
        ("corrected-site-doubles", "first", "corrected", "same_record", [348, 1000, 40], [174, 500, 20]),
        ("redated-day-outside-span", "first.csv", "corrected.csv", "same_record", [213, 0, 0], [174, 0, 0]),
        ("half-a-day-lost", "week1.csv", "week2.csv", "part_of_day", [200, 0, 0], None),
        ("trials-doubled-or-lost", "first", "renumbered", "trial_renamed", [174, 900, 33], None),
        ("trials-doubled-or-lost", "first", "second-group", "same_record", [174, 1400, 39], None),
        ("trials-doubled-or-lost", "first", "trap-renamed", "trap_renamed", [174, 900, 30], None),
    ],
)
def test_the_cases(case, first, second, check, totals, advised, store):
    store.add(CASES / case / first)
    report = store.add(CASES / case / second).report
    tables = Tables(store.tables)
    tables.report = report
    assert check in tables.checks()
    assert tables.totals() == totals
    assert advised is None or tables.follow_advice(check).totals() == advised


def test_a_new_trial_under_a_stored_id_is_refused(store):
    store.add(CASES / "trials-doubled-or-lost/first")
    assert [error.check for error in store.refusals(CASES / "trials-doubled-or-lost/id-again")] == [
        "reused_id"
    ]
    assert "reused_id" in Tables().holding(**trial()).add(**trial(day="2024-01-23", back=[11])).checks()


def test_a_trial_whose_date_is_corrected():
    right = Tables().holding(**trial(day="2024-01-19"))
    assert Tables().holding(**trial()).add(**trial(day="2024-01-19")).rows() == right.rows()
    early = trial(day="2024-01-19") | {"releases": trial()["releases"]}
    assert Tables().holding(**early).add(releases=trial(day="2024-01-19")["releases"]).rows() == right.rows()


def test_prune_removes_exactly_what_was_named():
    north, south = days([12, 31, 0, 45, 22], subsite="north"), days([20, 14, 33, 9, 27], subsite="south")
    tables = Tables().holding(pd.concat([north, south])).add(north.drop([2, 3]))
    (warning,) = tables.report.problems
    assert warning.values == ("ubc north on 2024-01-10", "ubc north on 2024-01-11")
    tables.add(north.drop([2, 3]), prune=True)
    assert tables.rows() == Tables().holding(pd.concat([north.drop([2, 3]), south])).rows()


def test_a_last_day_that_was_deleted():
    tables = Tables().holding(days(WEEK)).add(days(WEEK[:-1]))
    assert tables.totals()[0] == 174
    assert tables.follow_advice("beyond_files").totals()[0] == 135
    assert Tables().holding(days(WEEK + WEEK[::-1])).add(days(WEEK)).checks() == set()


def test_the_advice_on_a_visit_that_runs_over_others():
    long = visits("2024-01-12", 1).assign(trap_start_date=pd.Timestamp("2024-01-08"))
    tables = Tables().holding(trap_visits=visits(number=4)).add(trap_visits=long).follow_advice("visit_start")
    assert sorted(tables.tables["trap_visits"]["trap_stop_date"].dt.day) == [8, 12]


def test_accepting_doubled_rows_keeps_both():
    tables = Tables().holding(days(WEEK, subsite="north"), **trial())
    assert tables.add(days(WEEK, subsite="south"), **trial("B"), keep_both=True).totals() == [348, 1000, 40]


def test_a_trap_renamed_in_the_catch_takes_its_visits_and_recaptures():
    def named(trap):
        return {"trap_visits": visits(subsite=trap), **trial(back=[1], subsite=trap)}

    tables = Tables().holding(days(WEEK, subsite="north"), **named("north")).add(days(WEEK, subsite="upper"))
    assert (
        tables.add(**named("upper")).rows()
        == Tables().holding(days(WEEK, subsite="upper"), **named("upper")).rows()
    )


def test_the_halves_of_a_day():
    morning, evening = (visits(f"2024-01-10 {hour}:00", 1) for hour in ("08", "18"))
    evening["trap_start_date"] = morning["trap_stop_date"]
    tables = Tables().holding(days([60], "2024-01-10 08:00"), trap_visits=morning)
    assert tables.add(days([25], "2024-01-10 18:00"), trap_visits=evening).totals()[0] == 85
    assert len(tables.tables["trap_visits"]) == 2
    retimed = Tables().holding(days([60], "2024-01-10 06:00")).add(days([60], "2024-01-10 18:00"))
    assert (retimed.totals()[0], retimed.checks()) == (60, set())
    assert Tables().holding(days([20, 60])).add(days([25, 45], "2024-01-09")).checks() == {"part_of_day"}


@pytest.mark.parametrize("database", ["", "CAMP 11:"])
def test_one_row_sent_again_with_its_id_joins_a_stored_day(database):
    week = days(WEEK, ids=1, database=database)
    right = edited(week, 6, date="2024-01-10")
    tables = Tables().holding(week).add(right[6:])
    assert (tables.rows(), tables.checks()) == (Tables().holding(right).rows(), {"moved"})


def test_a_record_whose_date_and_count_are_both_corrected():
    week = days(WEEK, ids=1)
    assert Tables().holding(edited(week, 6, date="2024-02-14", count=93)).add(week).totals()[0] == 174
    alone = Tables().holding(edited(week, 6, date="2024-02-14", count=93)).add(week[6:])
    assert alone.totals()[0] == 267
    assert alone.follow_advice("same_record").totals()[0] == 174


@pytest.mark.parametrize(
    ("counts", "later", "database"),
    [
        (WEEK, {"counts": [12, 31, 9, 4, 22, 1, 3], "first": "2024-01-15"}, ""),
        ([1, 0, 1, 1], {"counts": [1, 0, 1, 1], "first": "2024-01-12"}, ""),
        ([1, 0, 2, 1], {"counts": [1, 0, 2, 1], "site": "lcc"}, ""),
        ([1, 1, 1], {"counts": [1, 1, 1], "first": "2025-01-20"}, "CAMP 11:"),
        ([7], {"counts": [7], "first": "2024-01-09"}, ""),
    ],
)
def test_ids_that_restart_remove_nothing(counts, later, database):
    tables = (
        Tables().holding(days(counts, ids=1, database=database)).add(days(**later, ids=1, database=database))
    )
    assert (tables.totals()[0], tables.checks()) == (sum(counts) + sum(later["counts"]), set())


def test_each_site_may_number_its_own_rows():
    tables = Tables().holding(days([3, 4, 5, 9], ids=1)).add(days([6, 7, 8], site="lcc", ids=1))
    assert tables.add(days([9], "2024-01-11", "lcc", ids=4)).totals()[0] == 51


def test_bare_visits_move_to_another_site_with_their_catch():
    def week(site):
        return {
            "catch": days(WEEK, site=site, ids=1),
            "trap_visits": visits(site=site, record_id=list("1234567")),
        }

    assert Tables().holding(**week("ubc")).add(**week("lbc")).rows() == Tables().holding(**week("lbc")).rows()


def test_a_moved_visit_leaves_no_zero_and_a_half_moved_day_is_named():
    log = visits(number=3, record_id=["CAMP:51", "CAMP:52", "CAMP:53"])
    zero = days([0], "2024-01-10", species="chinook salmon")
    fish = days([5, 8], ids=7, database="CAMP:")
    tables = Tables().holding(
        pd.concat([fish, zero, days([3], "2024-01-09", ids=9, database="CAMP:")]), trap_visits=log
    )
    log.loc[2, "trap_stop_date"] += 30 * DAY
    tables.add(edited(fish, 1, date="2024-01-05"), trap_visits=log, export=True)
    assert sorted(tables.tables["catch"]["count"]) == [3, 5, 8]
    assert sorted(tables.follow_advice("moved").tables["catch"]["count"]) == [5, 8]


def test_a_release_whose_recaptures_move_without_it():
    tables = Tables().holding(**trial(ids=40)).add(recaptures=trial(site="lbc", ids=40)["recaptures"])
    assert tables.follow_advice("moved").totals() == [0, 0, 20]


def test_ids_hide_no_doubled_block_and_change_no_week_or_past(tmp_path):
    block = typed("catch", pd.concat([days(range(1, 11))] * 2))
    with_ids, report = (
        block.assign(record_id=pd.array([str(n) for n in range(20)], dtype="str")),
        Report(["catch"]),
    )
    check_tables(Tables().tables | {"catch": with_ids}, report)
    assert [error.check for error in report.of("error")] == ["doubled_rows"]
    assert compare({"catch": block}, {"catch": with_ids}, ["catch"], WeeklySettings()).weeks.empty
    assert same_past(block, with_ids, 2026)
    block.drop(columns="record_id").to_parquet(tmp_path / "old")
    with_ids.to_parquet(tmp_path / "new")
    assert same_early_rows(tmp_path / "old", tmp_path / "new", 2026)


def test_a_copy_that_nobody_removed_is_still_warned_of():
    tables, report = Tables().holding(days(WEEK)).add(days(WEEK, site="lbc")), Report()
    check_twins(tables.tables, report)
    assert [(problem.check, problem.count) for problem in report.problems] == [("same_record", 7)]


def ordinary_weeks(seed, weeks):
    """The checks raised by sheets of small counts from three sites, some of which repeat the week before."""
    random, tables, raised = np.random.default_rng(seed), Tables(), []
    sites = [
        days(random.poisson(random.choice([0.5, 2, 6]), 7 * weeks), site=site)
        for site in ("ubc", "lbc", "lcc")
    ]
    for week in range(weeks):
        for rows in sites:
            tables.add(rows[max(0, 7 * (week - random.integers(2))) : 7 * week + 7])
            raised += [str(problem) for problem in tables.report.problems]
    return raised


def test_ordinary_weeks_of_small_counts_raise_nothing():
    assert ordinary_weeks(0, 3) == []


MISTAKES = [
    "day",
    "every day",
    "month",
    "year",
    "week at a site",
    "day at a site",
    "trap",
    "trial's site",
    "trial's id",
    "recapture",
]


def mistaken_and_corrected(mistake, seed, ids):
    """A store that had a mistake in its second week and then the right week; and one that never had it."""
    random = np.random.default_rng([seed, MISTAKES.index(mistake)])
    counts, start = random.integers(2, 90, 14), pd.Timestamp("2024-01-01") + int(random.integers(90)) * DAY
    catch = days(counts, start, ids=1 if ids else None, subsite="north")
    back = random.choice(np.arange(2, 30), 2, replace=False)
    right = {
        "catch": catch[7:],
        **trial("T2", start + 8 * DAY, back=back, ids=31 if ids else None, subsite="north"),
    }
    wrong, at = dict(right), int(random.integers(7, 14))
    date = catch["date"][at]
    slips = {
        "day": start + 14 * DAY,
        "month": date + pd.DateOffset(months=1),
        "year": date - pd.DateOffset(years=1),
    }
    if mistake in slips:
        wrong["catch"] = edited(right["catch"], at, date=slips[mistake])
    elif mistake == "every day":
        wrong["catch"] = right["catch"].assign(date=right["catch"]["date"] + DAY)
    elif mistake == "week at a site":
        wrong["catch"] = right["catch"].assign(site="lbc")
    elif mistake in ("day at a site", "trap"):
        wrong["catch"] = edited(
            right["catch"], at, **{"subsite": "south"} if mistake == "trap" else {"site": "lbc"}
        )
    elif mistake == "recapture":
        wrong["recaptures"] = edited(right["recaptures"], 1, date=start + 40 * DAY)
    else:
        change = {"site": "lbc"} if mistake == "trial's site" else {"release_id": "T9"}
        wrong |= {name: pd.DataFrame(right[name]).assign(**change) for name in ("releases", "recaptures")}
    sent = ["catch"] if wrong["catch"] is not right["catch"] else ["releases", "recaptures"]
    stores = [Tables().holding(catch=catch[:7]).holding(**week) for week in (wrong, right)]
    return stores[0].add(**{name: right[name] for name in sent}), stores[1]


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_corrected_mistake_leaves_no_trace_or_advice_that_removes_it(mistake, ids):
    corrected, clean = mistaken_and_corrected(mistake, 0, ids)
    if not ids:
        corrected.follow_advice("same_record")
    assert corrected.rows() == clean.rows()


@pytest.mark.parametrize(("accept", "fish"), [((), 174), (("doubled_rows",), 348)])
def test_an_import_keeps_both_traps_when_told_to(accept, fish, store, write):
    for trap in ("north", "south"):
        text = days(WEEK, subsite=trap)[["date", "site", "subsite", "count"]].to_csv(index=False)
        store.add(write("catch.csv", text), accept=accept)
    assert store.tables["catch"]["count"].sum() == fish
