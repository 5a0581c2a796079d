"""Estimates that the efficiency trials do not support."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srjpe
from srjpe.data.calendar import Season
from srjpe.data.conforming import default_table
from srjpe.errors import SrjpeError
from srjpe.inference.storage import read_fits, rounded, write_fits
from srjpe.models import abundance, spring_run
from srjpe.models.abundance._support import site_flag, trial_flag
from srjpe.models.forecast.cautions import _borrowed, _fallbacks, _unsupported
from srjpe.models.forecast.stakes import Stakes
from srjpe.models.hindcast.seasons import really_patchy
from srjpe.models.mainstem_passage import ArrivalSettings
from srjpe.models.mainstem_passage.seasons import doubtful_seasons
from srjpe.models.method import named_method
from srjpe.project.workspace import Workspace

CASE = Path(__file__).with_name("no_recaptures")
NONE_BACK = "unreliable: no marked fish came back: 0 of 1,800 at this trap"


def trials(recaptured, released=450, site="alder", others=0):
    """A site's trials, a fortnight apart, beside those of other sites that recapture 4% or more."""
    weeks = 3 + 2 * np.arange(len(recaptured))
    own = pd.DataFrame({"site": site, "run_year": 2024, "week": weeks, "released": released})
    rest = [trials([18 + 9 * other] * 4, site=f"creek {other}") for other in range(others)]
    return pd.concat([own.assign(recaptured=np.array(recaptured, int)), *rest], ignore_index=True)


def flags():
    return site_flag("alder", trials([0] * 4)), site_flag("alder", trials([], others=3))


@pytest.fixture(scope="module")
def catch():
    return pd.read_csv(CASE / "catch.csv")


@pytest.fixture(scope="module")
def fitted(simulated_site):
    record = simulated_site(years=2)
    model = Season(), named_method("cut"), abundance.AbundanceSettings(draws=200)
    return record, abundance.fit_seasons(record, [2002], *model, 1)[0]


def test_a_new_trap_that_recaptured_nothing_is_flagged_wherever_its_estimate_is(tmp_path, srjpe_command):
    root = Workspace.create(tmp_path / "new").root
    srjpe_command(root, "import", CASE)
    printed = " ".join(srjpe_command(root, "run", "--pipelines", "abundance").split())
    srjpe_command(root, "export", "out")
    assert "UNRELIABLE estimate at alder (2024): no marked fish came back: 0 of 1,800" in printed
    annual, weekly, caught = (
        pd.read_csv(root / "out" / f"{name}.csv")
        for name in ("annual_abundance", "weekly_abundance", "weekly_catch")
    )
    (flag,) = annual["flag"]
    assert flag.startswith(NONE_BACK) and "Check that the recaptures were imported" in flag
    assert weekly["flag"].str.startswith(NONE_BACK).all()
    weeks = weekly.merge(caught.dropna(subset="count"), on="week")
    assert weeks["count"].sum() == 910 <= annual["q025"][0]
    assert (weeks["q025"] >= weeks["count"]).all()


@pytest.mark.parametrize(
    ("given", "begins"),
    [
        (trials([0] * 4), NONE_BACK),
        (trials([0] * 4, others=4), NONE_BACK),
        (trials([1, 0, 1, 0]), "unreliable: only 2 marked fish came back: 2 of 1,800"),
        (trials([1, 1, 1, 1], others=4), "unreliable: only 4 marked fish came back"),
        (trials([20]), "unreliable: this trap has trials in only 1 week,"),
        (trials([20, 25]), "unreliable: this trap has trials in only 2 weeks,"),
        (trials([450] * 4, others=4), "unreliable: every marked fish came back: 1,800 of 1,800"),
        (trials([440] * 4), "unreliable: nearly every marked fish came back"),
        (trials([], others=2), "unreliable: this trap has no trials, and under 3"),
        (pd.concat(trials([0] * 4, site=name) for name in "abc"), "unreliable: this trap has no trials"),
        (trials([], others=3), "borrowed: this trap has no trials, so its capture probability rests on 3"),
        (trials([0], 30, others=3), "borrowed: no marked fish came back: 0 of 30"),
    ],
)
def test_each_way_of_having_too_little_is_named(given, begins):
    assert site_flag("alder", given).startswith(begins)


@pytest.mark.parametrize("given", [trials([2, 0, 3]), trials([20], others=1), trials([280] * 3)])
def test_modest_trials_and_efficient_traps_are_not_flagged(given):
    assert site_flag("alder", given) == ""


def test_one_bad_season_at_a_sound_trap_is_flagged_alone(fitted):
    record, fit = fitted
    tried, caught = record.trials, np.ones(len(fit.labels("week")))

    def flag(run_year, **first_year):
        changed = {name: tried[name].mask(tried["run_year"] == 2002, new) for name, new in first_year.items()}
        return trial_flag(replace(record, trials=tried.assign(**changed)), run_year, fit, caught)

    assert flag(2002) == flag(2003, recaptured=0) == flag(2002, recaptured=0, released=2) == ""
    assert flag(2002, recaptured=0).startswith("unreliable: no marked fish came back")
    assert flag(2002, recaptured=tried["released"]).startswith("unreliable: every marked fish came back")


def test_only_traps_in_the_same_fit_are_borrowed_from(fitted):
    record, fit = fitted
    every, caught = trials([], others=3), np.ones(len(fit.labels("week")))
    alone = replace(record, trials=record.trials.iloc[:0], every_trial=every)
    together = record.pcap.posterior.isel(site=[0, 0, 0]).assign_coords(site=list(every["site"].unique()))
    among = replace(alone, pcap=replace(record.pcap, posterior=together))
    assert trial_flag(alone, 2002, fit, caught).startswith("unreliable")
    assert trial_flag(among, 2002, fit, caught).startswith("borrowed")


