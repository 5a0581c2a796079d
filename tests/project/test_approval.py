import getpass
import shutil
from datetime import UTC, datetime

import pandas as pd
import pytest

PINNED = ("run", "--params", "use_approved=true")


@pytest.fixture(scope="module")
def compared(new_toy):
    toy = new_toy()
    toy.count(100)
    toy.do("run")
    toy.do("run", "--pipelines", "compare")
    return toy


@pytest.fixture
def toy(compared, tmp_path):
    return compared.copy(tmp_path / "toy")


def status(toy):
    return pd.DataFrame(toy.results.run.fit_status).set_index("key")


def test_compare_ranks_the_candidates_of_one_tributary(compared):
    lines = compared.do("compare", "stock_recruit", "mill creek").splitlines()
    assert lines[0] == "stock_recruit: mill creek (3 observations)"
    assert [line.split()[:3] for line in lines[2:5]] == [
        ["1", "max_flow", "-3.0"],
        ["2", "null", "-6.0"],
        ["3", "wild", "-9.0"],
    ]
    assert lines[1].split()[6] == "stacking_weight"
    assert [line.split()[6] for line in lines[2:5]] == ["1.00", "0.00", "0.00"]
    assert "SELECTED" in lines[2]
    assert "failed its diagnostics" in lines[4]
    assert "Choose from: butte creek, mill creek" in compared.refuse("compare", "stock_recruit", "mill")


def test_a_forecast_states_who_approved_its_fits_and_when(toy):
    assert toy.results.load("report") == "110 fish; unapproved, unapproved"
    start = datetime.now(UTC).replace(microsecond=0)
    toy.do("approve", "stock_recruit", "butte creek")
    toy.do("run")
    assert toy.calls == ["report"]
    assert toy.results.load("report") == "110 fish; approved, unapproved"
    assert status(toy).loc["butte creek", "approved_by"] == getpass.getuser()
    assert start <= datetime.fromisoformat(status(toy).loc["butte creek", "approved_at"]) <= datetime.now(UTC)


def test_an_unpinned_forecast_names_the_rival_that_is_approved(toy):
    toy.do("approve", "stock_recruit", "butte creek", "--candidate", "max_flow", "--by", "Zoë")
    toy.do("run")
    assert set(status(toy)["status"]) == {"unapproved"}
    instead = status(toy)["approved_instead"]
    assert instead["butte creek"].startswith("max_flow, by Zoë, ") and instead["mill creek"] == ""


def test_a_refit_is_not_approved_but_a_pinned_forecast_keeps_the_approved_fit(toy):
    toy.do("approve", "all", "--by", "Zoë")
    toy.do(*PINNED)
    assert toy.calls == ["report"]
    approved = toy.results.path("stock_recruit_fits")
    toy.count(200)
    toy.do("run")
    assert toy.results.load("report") == "210 fish; unapproved, approved"  # Mill Creek's draws are the same
    shutil.rmtree(approved.parent)
    toy.do(*PINNED)
    assert toy.results.load("report") == "110 fish; approved, approved"
    assert set(status(toy)["approved_by"]) == {"Zoë"}
    assert approved.parent.name in toy.do("lineage")
    toy.do(*PINNED)
    assert toy.calls == []


def test_an_approved_candidate_is_used_by_a_run_and_by_an_update(toy):
    toy.do("approve", "stock_recruit")
    toy.do("approve", "stock_recruit", "butte creek", "--candidate", "max_flow")
    toy.do("run", "--pipelines", "update", "--params", "use_approved=[stock_recruit]")
    assert toy.fish == 210
    assert status(toy)["candidate"].tolist() == ["max_flow", "null"]
    toy.do("run", "--pipelines", "update")
    assert toy.results.load("report") == "110 fish; unapproved, approved"
    toy.do(*PINNED)
    assert toy.fish == 210
    toy.do("approve", "stock_recruit")  # the newest fits, not the pinned ones
    toy.do(*PINNED)
    assert toy.fish == 110


