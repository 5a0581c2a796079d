"""`srjpe import --dataset`, with the entries of docs/importing.md, on SQLite and on PostgreSQL."""

import os
import re
import uuid
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy
import yaml

from srjpe.models.weekly import count_catch, hours_fished, sum_trials

PAGE = Path(__file__).parents[3] / "docs" / "importing.md"
ENTRIES = re.search(
    r"```yaml\n(# conf/local/catalog.yml.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL
)[1]
ALL = [word for name in yaml.safe_load(ENTRIES) for word in ("--dataset", name)]
FISH = """date date, count numeric, run_id int, lifestage_id int, adipose_clipped boolean, dead boolean,
    fork_length numeric, weight numeric, trap_location_id int"""
PROGRAMME = f"""
create table trap_location (id int, stream text, site text, subsite text, site_group text);
create table run (id int, definition text);
create table lifestage (id int, definition text);
create table origin (id int, definition text);
create table visit_type (id int, definition text);
create table catch ({FISH}, actual_count boolean);
create table recaptured_fish ({FISH}, release_id text);
create table trap_visit (trap_visit_time_start timestamp, trap_visit_time_end timestamp, visit_type_id int,
    trap_functioning_id int, fish_processed_id int, in_half_cone_configuration boolean, include boolean,
    trap_location_id int);
create table release (date_released timestamp, release_id text, number_released int, run_id int,
    median_fork_length_released numeric, lifestage_id int, origin_id int, include_in_analysis boolean,
    trap_location_id int);
insert into trap_location values (1, 'butte creek', 'okie dam', 'okie dam 1', 'butte creek'),
    (2, 'butte creek', 'okie dam', null, 'butte creek');
insert into run values (1, 'spring');
insert into lifestage values (1, 'fry');
insert into origin values (1, 'natural');
insert into visit_type values (1, 'continue trapping');
insert into catch values ('2024-01-09', 1, 1, 1, false, false, 36.5, 1.200, 1, true),
    ('2024-01-09', 1200, null, null, null, null, null, null, 1, false),
    ('2024-01-10', 4, 1, 1, false, false, 38, null, 1, true);
insert into trap_visit values ('2024-01-08 09:00:00', '2024-01-09 10:00:00', 1, null, null, false, true, 1),
    ('2024-01-09 10:00:00', '2024-01-10 09:30:00', 1, null, null, false, true, 1);
insert into release values ('2024-01-09 18:00:00', '007', 200, 1, 37, 1, 1, true, 2);
insert into recaptured_fish values ('2024-01-10', 9, 1, 1, false, false, null, null, 1, '007')
"""


def configure(desk, address, entries=ENTRIES):
    local = desk.workspace.root / "conf" / "local"
    (local / "catalog.yml").write_text(entries, encoding="utf-8")
    (local / "credentials.yml").write_text(yaml.safe_dump({"programme": {"con": address}}), encoding="utf-8")


def execute(address, script):
    engine = sqlalchemy.create_engine(address, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        for statement in script.split(";"):
            connection.exec_driver_sql(statement)
    engine.dispose()


@pytest.fixture
def postgres():
    if not (server := os.environ.get("SRJPE_TEST_POSTGRES")):
        pytest.skip("run under `python .ci/postgres.py`, which starts a server")
    execute(server, f"create database {(name := f'test_{uuid.uuid4().hex}')}")
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{(tmp_path / 'programme.db').as_posix()}"


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_the_programmes_database(kind, desk, request):
    execute(address := request.getfixturevalue(kind), PROGRAMME)
    configure(desk, address)
    result = desk.run("import", *ALL)
    assert result.exit_code == 0, result.output
    catch = desk.table("catch")
    assert count_catch(catch, desk.table("yearling_cutoffs"))["count"].tolist() == [1205]
    assert catch["weight"].dropna().tolist() == [1.2]
    assert hours_fished(desk.table("trap_visits"), catch)["hours_fished"].tolist() == [48.5]
    assert sum_trials(desk.table("releases"), desk.table("recaptures")).iloc[0, 3:5].tolist() == [200, 9]
    assert "Nothing changed" in desk.run("import", *ALL).output

    execute(address, "update catch set count = -4 where count = 4")
    refused = desk.run("import", "--dataset", "database_catch")
    assert "database_catch, table catch, row 3, column count" in refused.output
    assert (refused.exit_code, len(desk.versions())) == (1, 1)
    execute(address, "drop table catch")
    assert "database_catch could not be loaded" in desk.run("validate", "--dataset", "database_catch").output


def test_a_wrong_password_is_explained_and_not_shown(desk, postgres):
    configure(desk, re.sub(r":\w+@", ":mistyped@", postgres))
    result = desk.run("import", "--dataset", "database_catch")
    assert "password authentication failed" in result.output
    assert "mistyped" not in result.output


def test_any_kind_of_entry(desk, sqlite):
    entries = {
        "tally": {"type": "pandas.CSVDataset", "filepath": "in/a.csv"},
        "tallies": {"type": "partitions.PartitionedDataset", "path": "in", "dataset": "pandas.CSVDataset"},
        "words": {"type": "text.TextDataset", "filepath": "in/a.csv"},
    }
    configure(desk, sqlite, yaml.safe_dump(entries))
    (folder := desk.workspace.root / "in").mkdir()
    for name, site in (("a", "ubc"), ("b", "lcc")):
        pd.DataFrame({"date": ["2024-01-09"], "site": site, "count": 3}).to_csv(
            folder / f"{name}.csv", index=False
        )
    assert desk.add(datasets=["tally"]).version.note == "tally"
    desk.add(datasets=["tallies"])
    assert sorted(desk.table("catch")["site"]) == ["lcc", "ubc"]
    for name, said in (("words", "not a table"), ("taly", "Did you mean 'tally'"), ("catch", "own tables")):
        result = desk.run("import", "--dataset", name)
        assert (result.exit_code, said in result.output) == (1, True)
    assert desk.run("import").exit_code == 2


def test_missing_credentials(desk, sqlite):
    configure(desk, sqlite)
    (desk.workspace.root / "conf/local/credentials.yml").unlink()
    assert "conf/local/credentials.yml" in desk.run("import", "--dataset", "database_catch").output