def test_an_absurd_capture_probability_flags_its_week_and_the_season_if_it_has_much_of_the_catch(fitted):
    record, fit = fitted
    logits = fit.posterior["logit_p"].copy()
    logits[:, ::10, 5] = 7.0
    fit, caught = replace(fit, posterior=fit.posterior.assign(logit_p=logits)), np.ones(logits.shape[-1])
    weekly = abundance.weekly_table({"alder": fit})
    assert list(weekly.index[weekly["flag"] != ""]) == list(weekly.index[weekly["p_q975"] > 0.99]) == [5]
    assert trial_flag(record, 2002, fit, caught) == ""
    caught[5] = len(caught) - 1
    assert "over 99% in weeks with 50% of the catch" in trial_flag(record, 2002, fit, caught)


@pytest.mark.parametrize("method", ["default", "cut", "program_2026", "chapter"])
def test_with_every_fish_recaptured_no_stored_draw_is_below_the_catch(catch, method, tmp_path):
    # Two traps ran in February, so scaling the catch to the usual effort shrinks it.
    catch = catch.assign(hours_fished=np.where(catch["date"].str.contains("-02-"), 48, 24))
    found = srjpe.fit_abundance(catch, trials([450] * 4), method=method)
    write_fits(tmp_path / "fits.nc", {"alder": rounded(found.fit)})
    draws = abundance.abundance_draws(read_fits(tmp_path / "fits.nc")["alder"])
    week = (pd.to_datetime(catch["date"]).dt.day_of_year - 1) // 7 + 1
    caught = catch.groupby(week)["count"].sum().reindex(found.fit.labels("week"), fill_value=0).to_numpy()
    assert (draws >= caught).all() and (draws.min(axis=0) < 1.001 * caught).any()
    assert found.annual["flag"][0].startswith("unreliable: every marked fish came back")
    assert "FAILED: the trials support the estimate" in repr(found)


@pytest.mark.parametrize("others", [0, 3])
def test_the_one_call_refuses_trials_that_recaptured_nothing(catch, others):
    with pytest.raises(SrjpeError, match="no recaptures"):
        srjpe.fit_abundance(catch, trials([0] * 4, others=others))


def test_later_models_leave_out_an_unreliable_season_and_use_a_borrowed_one():
    unreliable, borrowed = flags()
    patchy = "; mostly imputed: 60% of the estimate lies in unsampled time"
    keys = pd.DataFrame({"site": "ucc", "run_year": range(2001, 2006)})
    annual = keys.assign(run="spring", passed=True, share_imputed=0.6, median=1e4)
    annual["flag"] = ["", unreliable, borrowed, unreliable + patchy, borrowed + patchy]
    excluded, sites = default_table("excluded_trap_years").iloc[:0], default_table("sites")
    totals, listed = keys.assign(log_draws=1.0, log_mean=9.0), keys.assign(sampled_weeks=20, reason="")
    years, weeks = spring_run.tributary_series(annual, keys, totals, listed, excluded, sites)
    assert list(years["left_out"]) == ["", unreliable, "", unreliable + patchy, patchy[2:]]
    assert list(weeks["run_year"]) == [2001, 2003]
    later = pd.concat([years, years[:1].assign(run_year=2006)])
    assert list(really_patchy(later, years, None)["run_year"]) == [2005]

    both = pd.concat([annual.assign(flag=""), annual.assign(site="lcc", median=1e7)])
    spawners = years[["tributary", "run_year"]].assign(spawners=100.0, index="redd", unusable="")
    checks = spring_run.implausible(both, years, spawners, sites, spring_run.PlausibilitySettings())
    assert list(checks.loc[checks["site"] == "lcc", "run_year"]) == [2001, 2003, 2005]

    few_weeks = keys.assign(week=1, count=5.0)
    doubts = doubtful_seasons(annual, few_weeks, excluded, Season(), ArrivalSettings(), 2006)
    assert doubts[0].startswith("only 1 of") and doubts[1] == unreliable

    now = pd.DataFrame({"tributary": "clear creek", "site": "ucc", "run_year": [2006], "flag": ""})
    (left_out,), (used,) = _unsupported(now, years, Stakes(None)), _borrowed(now, years, Stakes(None))
    assert "does not learn from 2 of Clear Creek's past seasons" in left_out.message
    assert "2002, 2004: no marked fish came back" in left_out.message
    assert "rests on 3 other traps" in used.message


def test_unreliable_fish_so_far_are_a_caution_without_a_bound():
    rows = {"scenario": "2024", "as_of": "2024-03-01", "location": "delta", "estimator": "integrated"}
    jpe = pd.DataFrame([rows | {"tributary": "alder creek", "headline": True, "median": 9, "q90": 99}])
    now = pd.DataFrame({"tributary": ["alder creek", "birch creek"], "site": "alder", "run_year": 2024})
    counted, other = _unsupported(now.assign(flag=flags()[0]), pd.DataFrame(), Stakes(jpe))
    assert counted.message.startswith("Do not rely on Alder Creek's fish so far") and np.isnan(counted.size)
    assert "0 of 1,800" in counted.message and other.size == 0
    assert not list(_fallbacks(now.assign(note=NONE_BACK), Stakes(jpe)))
