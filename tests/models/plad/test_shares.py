import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season, run_year_of, week_of
from srjpe.models.plad import PladSettings, predict_runs, spring_shares

SEASON, SETTINGS = Season(), PladSettings()


def position(week):
    return SEASON.weeks.index(week)


def with_weeks(fish):
    return fish.assign(week=week_of(fish["date"]), run_year=run_year_of(fish["date"]))


def catch_of(*rows):
    fish = pd.DataFrame(rows, columns=["date", "fork_length", "count"])
    return with_weeks(fish.astype({"date": "datetime64[s]"}))


@pytest.fixture(scope="module")
def catch(plad_fish):
    return with_weeks(plad_fish).assign(
        count=1.0, site=plad_fish["location"].map({"ALD": "alder", "BIR": "birch"})
    )


@pytest.fixture
def shares(plad_fit, plad_sites):
    def of(lengths, site="alder", run_year=2022, seed=1):
        options = {"site": site, "run_year": run_year, "draws": 1000, "seed": seed}
        return spring_shares(plad_fit, lengths, plad_sites, SEASON, SETTINGS, **options)

    return of


def test_a_share_is_the_mean_probability_of_the_weeks_fish(shares, catch, plad_fit, plad_sites):
    fish = catch.query("site == 'alder' and run_year == 2022")
    fish = fish.assign(count=np.where(fish["fork_length"] > 50, 3.0, 1.0))
    spring = predict_runs(plad_fit, fish, plad_sites, SETTINGS)["p_spring"] * fish["count"]
    expected = spring.groupby(fish["week"]).sum() / fish.groupby("week")["count"].sum()
    found = pd.Series(shares(fish).share.mean(axis=0), SEASON.weeks)
    assert (found - expected).abs().max() < 0.03


def test_intervals_cover_the_true_weekly_shares(shares, catch):
    covered = []
    for (site, run_year), fish in catch.groupby(["site", "run_year"]):
        truth = fish.groupby("week")["p_spring"].mean().reindex(SEASON.weeks).to_numpy()
        lower, upper = np.quantile(shares(catch, site, run_year).share, [0.025, 0.975], axis=0)
        covered.extend(((lower < truth) & (truth < upper))[np.isfinite(truth)])
    assert np.mean(covered) > 0.85


def test_few_measured_fish_widen_the_share(shares):
    def spread(count):
        week = [(f"2022-03-{day:02d}", length, count) for day in (6, 7, 8) for length in (35, 70)]
        return shares(catch_of(*week)).share[:, position(10)].std()

    assert spread(1) > 1.5 * spread(25)


def test_expanded_counts_are_not_taken_for_measured_fish(shares):
    found = shares(catch_of(("2022-03-06", 35, 9000), ("2022-03-06", 36, 1000), ("2022-03-20", 36, 7)))
    assert found.measured[[position(10), position(11), position(12)]].tolist() == [50, 0, 7]


def test_a_week_without_lengths_borrows_from_its_neighbours(shares):
    def between(length):
        found = shares(catch_of(("2022-03-01", length, 40), ("2022-03-15", length, 40)))
        assert np.isnan(found.median_length[position(10)])
        return found.share[:, position(10)].mean()

    assert between(35) < 0.1
    assert between(70) > 0.6


def test_the_median_length_is_of_spring_fish(shares):
    found = shares(catch_of(("2022-03-06", 35, 60), ("2022-03-06", 70, 40)))
    assert found.median_length[position(10)] == 70


def test_a_season_cut_short_or_never_measured_has_every_week(shares, catch):
    whole, cut, none = (shares(fish) for fish in (catch, catch[catch["date"] < "2022-01-29"], catch[:0]))
    early = slice(position(46), position(3))
    np.testing.assert_allclose(cut.share.mean(axis=0)[early], whole.share.mean(axis=0)[early], atol=0.02)
    assert not cut.measured[position(5) :].any()
    for found in (cut, none):
        assert found.share.shape == (1000, 31)
        assert ((found.share > 0) & (found.share < 1)).all()


def test_an_unsampled_season_or_location_is_less_certain_in_all_weeks_together(shares, catch):
    sampled, new_season = shares(catch).share, shares(catch, run_year=2024).share
    new_place = shares(catch.replace({"site": {"alder": "cedar"}}), "cedar", 2024).share
    spreads = [share.mean(axis=1).std() for share in (sampled, new_season, new_place)]
    assert spreads == sorted(spreads)
    assert np.corrcoef(new_season[:, position(1)], new_season[:, position(4)])[0, 1] > 0.5


def test_other_sites_and_years_are_passed_over_and_the_seed_decides(shares, catch):
    own = catch.query("site == 'alder' and run_year == 2022")[["date", "week", "fork_length", "count"]]
    np.testing.assert_array_equal(shares(own).share, shares(catch).share)
    assert (shares(own, seed=2).share != shares(own).share).any()