def test_pinning_needs_an_approved_fit_for_every_key(toy):
    toy.do("approve", "stock_recruit", "butte creek")
    assert "is approved for mill creek. Approve one" in toy.refuse(*PINNED)
    toy.do("approve", "stock_recruit")
    toy.do("approve", "stock_recruit", "butte creek", "--withdraw", "--note", "wrong spawner count")
    assert "is approved for butte creek. Approve one" in toy.refuse(*PINNED)
    assert "wrong spawner count" in toy.do("approvals", "--history")
    assert "wrong spawner count" not in toy.do("approvals")


def test_a_failed_fit_cannot_be_approved_by_accident(toy):
    wild = ("approve", "stock_recruit", "butte creek", "--candidate", "wild")
    assert "R-hat is 1.300" in toy.refuse(*wild)
    toy.refuse(*wild, "--despite-diagnostics")
    toy.refuse("approve", "stock_recruit", "--candidate", "wild", "--despite-diagnostics", "--note", "both")
    assert "No fit is approved" in toy.do("approvals")
    toy.do("approve", "stock_recruit", "mill creek")
    toy.do(*wild, "--despite-diagnostics", "--note", "only a nuisance term mixes badly")
    toy.do(*PINNED)
    assert status(toy).loc["butte creek", ["status", "passed"]].tolist() == ["approved", False]


def test_a_fit_is_not_used_under_other_settings_than_its_own(toy):
    toy.do("approve", "stock_recruit")
    shown = toy.refuse("run", "--params", "use_approved=true,season.last_week=20")
    assert "season.last_week was 22 and is now 20" in shown


def test_a_changed_copy_of_an_approved_fit_is_refused(toy):
    toy.do("approve", "stock_recruit", "--candidate", "max_flow")
    shutil.copy(*(toy.root / "data/approved").glob("*.nc"))
    assert "is missing or was changed" in toy.refuse(*PINNED)


def test_approvals_of_the_example_do_not_count_for_real_data(new_toy):
    toy = new_toy()
    toy.count(100, simulated=True)
    toy.do("run")
    assert "(SIMULATED)" in toy.do("approve", "stock_recruit")
    toy.count(100)
    toy.do("run")
    assert not toy.results.run.simulated
    assert set(status(toy)["status"]) == {"unapproved"}
    assert "of the imported data is approved" in toy.refuse(*PINNED)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ricker"], "one of: pcap"),
        (["pcap"], "has no pcap fit"),
        (["stock_recruit", "butte"], "There are fits for: butte creek, mill creek"),
        (["stock_recruit", "--candidate", "flow"], "It has: max_flow, null, wild"),
        (["stock_recruit", "--version", "1"], "needs a KEY"),
        (["stock_recruit", "--withdraw"], "No such fit is approved"),
        (["stock_recruit", "--by", " "], "--by NAME"),
    ],
)
def test_a_mistaken_approval_says_what_there_is(compared, arguments, message):
    assert message in compared.refuse("approve", *arguments)


def test_approve_all_names_what_it_leaves_out(toy):
    assert "pcap was not approved: it has not been fitted." in toy.do("approve", "all")
    toy.configure(tracking={"enabled": False}, use_approved=True)
    assert "\nstock_recruit was not" not in toy.do("approve", "all")  # pinning does not age a fit
    fitted = toy.results.run.id
    toy.configure(tracking={"enabled": False}, seed=5)
    stale = "out of date, because the setting seed has changed."
    assert f"stock_recruit was not approved: it is {stale}" in toy.refuse("approve", "all")
    assert f"Warning: stock_recruit is approved, but it is {stale}" in toy.do("approve", "stock_recruit")
    toy.do("run", "--pipelines", "compare")  # it sets the fits aside
    assert f"stock_recruit was not approved: it is {stale}" in toy.refuse("approve", "all")
    assert "stock_recruit, mill creek" in toy.do("approve", "all", "--run", fitted)


def test_approve_all_warns_of_fits_that_an_import_has_outdated(toy):
    toy.count(200)
    assert "is approved, but it is out of date, because adults has changed" in toy.do("approve", "all")
    assert "No fit is approved" not in toy.do("approvals")
