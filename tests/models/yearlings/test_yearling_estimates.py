"""The estimate of yearlings, against the truth of a made-up creek and against arithmetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from yearling_creek import CUTOFFS, catch_rows, estimate, simulate

from srjpe.data.calendar import Season
from srjpe.models.weekly import WeeklySettings

EXACT = {"efficiency_shift": "normal(0, 0.001)"}


@pytest.fixture(scope="module")
def creek():
    """Fished every day, until the last season's record ends on February 1."""
    whole = simulate(3, years=4, fished=1)
    return replace(whole, catch=whole.catch[whole.catch["date"] <= "2014-02-01"])


@pytest.fixture(scope="module")
def found(creek):
    return estimate(creek, priors=EXACT)[0].set_index("run_year")


def test_it_recovers_a_creek_whose_yearlings_avoid_the_trap():
    creek = simulate(1, years=8, shift=np.log(0.5))
    table = estimate(creek, priors={"efficiency_shift": "normal(log(0.5), 0.05)"})[0].set_index("run_year")
    assert table["passed"].all() and table.index.tolist() == creek.truth.index.tolist()
    assert np.exp(np.log(table["median"] / creek.truth).mean()) == pytest.approx(1, abs=0.12)
    assert creek.truth.between(table["q025"], table["q975"]).sum() >= 7


def test_it_agrees_with_the_catch_over_the_share_recaptured(creek, found):
    back = creek.recaptures.groupby(creek.recaptures["date"].dt.year)["count"].mean() / 500
    large = creek.catch[creek.catch["fork_length"] > 60]
    for year in (2011, 2012, 2013):
        caught = large.loc[large["date"].between(f"{year - 1}-10-01", f"{year}-09-30"), "count"].sum()
        assert found.loc[year, ["catch", "brood_year"]].tolist() == [caught, year - 2]
        assert found.loc[year, "median"] == pytest.approx(caught / back[year], rel=0.15)
    assert (found["share_fished"] > 0.98).all() and not found.loc[:2013, "flag"].any()
    assert set(found["trials"]) == {36} and set(found["trials_yearling_size"]) == {0}


def test_the_season_under_way_has_only_the_weeks_that_have_ended(creek, found):
    now, large = found.loc[2014], creek.catch[creek.catch["fork_length"] > 60]
    assert not now["complete"] and now["through"] == "2014-01-28" and "season under way" in now["flag"]
    assert now["catch"] == large.loc[large["date"].between("2013-10-01", "2014-01-28"), "count"].sum()
    assert now["share_imputed"] < 0.01


def test_the_default_prior_adds_its_doubt_to_the_interval(creek, found):
    usual = estimate(creek)[0].set_index("run_year")
    variance = [(np.log(table["q975"] / table["q025"]) / 3.92) ** 2 for table in (found, usual)]
    assert np.sqrt(variance[1] - variance[0]).to_numpy() == pytest.approx(0.7 * 0.95, rel=0.12)
    assert usual["median"].to_numpy() == pytest.approx(found["median"].to_numpy(), rel=0.1)


def test_the_forecasts_own_season_makes_no_difference(creek, found):
    other = estimate(creek, Season(first_week=27, last_week=13), priors=EXACT)[0].set_index("run_year")
    assert other["catch"].equals(found["catch"]) and other["brood_year"].equals(found["brood_year"])
    assert other["median"].to_numpy() == pytest.approx(found["median"].to_numpy(), rel=0.05)


def test_months_that_no_year_fished_are_left_out_and_named(creek):
    catch = creek.catch[creek.catch["date"].dt.month.isin([1, 2, 3, 4, 5])]
    stray = catch_rows(["2012-09-10"], 4, 95)
    table, seasons = estimate(
        replace(creek, catch=pd.concat([catch, stray], ignore_index=True)), priors=EXACT
    )
    whole = table[table["complete"]]
    assert (
        whole["flag"]
        .str.contains(r"weeks left out: no year sampled weeks 40 to 53 \(Oct 1 to Dec 31\)")
        .all()
    )
    assert set(whole["months_not_fished"]) == {"Oct, Nov, Dec"}
    assert whole["share_fished"].to_numpy() == pytest.approx(151 / 246, abs=0.01)
    assert (whole["median"] / whole["catch"]).between(12, 32).all()  # the trap catches about one in 21
    assert seasons.set_index("run_year")["catch_outside_season"].to_dict() == {
        2011: 0,
        2012: 0,
        2013: 4,
        2014: 0,
    }


def test_genetics_take_the_place_of_the_crews_word_on_the_run(creek, found):
    called_late = replace(creek, catch=creek.catch.assign(run="late fall"))
    assert estimate(called_late)[0].empty
    genetics = pd.DataFrame(
        {
            "sample_id": [f"ALD12_{number}" for number in range(300)],
            "datetime_collected": "2012-01-10",
            "fork_length_mm": [95] * 200 + [36] * 100,
            "final_run_designation": ["SPRING"] * 50 + ["FALL"] * 250,
            "gtseq_chr28_geno": "",
        }
    )
    table = estimate(called_late, genetics=genetics, priors=EXACT)[0].set_index("run_year")
    assert table["catch_other_run"].equals(found["catch"]) and not table["catch"].any()
    assert table["median"].to_numpy() == pytest.approx(found["median"].to_numpy() / 4, rel=0.06)


def test_too_many_for_the_eggs_are_flagged_by_the_right_brood(creek):
    spawners = pd.DataFrame(
        {"tributary": "alder creek", "run_year": [2010, 2011, 2012], "eggs": [1e7, 1e3, 1e7]}
    )
    table = estimate(creek, spawners=spawners.assign(unusable=""))[0]
    assert table.loc[table["flag"].str.contains("many for the eggs"), "brood_year"].tolist() == [2010]


def test_without_cutoffs_or_yearlings_there_is_nothing_and_a_few_are_listed(creek):
    fry = creek.catch[creek.catch["fork_length"] < 60]
    for tables in (
        estimate(creek, cutoffs=CUTOFFS[:0]),
        estimate(creek, sites=[]),
        estimate(replace(creek, catch=fry)),
    ):
        assert all(table.empty for table in tables)
    table, seasons = estimate(
        replace(creek, catch=pd.concat([fry, catch_rows(["2011-11-10"], 3, 95)], ignore_index=True))
    )
    assert table.empty and seasons["catch"].sum() == 3
    assert seasons["reason"].str.contains("yearlings.min_catch").all()


def test_a_season_with_unclipped_hatchery_fish_says_that_they_count_as_yearlings(creek):
    clipped = catch_rows(["2014-01-10"], 20, 95, adipose_clipped=True)
    mixed = replace(creek, catch=pd.concat([creek.catch, clipped], ignore_index=True))
    table = estimate(mixed, weekly=WeeklySettings(share_clipped={"alder": {2014: 0.25}}))[0]
    assert table.loc[table["flag"].str.contains("hatchery fish"), "run_year"].tolist() == [2014]
