import numpy as np
import pytest

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models.plad import PladSettings, fit_plad, held_out_seasons, score_held_out, spring_shares
from srjpe.models.plad.samples import read_samples
from srjpe.models.weekly import measured_lengths

pytestmark = pytest.mark.real_data
SETTINGS = PladSettings()


@pytest.fixture(scope="module")
def genetics(real_tables):
    return real_tables("genetics")


@pytest.fixture(scope="module")
def fit(genetics, real_tables):
    return fit_plad(genetics, real_tables("sites"), SETTINGS, Sampler())


@pytest.fixture(scope="module")
def lengths(real_tables):
    return measured_lengths(real_tables("catch"), real_tables("yearling_cutoffs"))


def test_held_out_seasons_beat_the_crews(fit):
    scores = fit.info["scores"]
    assert fit.diagnostics.passed
    assert scores["crews_wrong"] == pytest.approx(0.186, abs=0.001)
    assert scores["brier_called"] <= 0.098
    assert scores["brier"] <= 0.101
    assert max(scores["wrong"], scores["wrong_called"]) < 0.15


def test_no_location_is_predicted_worse_than_by_a_coin(genetics):
    assert score_held_out(held_out_seasons(genetics, SETTINGS), "location")["brier"].max() <= 0.25


def test_clear_creek_samples_come_from_the_lower_trap(genetics, lengths):
    samples = read_samples(genetics, SETTINGS)[0].query("location == 'CLR'")
    found = {
        site: len(samples.merge(lengths[lengths["site"] == site], on=["date", "fork_length"])) / len(samples)
        for site in ("lcc", "ucc")
    }
    assert found["lcc"] > 0.9
    assert found["ucc"] < 0.2


@pytest.mark.parametrize(
    ("site", "low", "high"),
    [("ubc", 0.75, 1), ("ucc", 0.9, 1), ("okie dam", 0.85, 1), ("lcc", 0, 0.2), ("hallwood", 0, 0.3)],
)
def test_spring_run_streams_are_mostly_spring_and_others_are_not(fit, lengths, real_tables, site, low, high):
    sites, season, annual = real_tables("sites"), Season(), []
    for run_year, fish in lengths[lengths["site"] == site].groupby("run_year"):
        catch = fish.groupby("week")["count"].sum().reindex(season.weeks, fill_value=0)
        if catch.sum() > 0:
            found = spring_shares(
                fit, fish, sites, season, SETTINGS, site=site, run_year=run_year, draws=200, seed=1
            )
            annual.append(np.average(found.share.mean(axis=0), weights=catch))
    assert low < np.median(annual) < high
