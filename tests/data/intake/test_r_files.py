"""R's own files, as the make.R beside them wrote them."""

import shutil
import tracemalloc
from datetime import datetime

import pandas as pd
import pytest

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.readers.formats import Opener

TIMES = [pd.Timestamp("2024-01-14 18:00"), None, pd.Timestamp("2024-07-01 23:30")]
KINDS = {
    "sequence": [1, 2, 3],
    "whole": [7, None, -2],
    "number": [1, 2, 3.5],
    "text": ["Pe\u00f1a", None, "Pe\u00f1a"],
    "digits": ["10", None, "3"],
    "factor": ["b", None, "a"],
    "flag": [True, None, False],
    "day": [time and time.normalize() for time in TIMES],
    "pacific": TIMES,
    "utc": TIMES,
    "span": [5400, None, 32400],
    "fields": TIMES,
    "list": [1, "a", None],
}


@pytest.fixture
def folder(cases):
    return cases / "r-date-times"


def tables(path):
    return [
        {name: [None if pd.isna(cell) else cell for cell in cells] for name, cells in sheet.cells.items()}
        for sheet in Opener([], IntakeSettings()).sheets(path, path.name)
    ]


def test_each_kind_of_column_in_both_versions_of_the_format(folder):
    assert tables(folder / "kinds.rds") == [KINDS]
    assert tables(folder / "kinds.rda") == [KINDS, {"V1": [1, 2], "V2": [3, 4], "V3": [5, 6]}]


def test_text_that_fills_many_windows(folder):
    (table,) = tables(folder / "long.rds")
    assert table["text"] == ["", None, "fry", "silvery parr", "x" * 300] * 20000
    assert table["row"] == list(range(1, 100001))


def test_long_runs_of_one_text_end_where_they_should(cases):
    (table,) = tables(cases / "r-columns" / "runs.rds")
    runs = [("mill", 9000), ("mill creek", 255), (None, 9000), ("", 9000), ("deer", 1), ("mill", 12000)]
    assert table["site"] == [text for text, times in runs for _ in range(times)]


def test_times_keep_the_clock_of_their_zone(folder, store):
    store.add(folder / "first")
    assert store.catch("mill creek") == {2: 50}


def test_times_with_no_zone_take_the_computers_with_a_warning(folder, store, problems):
    proposal = store.add(folder / "zoneless.rds")
    assert store.tables["catch"]["date"].tolist() == [datetime.fromtimestamp(1705255200)]
    assert problems(proposal, "time_zone")[0].column == "date"


def test_an_object_that_is_no_table_does_not_stop_its_folder(folder, store, tmp_path):
    assert "holds no data frame" in str(store.refusals(folder / "list.rds")[0])
    for name in ("list.rds", "week.rda"):
        shutil.copy(folder / name, tmp_path)
    assert "list.rds" in str(store.add(tmp_path).report.of("warning")[0])
    assert store.tables["catch"]["count"].tolist() == [1200, 3]


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("array1d_clip", "adipose_clipped", [True, True, False, False, True, False]),
        ("clip_list", "adipose_clipped", [True, True, False, False, True, False]),
        ("haven_flag", "adipose_clipped", [False, False, False, True, False, False]),
        ("array1d_fl", "fork_length", [35, None, 41.5, 38, None, 60]),
    ],
)
def test_arrays_lists_and_labels_are_read_as_r_shows_them(name, column, expected, cases, store):
    store.add(cases / "r-columns" / f"{name}.rds")
    assert [None if pd.isna(cell) else cell for cell in store.tables["catch"][column]] == expected


def test_a_count_that_is_declared_missing_is_refused_as_blank(cases, store):
    (error,) = store.refusals(cases / "r-columns" / "haven_user_na.rds")
    assert (error.rows, error.column, "blank" in error.text) == ((4,), "count", True)


def test_every_column_is_read_or_named(cases):
    path = cases / "r-columns" / "shapes.rds"
    assert tables(path) == [
        {
            "scaled": [1.5, None, 3],
            "names": ["a", None, "c"],
            "numbers": [1, None, 2.5],
            "days": [pd.Timestamp("2024-01-02"), None, pd.Timestamp("2024-01-03")],
            "words": ["fry", None, "parr"],
            "run": ["spring", None, 3],
            "count": [0, 0, None],
            "fork_length": [35, 998, None],
            "dead": [1, 0, 0],
            "site": ["mill creek", None, "mill creek"],
            "Stage": ["parr", "fry", None],
        }
    ]
    (sheet,) = Opener([], IntakeSettings()).sheets(path, path.name)
    assert sheet.unreadable == {
        "wide": "a matrix of 2 columns",
        "several": "a list with several values in a row",
        "nested": "a table of its own",
        "deep": "a list of lists",
        "complex": "neither numbers nor text",
    }
    lengths, flags = sheet.cautions
    assert "fork_length (998 = not measured)" in lengths
    assert "dead (1 = lost, 0 = found)" in flags


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("cols1001", "columns"),
        ("many_rows", "rows"),
        *((name, "unpacked_mb") for name in ("many_cells", "many_texts", "many_items")),
    ],
)
def test_limits_are_held_before_any_column_is_built(name, limit, cases):
    tracemalloc.start()
    try:
        (error,) = Opener([], IntakeSettings()).sheets(cases / "r-columns" / f"{name}.rds", name)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f"intake.limits.{limit}" in str(error)
    assert peak < 100e6
