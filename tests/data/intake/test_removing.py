"""`srjpe remove` takes out what it is asked to, and no more."""

import pandas as pd
import pytest

from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.project.intake import remove_records

WEEK = "2024-01-08", "2024-01-14"


@pytest.fixture
def stored(desk):
    place = {"stream": "mill creek", "site": "mill creek"}
    dates = ["2024-01-07", "2024-01-08", "2024-01-14 18:00", "2024-01-15"]
    tables = {
        "catch": {"date": dates, "count": [1, 2, 4, 8], "subsite": ["north", "north", None, "north"]},
        "releases": {"date_released": dates[::2], "release_id": ["A", "B"], "number_released": [100, 200]},
        "recaptures": {
            "date": dates[1:],
            "release_id": ["A", "B", "B"],
            "count": [5, 6, 7],
            "subsite": "north",
        },
        "daily_flow": {"date": [day[:10] for day in dates], "flow_cfs": 50},
    }
    tables = {name: conform(name, pd.DataFrame(rows | place)) for name, rows in tables.items()}
    elsewhere = tables["catch"].assign(site="deer creek", count=1000.0, fork_length=[40, 40, 40, 7])
    tables["catch"] = pd.concat([tables["catch"], elsewhere])
    desk.workspace.raw_store().commit(tables, "first", ["a warning that no longer holds"])
    return desk


def test_a_week_goes_with_whole_trials_and_comes_back(stored):
    words = "remove", "--site", "Mill Creek RST", "--from", WEEK[0], "--to", WEEK[1]
    assert "dry run" in stored.run(*words, "--dry-run").output
    assert len(stored.versions()) == 1
    output = " ".join(stored.run(*words).output.split())
    assert "catch 2 6 releases 1 200 recaptures 2 13" in output
    assert "kept 5 recaptures of trial A" in output
    assert [stored.table(name)["count"].sum() for name in ("catch", "recaptures")] == [4009, 5]
    first, removal = stored.versions()
    assert "catch, 1 row: the fork length is under 20 or over 300 mm" in removal.warnings
    assert first.warnings[0] not in removal.warnings
    assert stored.workspace.raw_store().withdraw().tables == first.tables


@pytest.mark.parametrize(
    ("options", "removed", "warned"),
    [
        ({"trap": "North"}, {"catch": 1, "recaptures": 2}, 2),
        ({"trap": "not recorded"}, {"catch": 1}, 0),
        ({"trial": "b"}, {"releases": 1, "recaptures": 2}, 0),
        ({"tables": ["recaptures"], "trial": "B"}, {"recaptures": 1}, 1),
        ({"tables": ["daily_flow"]}, {"daily_flow": 2}, 0),
    ],
)
def test_it_can_be_narrowed(options, removed, warned, stored, problems):
    removal = remove_records(stored.workspace, "mill creek", *WEEK, dry_run=True, **options)
    assert dict(removal.removed[["table", "rows"]].to_numpy().tolist()) == removed
    assert len(problems(removal, "part_of_trial")) == warned


def test_what_matches_nothing_is_an_error(stored):
    for site, dates, options, message in [
        ("mil creak", WEEK, {}, "nearest is 'mill creek'"),
        ("mill creek", WEEK[::-1], {}, "is after --to"),
        ("mill creek", WEEK, {"trap": "south"}, 'traps are: north, "not recorded"'),
        ("mill creek", WEEK, {"trial": "C"}, "no trial 'C'"),
        ("mill creek", WEEK, {"trial": "A"}, "only recaptures"),
        ("mill creek", WEEK, {"tables": ["adults"]}, "Give one of catch"),
        ("mill creek", WEEK, {"tables": ["catch"], "trial": "A"}, "belong to no trial"),
        ("mill creek", ("2023-01-08", "2023-01-14"), {}, "nearest is on 2024-01-07"),
    ]:
        with pytest.raises(SrjpeError, match=message):
            remove_records(stored.workspace, site, *dates, **options)
    assert len(stored.versions()) == 1
