"""`fit_abundance` on rivers whose seasons are not the Sacramento's."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srjpe
from srjpe.errors import SrjpeError

STUDY = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "river_seasons.py"))


@pytest.fixture(scope="module")
def july_to_march():
    """The catch and trials of a trap that ran from week 28 to week 13, and the true total."""
    days, trials = STUDY["_season"](STUDY["RIVERS"]["July to March"], 2023, -2.5, np.random.default_rng(1))
    return days[["date", "count"]], trials, days["fish"].sum()


@pytest.mark.parametrize("river", STUDY["RIVERS"])
def test_a_simulated_rivers_totals_are_recovered(river):
    records = [STUDY["estimate"](STUDY["RIVERS"][river], 8, seed) for seed in range(2)]
    scores = STUDY["scores"](pd.concat(records))
    assert abs(scores["median_error"]) < 0.1
    assert scores["held"] >= 14 / 16  # fewer would have a chance of 4%, were the intervals right
    assert scores["passed"] == 1


def test_the_usual_weeks_fail_a_check_on_a_july_to_march_run_and_name_its_own(july_to_march):
    catch, trials, truth = july_to_march
    fit, outside = srjpe.fit_abundance(catch, trials), catch.loc[catch["date"] < "2023-11-05", "count"].sum()
    printed = " ".join(repr(fit).split())
    assert "FAILED: the season holds the catch" in printed
    assert f"{outside:,.0f} of {catch['count'].sum():,.0f} fish" in printed
    assert "2023 was left out" in printed
    assert fit.site_years["catch_outside_season"].tolist() == [outside, 0]
    assert "To count them, set weeks=(28, 13)" in fit.annual["flag"][0]
    whole = srjpe.fit_abundance(catch, trials, weeks=(27, 13)).annual.iloc[0]
    assert whole["q025"] < truth < whole["q975"]
    assert (whole["flag"], whole["catch_outside_season"]) == ("", 0)


def test_a_season_with_none_of_the_catch_is_refused_with_the_weeks_to_give(july_to_march):
    with pytest.raises(SrjpeError, match=r"no season to estimate.*\(100%\).*weeks=\(28, 13\)"):
        srjpe.fit_abundance(*july_to_march[:2], weeks=(15, 25))


def test_one_years_off_season_is_flagged_until_it_is_declared_closed(july_to_march):
    catch, trials, truth = july_to_march
    filled = srjpe.fit_abundance(catch, trials, weeks=(27, 26))
    assert "FAILED: every month was sampled" in repr(filled)
    assert filled.annual["flag"][0].endswith('set closed_weeks="14-27"')
    closed = srjpe.fit_abundance(catch, trials, weeks=(27, 26), closed_weeks=(14, 26))
    assert closed.sanity()["passed"].all()
    assert closed.annual["q025"][0] < truth < closed.annual["q975"][0] < 2 * truth
    assert not closed.weekly.query("14 <= week <= 26")["q975"].any()
    assert closed.plot().axes


def test_closed_weeks_that_are_no_weeks_are_refused(july_to_march):
    with pytest.raises(SrjpeError, match=r"closed_weeks='winter'.*such as 45-11"):
        srjpe.fit_abundance(*july_to_march[:2], closed_weeks="winter")
