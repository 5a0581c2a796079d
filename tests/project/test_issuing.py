"""Issued forecasts, on the toy. tests/seasons has the example and the public data."""

import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from rehearsal import files_in

from srjpe.project._issuing.store import IssuedForecasts
from srjpe.project.tracking.store import open_store


@pytest.fixture(scope="module")
def finished(new_toy):
    toy = new_toy()
    toy.count(100)
    toy.do("run")
    return toy


@pytest.fixture
def toy(finished, tmp_path):
    return finished.copy(tmp_path / "toy")


def exported(toy, name="2027-01"):
    shutil.rmtree(toy.root / "out", ignore_errors=True)
    toy.do("export", "out", "--issued", name)
    return files_in(toy.root / "out")


def test_nothing_that_happens_later_alters_it(toy, tmp_path, monkeypatch):
    assert "110 (1 to 2) at Delta entry" in toy.do("issue", "2027-01", "--by", "Zoë")
    first = exported(toy)
    assert pd.read_csv(toy.root / "out/jpe.csv")["up_to_date"].all()
    assert "Issued as 2027-01, by Zo&#235;" in (toy.root / "out/report.html").read_text(encoding="utf-8")
    toy.count(200)
    toy.configure(tracking={"enabled": False}, seed=3)
    for command in (["run"], ["clean"], ["undo"], ["undo"], ["review", "2027-01", "--reject"]):
        toy.do(*command)
        assert exported(toy) == first
    source = json.loads(first[Path("provenance.json")])["id"]
    assert "use --issued 2027-01" in toy.refuse("export", "old", "--run", source)
    monkeypatch.setattr("srjpe.project.run.fingerprint.code_digest", lambda module: "a later release")
    moved = toy.copy(tmp_path / "elsewhere")
    shutil.rmtree(toy.root)
    shutil.rmtree(moved.root / "data/toy")
    assert exported(moved) == first
    store = IssuedForecasts(moved.root)
    results = store.results(store.get("2027-01"))
    assert results.load("stock_recruit_fits")["butte creek"]["fish"].mean() == 100
    assert results.load("adults")["count"].sum() == 110 and results.run.parameters["seed"] == 2026


def test_forecasts_share_the_files_that_they_have_in_common(toy):
    toy.do("issue", "one")
    before = len(list((toy.root / "data/issued/files").iterdir()))
    toy.do("issue", "two")
    assert len(list((toy.root / "data/issued/files").iterdir())) == before + 1  # the stamped report


@pytest.mark.parametrize("name", ["January 2027", "../v1.0", "CON", "=1+1", "<b>año</b>"])
def test_a_name_is_only_text_and_is_given_once(toy, name):
    toy.do("issue", name)
    assert "was already issued" in toy.refuse("issue", name.upper())
    assert name in toy.do("forecasts") and len(list((toy.root / "data/issued").glob("*.json"))) == 1
    assert exported(toy, name) and b"<b>" not in (toy.root / "out/report.html").read_bytes()
    assert f"Those issued are: {name}." in toy.refuse("export", "out", "--issued", "other")


@pytest.mark.parametrize("name", ["", " ", "Current", "two\nlines", "x" * 81])
def test_a_name_that_cannot_be_told_apart_is_refused(toy, name):
    assert "Give one such as 2027-01" in toy.refuse("issue", name)


def out_of_date(toy):
    toy.count(200)
    return "The forecast is out of date, because adults has changed"


def failed_fit(toy):
    toy.do("run", "--pipelines", "compare")
    toy.do("approve", "stock_recruit")
    toy.do(
        "approve",
        "stock_recruit",
        "mill creek",
        "--candidate",
        "wild",
        "--despite-diagnostics",
        "--note",
        "x",
    )
    toy.do("run", "--params", "use_approved=true")
    return "FAILED its diagnostics: stock_recruit for mill creek"


def withdrawn_import(toy):
    wrong = toy.count(700)
    toy.do("run", "--params", f"data_version={wrong}")
    toy.do("undo")
    return f"It rests on the withdrawn import {wrong}"


def older_data(toy):
    old, new = toy.results.run.data_version, toy.count(200)
    toy.do("run", "--params", f"data_version={old}")
    return f"{new} is newer"


