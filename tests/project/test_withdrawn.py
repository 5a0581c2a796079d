"""Whatever rests on a withdrawn import says so, and the advice that comes with it works."""

import shlex

import numpy as np
import pandas as pd
import pytest

from srjpe.data.conforming import conform
from srjpe.data.files import read_json
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.pipelines.srjpe.cautions import list_cautions
from srjpe.project.results import Results
from srjpe.project.run._mending import after_undo
from srjpe.project.run._withdrawn import rests_on_withdrawn
from srjpe.project.run.provenance import Provenance
from srjpe.project.run.summary import standing

pytestmark = pytest.mark.usefixtures("with_a_season")


@pytest.fixture
def toy(toy):
    toy.catch()
    return toy


def test_an_old_run_is_judged_by_its_records_as_of_now(toy):
    wrong = toy.count(700)
    toy.do("run")
    old = toy.results.run.id
    assert rests_on_withdrawn(toy.results) == {}
    toy.do("undo")
    toy.do("run")
    toy.do("clean")
    assert rests_on_withdrawn(toy.results) == {}
    assert not Results(toy.root, old).path("stock_recruit_fits").exists()
    found = rests_on_withdrawn(Results(toy.root, old))
    assert found["jpe"] == f"It rests on the withdrawn import {wrong} (made up)."
    assert "weekly_catch" not in found
    toy.count(700)
    assert rests_on_withdrawn(Results(toy.root, old)) == {}


def pin(toy, **settings):
    toy.configure(tracking={"enabled": False}, **settings)


def follow_status(toy):
    """Does the first thing that `status` advises until it advises an export, and lists what was done."""
    done = []
    while "srjpe export" not in (advice := toy.do("status").splitlines()[-1]):
        done.append(step := advice.removeprefix("Next: ").split(", then ")[0].strip("`"))
        assert len(done) < 7, done
        if step == "remove data_version from conf":
            pin(toy, use_approved=toy.workspace.parameters()["use_approved"])
        else:
            toy.do(*shlex.split(step)[1:])
    assert "withdrawn" not in toy.do("status") + toy.do("approvals")
    return done


def approve_a_mistake(toy):
    wrong = toy.count(700)
    toy.do("run")
    toy.do("approve", "stock_recruit")
    toy.do("undo")
    pin(toy, use_approved=["stock_recruit"])
    return wrong


def test_a_forecast_from_approved_fits_of_a_withdrawn_import_says_so_everywhere(toy):
    wrong = approve_a_mistake(toy)
    named = f"the withdrawn import {wrong} (made up)"
    fits = f"The approved stock_recruit fits for butte creek, mill creek rest on {named}."
    assert after_undo(toy.workspace) == [
        fits,
        "To mend that: `srjpe run --params use_approved=false`, then `srjpe approve stock_recruit`, "
        "then `srjpe run`.",
    ]
    toy.do("run")
    assert toy.fish == 710
    reason = f"it rests on {named}, through the approved stock_recruit fits"
    assert f"Out of date, because {reason}" in toy.do("status")
    assert f"OUT OF DATE, because {reason}" in "\n".join(standing(toy.results))
    assert fits in toy.do("approvals")
    (provenance := Provenance()).use(toy.results)
    assert f"it rests on {provenance.load()['withdrawn']}" == reason
    toy.do("export", str(out := toy.root / "out"))
    assert not pd.read_csv(out / "jpe.csv")["up_to_date"].any()
    assert f"jpe.csv: {reason}" in (out / "OUT_OF_DATE.txt").read_text("utf-8")
    assert read_json(out / "provenance.json")["out_of_date"]["jpe.csv"] == reason
    page = (out / "page.html").read_text("utf-8")
    assert reason in page and "`srjpe approve stock_recruit`, then `srjpe run`" in page
    assert follow_status(toy) == ["srjpe approve stock_recruit", "srjpe run"]
    assert toy.fish == 110


def test_a_fit_of_a_withdrawn_import_cannot_be_approved(toy):
    wrong = approve_a_mistake(toy)
    old = toy.results.run.id
    assert f"stock_recruit was not approved: it rests on the withdrawn import {wrong}" in toy.refuse(
        "approve", "all"
    )
    pin(toy, use_approved=True, data_version=wrong)
    advice = toy.refuse("approve", "stock_recruit").split("`")[1]
    toy.do(*advice.split()[1:])
    assert wrong in toy.refuse("approve", "stock_recruit", "--run", old)
    assert follow_status(toy) == [
        "remove data_version from conf",
        'srjpe approve stock_recruit "butte creek"',
        "srjpe run",
    ]
    assert toy.fish == 110


def test_an_approval_of_a_creek_that_only_the_withdrawn_import_had_is_to_be_withdrawn(toy):
    more = pd.DataFrame({"year": 2025, "stream": ["butte creek", "mill creek", "deer creek"], "count": 7})
    toy.workspace.raw_store().commit({"adults": conform("adults", more.assign(data_type="redd"))}, "", [])
    toy.do("run")
    toy.do("approve", "all")
    toy.do("undo")
    pin(toy, use_approved=True)
    assert 'srjpe approve stock_recruit "deer creek" --withdraw' in follow_status(toy)
    assert toy.fish == 110


