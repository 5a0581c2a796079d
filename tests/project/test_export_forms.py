"""The export for R and to a database, with the code and entries that the manual gives."""

import io
import json
import os
import re
import shutil
import subprocess
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
import yaml
from kedro.pipeline import Node, Pipeline

from srjpe import pipeline_registry
from srjpe.errors import SrjpeError
from srjpe.project import _database, config
from srjpe.project import export as exporting
from srjpe.project._database import write_tables
from srjpe.project.datasets import Database

DOCS = Path(__file__).parents[2] / "docs"
SITES = ["True", 'Río "Alto", 5%\\', "=1+1\n'); drop table x; --"]


def block(page, start):
    return re.search(rf"```\w+\n({start}.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def awkward(spawners):
    first = {
        "site": SITES,
        "code": ["007", "010", None],
        "note": "",
        "plain": [True, False, True],
        "nullable": pd.array([True, None, False], dtype="boolean"),
        "boxed": pd.Series([None, False, True], dtype=object),
        "fish": [np.inf, -np.inf, 0.1 + 0.2],
        "count": pd.array([2**53 + 1, None, 3], dtype="Int64"),
        "day": [date(2026, 3, 29), None, date(2026, 1, 2)],
        "time": pd.to_datetime(["2026-03-29 06:30", None, "2026-01-02 00:00"]),
        "stage": pd.Categorical(["fry", "False", "fry"]),
    }
    return pd.DataFrame(first), pd.DataFrame({"site": ["inf"], "note": "", "stacked": True})


@pytest.fixture(scope="module")
def finished(new_toy):
    """A finished toy run that also stacks two tables of awkward values as odd.csv."""
    toy = dict(pipeline_registry.register_pipelines())
    toy["__default__"] += Pipeline([Node(awkward, "spawners", ["odd", "odder"], name="awkward")])
    entry = {"type": "srjpe.project.datasets.Table", "versioned": True, "metadata": {"export": "odd.csv"}}
    catalog = {name: entry | {"filepath": f"data/toy/{name}"} for name in ("odd", "odder")}
    (config.DEFAULTS / "base/catalog_odd.yml").write_text(json.dumps(catalog), encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline_registry, "register_pipelines", lambda: toy)
        (made := new_toy()).count(100)
        made.do("run")
        yield made


@pytest.fixture
def toy(finished, tmp_path):
    return finished.copy(tmp_path / "ws")


@pytest.fixture
def postgres():
    if not (server := os.environ.get("SRJPE_TEST_POSTGRES")):
        pytest.skip("run under `python .ci/postgres.py`, which starts a server")
    query(server, f"create database {(name := f'test_{uuid.uuid4().hex}')}")
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def address(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return f"sqlite:///{(tmp_path / 'results.db').as_posix()}"


def query(address, statement):
    with sa.create_engine(address, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT").connect() as link:
        result = link.execute(sa.text(statement))
        return [tuple(row) for row in result] if result.returns_rows else None


def columns(address, name):
    """A table's values by column, as the types that the database declares."""
    with sa.create_engine(address, poolclass=sa.NullPool).connect() as link:
        rows = link.execute(sa.Table(name, sa.MetaData(), autoload_with=link).select()).mappings().all()
    return {column: [row[column] for row in rows] for column in rows[0]}


def configure(toy, address, entries=None):
    entries = entries or block("guides/using-the-number.md", "# conf/local/catalog.yml")
    (toy.root / "conf/local/catalog.yml").write_text(entries, encoding="utf-8")
    secrets = yaml.safe_dump({"results": {"con": address}})
    (toy.root / "conf/local/credentials.yml").write_text(secrets, encoding="utf-8")


def write(address, run, issued=None, **tables):
    frames = {f"{name}.csv": pd.DataFrame(table) for name, table in tables.items()}
    return write_tables(Database({"con": address}), frames, run, "v1", issued)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_every_kind_of_value_rightly(toy):
    toy.do("export", "out", "--for-r")
    script = r"""
    j <- read.csv("out/odd.csv", encoding = "UTF-8")
    stopifnot(
      nrow(j[j$plain == TRUE & !is.na(j$plain), ]) == 2, nrow(subset(j, up_to_date & !simulated)) == 4,
      identical(j$nullable, c(TRUE, NA, FALSE, NA)), identical(j$boxed, c(NA, FALSE, TRUE, NA)),
      identical(j$stacked, c(NA, NA, NA, TRUE)), identical(j$fish, c(Inf, -Inf, 0.1 + 0.2, NA)),
      identical(j$site, c("True", "R\u00edo \"Alto\", 5%\\", "'=1+1\n'); drop table x; --", "inf")),
      identical(j$stage, c("fry", "False", "fry", NA)),
      is.logical(read.csv("out/fits.csv")$passed), is.logical(read.csv("out/model_comparison.csv")$selected)
    )
    j <- read_srjpe("out", "odd.csv")
    stopifnot(
      identical(j$code, c("007", "010", NA, NA)), identical(j$note, rep("", 4)), j$count[3] == 3,
      identical(j$day, as.Date(c("2026-03-29", NA, "2026-01-02", NA))), is.logical(j$boxed)
    )
    """
    (toy.root / "read.R").write_text(block("from-r.md", "read_srjpe <-") + script, encoding="utf-8")
    done = subprocess.run(["Rscript", "read.R"], cwd=toy.root, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_default_stays_and_is_all_that_the_other_forms_need(toy, address):
    toy.do("export", "r", "--for-r")
    toy.do("export", "out")
    provenance = json.loads((toy.root / "out/provenance.json").read_bytes())
    contents = {file: (toy.root / "out" / file).read_bytes() for file in provenance["files"]}
    assert contents["jpe.csv"].endswith(b",False,True\n")
    assert list(pd.read_csv(io.BytesIO(contents["odd.csv"]))) == list(provenance["columns"]["odd.csv"])
    shutil.rmtree(toy.root / "data")

    for file in exporting._to_folder(toy.root / "again", contents, provenance, for_r=True):
        assert (toy.root / "again" / file).read_bytes() == (toy.root / "r" / file).read_bytes()
    assert (toy.root / "r/jpe.csv").read_bytes().endswith(b",FALSE,TRUE\r\n")
    exporting._to_folder(toy.root / "r", contents, provenance)
    assert not (toy.root / "r/column_classes.csv").exists()

    configure(toy, address)
    exporting._to_database(toy.workspace, "results_database", contents, provenance, issued="January")
    assert query(address, "select distinct issued, run_id from srjpe_jpe") == [("January", provenance["id"])]


def test_every_table_goes_to_the_database_with_its_values_run_and_data_version(toy, address):
    configure(toy, address)
    said, first = toy.do("export", "--database", "results_database"), toy.results.run
    assert "srjpe_fits, srjpe_jpe, srjpe_model_comparison, srjpe_odd." in said
    odd = columns(address, "srjpe_odd")
    assert odd["site"] == [*SITES, "inf"] and odd["code"] == ["007", "010", None, None]
    assert odd["note"] == [""] * 4 and odd["fish"] == [np.inf, -np.inf, 0.1 + 0.2, None]
    assert odd["count"] == [2**53 + 1, None, 3, None] and odd["day"][:2] == [date(2026, 3, 29), None]
    assert str(odd["time"][0]) == "2026-03-29 06:30:00"
    assert repr([odd["boxed"], odd["stacked"]]) == "[[None, False, True, None], [None, None, None, True]]"

    toy.count(200)
    toy.do("run")
    for _ in range(2):
        toy.do("export", "out", "--database", "results_database")
    second = toy.results.run
    for table in ("jpe", "fits"):
        counted = f"select run_id, run_data_version, count(*) from srjpe_{table} group by 1, 2 order by 1"
        assert query(address, counted) == [(run.id, run.data_version, 2) for run in (first, second)]
    query(address, "alter table srjpe_jpe add column passed boolean")
    latest = query(address, block("guides/using-the-number.md", "select"))
    assert [row[:2] for row in latest] == [("2026-03-29", 210.0)]
    if password := sa.make_url(address).password:
        holding = [f.name for f in toy.root.rglob("*") if f.is_file() and password.encode() in f.read_bytes()]
        assert holding == ["credentials.yml"]


def test_an_issued_forecast_and_its_run_do_not_replace_each_other(address):
    for issued, fish in ((None, 1), ("May", 2), (None, 3), ("May", 4)):
        write(address, "a", issued, jpe={"fish": [fish]})
    assert query(address, "select issued, fish from srjpe_jpe order by fish") == [(None, 3), ("May", 4)]


def test_later_runs_may_add_drop_and_widen_columns(address):
    write(
        address, "a", jpe={"fish": [1], "year": [2025], "old": ["x"], "passed": [np.nan]}, none={"flag": []}
    )
    later = {"fish": [2.5], "year": [2026.0], "passed": [True], 'new "%(x)s': [False]}
    write(address, "b", jpe=later, none={"flag": ["late"]})
    write(address, "c", jpe={"fish": [3], "passed": [np.nan]})
    found = columns(address, "srjpe_jpe")
    assert repr([found[name] for name in (*later, "old")]) == repr(
        [[1.0, 2.5, 3.0], [2025, 2026, None], [None, True, None], [None, False, None], ["x", None, None]]
    )
    assert columns(address, "srjpe_none")["flag"] == ["late"]


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ({"zoo": {"fish": ["many"]}}, "Column fish of the database's table srjpe_zoo is BIGINT"),
        ({"zoo": {"Run_id": [1]}}, "srjpe uses that name"),
        ({"zoo": {"x" * 10000: [1]}}, "too long"),
        ({"zoo": {"fish": [-1]}}, "could not be written"),
        ({"theirs": {"fish": [1]}}, "srjpe did not make"),
        ({"z z": {"fish": [1]}, "z_z": {"fish": [1]}}, "would both be table srjpe_z_z"),
    ],
)
def test_a_write_that_fails_changes_nothing(address, last, said):
    write(address, "a", jpe={"fish": [1]})
    labels = "run_id text, run_data_version text, issued text"
    query(address, f"create table srjpe_zoo ({labels}, fish bigint check (fish > 0))")
    query(address, "insert into srjpe_zoo (fish) values (1)")
    query(address, "create table srjpe_theirs (run_id text)")
    before = columns(address, "srjpe_jpe")
    with pytest.raises(SrjpeError, match=f"{said}.*Nothing was written to the database"):
        write(address, "a", added={"fish": [1]}, jpe={"fish": [2.5], "more": [1]}, **last)
    assert repr(columns(address, "srjpe_jpe")) == repr(before)
    assert not sa.inspect(sa.create_engine(address, poolclass=sa.NullPool)).has_table("srjpe_added")


def test_two_writers_of_one_run_take_turns(postgres, monkeypatch):
    write(postgres, "a", jpe={"fish": [1]})
    replace, written, go_on = _database._replace, threading.Event(), threading.Event()

    def held(*arguments):
        replace(*arguments)
        if not written.is_set():
            written.set()
            go_on.wait()

    monkeypatch.setattr(_database, "_replace", held)
    waiting = "select 1 from pg_stat_activity where datname = current_database() and wait_event = 'advisory'"
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(write, postgres, "b", jpe={"fish": [2]})
        try:
            assert written.wait(60)
            second = pool.submit(write, postgres, "b", jpe={"fish": [3]})
            while not second.done() and not query(postgres, waiting):
                pass
        finally:
            go_on.set()
    assert first.result() == second.result()
    assert query(postgres, "select fish from srjpe_jpe order by 1") == [(1,), (3,)]


def test_a_schema_and_a_prefix_and_a_wrong_password(toy, postgres):
    entry = "db: {type: srjpe.project.datasets.Database, credentials: results, schema: fish, prefix: ''}"
    configure(toy, postgres, entry)
    assert 'schema "fish" does not exist' in toy.refuse("export", "--database", "db")
    query(postgres, "create schema fish")
    for _ in range(2):
        assert "jpe" in exporting.export_to_database(toy.results, "db")
    assert query(postgres, "select count(*) from fish.jpe") == [(2,)]
    configure(toy, re.sub(r":\w+@", ":mistyped@", postgres), entry)
    said = toy.refuse("export", "--database", "db")
    assert "password authentication failed" in said and "mistyped" not in said


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("nodriver://me:se@cret@127.0.0.1/db", "as %40"),
        ("me:secret", "need an address such as"),
        (None, "need an address such as"),
        ("nodriver://me:secret@127.0.0.1/db", "srjpe[postgres]"),
        ("nodriver://me:${secret@127.0.0.1/db", "credentials"),
        ("nodriver://me:${secret}@127.0.0.1/db", "could not be read from conf/local/credentials.yml"),
        ("sqlite:///no/such/folder.db", "unable to open database file"),
    ],
)
def test_a_bad_address_is_explained_and_not_shown(toy, address, said):
    configure(toy, address)
    refused = toy.refuse("export", "--database", "results_database")
    assert said in refused and "cret" not in refused


def test_a_missing_entry_or_folder_is_named(toy):
    assert "Add one to conf/local/catalog.yml" in toy.refuse("export", "--database", "jpe")
    configure(toy, "sqlite:///results.db")
    assert "Choose from: results_database" in toy.refuse("export", "--database", "result")
    for words in ([], ["--for-r", "--database", "results_database"]):
        assert "FOLDER" in toy.refuse("export", *words)
    exporting.export_to_database(toy.results, "results_database")
    assert (toy.root / "results.db").is_file()
    (toy.root / "conf/local/credentials.yml").unlink()
    assert "conf/local/credentials.yml" in toy.refuse("export", "--database", "results_database")


def test_a_stock_entry_for_one_result_gets_its_bare_rows_during_a_run(toy, address):
    entry = "jpe: {type: pandas.SQLTableDataset, table_name: jpe, credentials: results%s}"
    configure(toy, address, entry % "")
    toy.do("run")
    assert list(columns(address, "jpe")) == list(toy.results.load("jpe"))
    toy.count(200)
    assert "already exists" in toy.refuse("run")
    configure(toy, address, entry % ", save_args: {if_exists: replace}")
    toy.do("run")
    assert columns(address, "jpe")["median"] == [210, -1]