@pytest.mark.parametrize("spoil", [out_of_date, failed_fit, withdrawn_import, older_data])
def test_a_doubtful_forecast_needs_a_reason_which_stays_with_it(toy, spoil):
    objection = spoil(toy)
    assert objection in toy.refuse("issue", "2027-01") and objection in toy.refuse(
        "issue", "x", "--reason", " "
    )
    assert "No forecast has been issued" in toy.do("forecasts")
    toy.do("issue", "2027-01", "--reason", "The meeting is today")
    for said in (toy.do("forecasts"), toy.do("export", "out", "--issued", "2027-01")):
        assert objection in said and "The meeting is today" in said
    assert "The meeting is today" in (toy.root / "out/report.html").read_text(encoding="utf-8")
    assert json.loads((toy.root / "out/provenance.json").read_bytes())["issued"]["reason"]


def test_an_import_that_is_withdrawn_later_is_named(toy):
    wrong = toy.count(700)
    toy.do("run")
    toy.do("issue", "2027-01")
    assert "issued forecasts rest on a withdrawn import, and stay as they were: 2027-01" in toy.do("undo")
    for said in (toy.do("forecasts"), toy.do("export", "out", "--issued", "2027-01")):
        assert f"WARNING: It rests on the withdrawn import {wrong}" in said


def test_the_last_review_decides_and_all_are_kept(toy):
    toy.do("issue", "2027-01")
    assert "unreviewed" in toy.do("forecasts")
    for flags in ([], ["--approve", "--reject"]):
        assert "either" in toy.refuse("review", "2027-01", *flags)
    toy.do("review", "2027-01", "--reject", "--by", "first", "--note", "Too high")
    for _ in range(2):
        toy.do("review", "2027-01", "--approve", "--by", "second")
    lines = toy.do("forecasts").splitlines()
    assert lines[2].endswith("approved") and lines[-2].endswith(": Too high")
    assert [line.split()[:3] for line in lines[-2:]] == [
        ["Rejected", "by", "first"],
        ["Approved", "by", "second"],
    ]


def test_damage_is_named_and_hides_no_other_forecast(toy):
    toy.do("issue", "one")
    toy.do("issue", "two")
    (record,) = (toy.root / "data/issued").glob("one-*.json")
    record.write_text(record.read_text(encoding="utf-8").replace("110", "111"), encoding="utf-8")
    said = toy.do("forecasts")
    assert f"{record.name}, the record of an issued forecast, is damaged" in said and "Issued as two" in said
    assert "is damaged" in toy.refuse("issue", "one")
    for table in (toy.root / "data/issued/files").glob("*.csv"):
        table.write_bytes(table.read_bytes().replace(b"110", b"111"))
    assert "jpe.csv of the forecast two, is missing or was changed" in toy.refuse(
        "export", "o", "--issued", "two"
    )


def test_a_full_disk_at_any_write_leaves_the_name_free(finished, tmp_path, monkeypatch):
    for number in itertools.count():
        toy, writes = finished.copy(tmp_path / str(number)), itertools.count()

        def fsync(descriptor, writes=writes, number=number):
            if next(writes) == number:
                os.ftruncate(descriptor, 3)
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            if toy.invoke("issue", "2027-01").exit_code == 0:
                break
        assert "No forecast has been issued" in toy.do("forecasts")
        toy.do("issue", "2027-01")
        assert exported(toy)
    assert number > 5


def test_it_shows_in_mlflow_with_its_review_even_if_tracking_was_off(toy):
    toy.do("issue", "2027-01", "--by", "modeller")
    toy.configure(tracking={"enabled": True})
    for decision in ("--reject", "--approve"):
        toy.do("review", "2027-01", decision, "--by", "reviewer")
    with open_store(toy.root) as client:
        (run,) = client.search_runs(
            [client.get_experiment_by_name("srjpe").experiment_id], "tags.kind = 'issued'"
        )
        files = {file.path for file in client.list_artifacts(run.info.run_id)}
    assert run.info.run_name == "issued 2027-01" and run.data.metrics["jpe.2026.delta.median"] == 110
    assert (run.data.tags["review"], run.data.tags["reviewed_by"]) == ("approved", "reviewer")
    assert {"report.html", "jpe.csv"} <= files