@pytest.mark.parametrize("in_conf", [True, False])
def test_a_pinned_data_version_that_is_withdrawn_is_out_of_date(toy, in_conf):
    wrong = toy.count(700)
    pin(toy, **{"data_version": wrong} if in_conf else {})
    toy.do("run", *([] if in_conf else ["--params", f"data_version={wrong}"]))
    toy.do("undo")
    assert f"pins data_version to {wrong}, which holds the withdrawn import" in after_undo(toy.workspace)[0]
    toy.count(300)
    assert wrong in toy.do("export", str(out := toy.root / "out"))
    assert not pd.read_csv(out / "jpe.csv")["up_to_date"].any()
    assert follow_status(toy) == ["remove data_version from conf"] * in_conf + ["srjpe run"]
    assert toy.fish == 310


def test_fits_that_an_update_kept_or_that_were_loaded_by_version_rest_on_it(toy):
    wrong = toy.count(700)
    toy.do("run")
    version = toy.results.run.datasets["stock_recruit_fits"].version
    toy.do("undo")
    assert f"the historical fits rest on the withdrawn import {wrong}" in toy.do("update")
    assert wrong in rests_on_withdrawn(toy.results)["jpe"]
    assert follow_status(toy) == ["srjpe run"]
    toy.do("run", "--load-versions", f"stock_recruit_fits:{version}")
    assert wrong in rests_on_withdrawn(toy.results)["jpe"]
    assert follow_status(toy) == ["srjpe run"]
    assert toy.fish == 110


def test_an_update_mends_what_only_an_update_made(toy):
    toy.do("run")
    toy.catch(now=900)
    toy.do("update")
    toy.do("undo")
    assert "season_to_date" in rests_on_withdrawn(toy.results)
    assert "jpe" not in rests_on_withdrawn(toy.results)  # the toy's forecast reads no catch
    assert toy.do("update").endswith("No full refit is due.\n")
    assert rests_on_withdrawn(toy.results) == {}


def adults(toy, butte=100, year=2025, more=None):
    rows = pd.DataFrame({"year": year, "stream": ["butte creek", "mill creek"], "count": [butte, 10]})
    rows = pd.concat([rows, pd.DataFrame(more)]).assign(data_type="redd")
    toy.workspace.raw_store().commit({"adults": conform("adults", rows)}, "made up", [])


@pytest.mark.parametrize("mistake", [lambda toy: toy.catch(now=900), lambda toy: adults(toy, year=2024)])
def test_a_fit_that_the_withdrawn_import_did_not_touch_does_not_rest_on_it(toy, mistake):
    """The fit reads no catch, and the spawners that it reads have no year."""
    mistake(toy)
    toy.do("run")
    toy.do("approve", "stock_recruit")
    toy.do("undo")
    toy.do("run", "--params", "use_approved=true,seed=1")
    assert toy.results.run.datasets["stock_recruit_fits"].approvals
    assert rests_on_withdrawn(toy.results) == {}
    assert after_undo(toy.workspace) == []


def test_an_approved_fit_is_cleared_when_standing_data_give_the_same_draws(toy):
    approve_a_mistake(toy)
    toy.do("run", "--params", "use_approved=false")
    assert after_undo(toy.workspace)[0].startswith("The approved stock_recruit fit for butte creek rests")
    assert follow_status(toy) == ['srjpe approve stock_recruit "butte creek"', "srjpe run"]


def test_a_file_that_is_imported_again_after_other_rows_clears_its_results(toy):
    approve_a_mistake(toy)
    other = {"year": [2020], "stream": ["deer creek"], "count": [5]}
    adults(toy, 100, more=other)
    assert "jpe" in rests_on_withdrawn(toy.results)
    adults(toy, 700, more=other)
    assert rests_on_withdrawn(toy.results) == {}
    assert after_undo(toy.workspace) == []


def test_an_approved_fit_whose_record_is_lost_is_judged_by_its_data_version(toy):
    wrong = approve_a_mistake(toy)
    old = toy.results.run.id
    toy.do("run")
    (toy.root / "data" / "runs" / f"{old}.json").unlink()
    assert wrong in rests_on_withdrawn(toy.results)["jpe"]


def test_the_caution_on_a_withdrawn_import_comes_first():
    draws = label_draws({"x": np.zeros((1, 5))}, {"x": []}, {})
    table = list_cautions(
        pd.DataFrame(columns=["tributary", "note", "scenario", "as_of", "share_mean", "spawners"]),
        pd.DataFrame(
            {"tributary": ["a"], "site": "a", "run_year": 2026, "as_of": "2026-03-01", "weeks": 0}
        ).assign(median=1.0),
        pd.DataFrame(),
        pd.DataFrame(columns=["check", "tributary", "site", "ratio"]).assign(implausible=False),
        pd.DataFrame(columns=["site", "run_year", "exclusion_type"]),
        pd.DataFrame({"status": ["approved"]}),
        {"plad_fits": {"all": Fit("plad", "all", draws, Diagnostics("none", 0, 5, 1.3, 999))}},
        {},
        pd.DataFrame({"site": ["a"], "upper_site": None}),
        {"refit_reasons": [], "withdrawn": "the withdrawn import 1 (a.csv)"},
    )
    assert list(table["topic"]) == ["withdrawn import", "failed fit"]
    assert "it rests on the withdrawn import 1 (a.csv)." in table["message"][0]
