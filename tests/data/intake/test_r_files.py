"""R's own files, as cases/reading/r-date-times/make.R wrote them."""

import shutil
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
