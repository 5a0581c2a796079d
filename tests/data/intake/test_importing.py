"""Adding to the stored data, and looking at its versions."""

import contextlib

import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.data.schemas import SCHEMAS, conform
from srjpe.errors import SrjpeError

JANUARY = [("2024-01-02", 10), ("2024-01-09", 20), ("2024-01-16", 30), ("2024-01-23", 40)]
REVISED = [("2024-01-09", 25), ("2024-01-23", 40), ("2024-01-30", 50)]


def counts(catch, site="deer creek"):
    return catch[catch["site"] == site].sort_values("date")["count"].tolist()


def test_the_same_rows_twice_change_nothing(desk, catch_file):
    desk.add(catch_file("a.csv", JANUARY))
    assert "Nothing changed" in desk.run("import", catch_file("b.csv", JANUARY[::-1])).output
    assert len(desk.versions()) == 1
    SCHEMAS["catch"].validate(desk.table("catch"))


def test_a_pruning_file_replaces_its_span_at_its_site(desk, catch_file, tmp_path):
    desk.add(catch_file("deer.csv", JANUARY), catch_file("mill.csv", JANUARY, "mill creek"))
    revised = catch_file("revised.csv", REVISED)
    preview = desk.run("import", revised, "--prune", "--dry-run", "--changes", tmp_path / "dry.csv")
    assert len(desk.versions()) == 1
    assert "deer creek 2024 2 2024-01-08 changed fish 20 25" in " ".join(preview.output.split())
    weeks = pd.read_csv(tmp_path / "dry.csv").fillna(-1)
    assert weeks[["week", "change", "before", "after"]].to_numpy().tolist() == [
        [2, "changed", 20, 25],
        [3, "removed", 30, -1],
        [5, "added", -1, 50],
    ]

    desk.run("import", revised, "--prune", "--note", "second look")
    assert counts(desk.table("catch")) == [10, 25, 40, 50]
    assert counts(desk.table("catch"), "mill creek") == [10, 20, 30, 40]
    first, second = desk.versions()
    assert counts(desk.workspace.raw_store().load("catch", first)) == [10, 20, 30, 40]
    assert f"2  {second.id}  second look" in desk.run("versions").output
    for which in ([], ["1", "2"], [first.id]):
        desk.run("diff", *which, "--changes", tmp_path / "diff.csv")
        assert (tmp_path / "diff.csv").read_bytes() == (tmp_path / "dry.csv").read_bytes()
    assert "no data version 7" in desk.run("diff", "7").output


def test_a_season_between_the_files_seasons_is_kept_unless_the_table_is_replaced(desk, catch_file):
    desk.add(catch_file("a.csv", JANUARY))
    around = catch_file("b.csv", [("2023-01-05", 1), ("2025-01-05", 2)])
    desk.add(around, prune=True)
    assert counts(desk.table("catch")) == [1, 10, 20, 30, 40, 2]
    desk.add(around, replace=True)
    assert counts(desk.table("catch")) == [1, 2]


def test_overlapping_files_are_not_added_up(catch_file, read, problems):
    proposal = read(catch_file("newer.csv", REVISED), catch_file("older.csv", JANUARY))
    assert counts(proposal.after["catch"]) == [10, 25, 30, 40, 50]
    assert problems(proposal, "overlap")[0].rows == (3,)


def test_other_tables_are_updated_by_key(desk, write):
    header = "year,stream,data_type,count\n"
    desk.add(write("a.csv", f"{header}2020,deer creek,redd,5\n2021,deer creek,redd,6\n"))
    desk.add(write("b.csv", f"{header}2021,Deer Creek,Redd,60\n2022,deer creek,redd,7\n"))
    assert desk.table("adults")["count"].tolist() == [5, 60, 7]
    twice = desk.add(write("c.csv", header + "2023,deer creek,redd,8\n" * 2))
    assert [(error.check, error.rows) for error in twice.report.of("error")] == [("duplicate", (3,))]


def test_a_sites_table_adds_a_site_or_starts_another_river(write, read, catch_file):
    added = read(write("sites.csv", "site,tributary\nnew ford,deer creek\n")).after["sites"]
    assert {"ubc", "new ford"} < set(added["site"])
    other = read(write("sites.csv", "site,tributary\nford,elk river\n"), catch_file("c.csv", JANUARY, "ford"))
    assert other.after["sites"]["site"].tolist() == ["ford"]
    assert set(other.after["catch"]["stream"]) == {"elk river"}


def test_one_bad_file_stores_nothing(desk, catch_file):
    good, bad = catch_file("good.csv", JANUARY), catch_file("bad.csv", [("2024-01-02", -1)], "ubc")
    assert desk.run("import", good, bad).exit_code == 1
    assert desk.versions() == []


def test_the_example_never_mixes_with_imported_data(desk):
    rows = pd.DataFrame({"date": ["2024-01-02"], "stream": "battle creek", "site": "ubc", "count": 3})
    example = desk.workspace.example_store()
    example.commit({"catch": conform("catch", rows)}, "simulated", [])
    with pytest.raises(SrjpeError, match="simulated example"):
        desk.add(example.root / "catch.parquet")
    assert desk.add(desk.workspace.root).version is None


def test_validate_needs_no_workspace(catch_file, tmp_path):
    path = catch_file("catch.csv", JANUARY, "Parrott-Phelan")
    with contextlib.chdir(tmp_path):
        assert CliRunner().invoke(main, ["validate", str(path)]).exit_code == 0


def test_a_report_never_overwrites_its_input(desk, catch_file):
    path = catch_file("catch.csv", JANUARY)
    before = path.read_bytes()
    assert desk.run("validate", path, "--report", path).exit_code == 1
    assert desk.run("validate", path.parent, "--report", path).exit_code == 1
    assert path.read_bytes() == before
