from pathlib import Path

import pytest

from srjpe.data.tables import TABLES
from srjpe.data.templates import template

CASE = Path(__file__).parent / "cases" / "merging" / "withdrawn-import"


def test_undo_goes_back_one_import_at_a_time_and_deletes_nothing(desk):
    store = desk.workspace.raw_store()
    assert desk.run("undo").exit_code == 1
    first, bad = desk.add(CASE / "first").version, desk.add(CASE / "bad").version
    files = {path: path.read_bytes() for path in store.root.rglob("*") if path.is_file()}
    said = desk.run("undo").output
    assert "mill creek 2024 3 2024-01-15 removed fish 700 -" in " ".join(said.split())
    assert (store.latest().tables, store.withdrawn()) == (first.tables, {bad.id})
    assert "WITHDRAWN" in desk.run("versions").output.splitlines()[1]

    desk.add(CASE / "bad")
    totals = [desk.table("catch")["count"].sum()]
    for _ in range(2):
        desk.run("undo")
        totals.append(desk.table("catch")["count"].sum())
    assert totals == [770, 70, 0]
    assert desk.run("undo").exit_code == 1
    assert store.load("catch", bad)["count"].sum() == 770
    assert all(path.read_bytes() == content for path, content in files.items())


def test_a_damaged_import_can_be_withdrawn(desk):
    desk.add(CASE / "first")
    desk.workspace.raw_store().path("catch", desk.add(CASE / "bad").version.id).write_bytes(b"")
    assert desk.run("undo").exit_code == 0
    assert desk.table("catch")["count"].sum() == 70


def test_every_template_is_read_as_its_table(read, write):
    paths = [write(f"{name}.csv", template(name).to_csv(index=False)) for name in TABLES]
    proposal = read(*paths)
    assert [(table, rows) for _, table, _, rows in proposal.sheets] == [(name, 1) for name in TABLES]
    assert [str(found) for found in proposal.report.problems if found.severity != "note"] == []


@pytest.mark.parametrize(
    ("table", "status", "said"),
    [("daily_flow", 0, "date,site,flow_cfs"), ("cacth", 1, "Did you mean catch?")],
)
def test_the_template_command(table, status, said, desk):
    result = desk.run("template", table)
    assert (result.exit_code, said in result.output) == (status, True)
