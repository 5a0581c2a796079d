from pathlib import Path

import numpy as np
import pytest

from srjpe.inference import stan
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.estimators import SeasonChoices, estimate_season, simulate_site

NAN = np.nan


@pytest.mark.slow
def test_the_posterior_is_that_of_the_model_written_plainly(season_of):
    weeks = season_of(
        [150, 0, 150, 150, 150, 0, 150, 150, 150, 150, 0, 150],
        [20, 0, 9, 25, 12, 0, 30, 14, 6, 17, 0, 22],
        [0, 3, 9, 60, 14, NAN, 110, 11, 16, 0, 5, NAN],
        flow_cfs=[200, 300, 500, 150, 400, 600, 120, 300, 700, 250, 260, 180],
    )
    (fit,) = estimate_season(weeks, ["bt_spas"], sampler=Sampler(draws=2000)).fits
    flow, basis = np.log(weeks["flow_cfs"]), spline_basis(12)
    data = {name: weeks[name].to_numpy() for name in ("released", "recaptured")} | {
        "caught": weeks["catch"].fillna(-1).to_numpy(int),
        "least": np.log(weeks["catch"].fillna(0).clip(lower=1e-9)).to_numpy(),
        "flow": ((flow - flow.mean()) / flow.std()).to_numpy(),
    }
    plain = stan.sample(
        Path(__file__).with_name("plain_bt_spas.stan"),
        data | {"T": 12, "K": basis.shape[1], "basis": basis},
        Sampler(draws=2500, adapt_delta=0.95),
        model="plain",
        key="test",
        variables={"log_abundance": ["week"], "sd_p": [], "flow_slope": [], "extra_precision": []},
        coords={"week": range(12)},
    )
    assert fit.diagnostics.passed
    ours = np.column_stack(
        [np.log(fit["abundance"]), fit["sd_p"], fit["flow_slope"], np.log(fit["sd_extra"])]
    )
    sd_extra = -np.log(plain["extra_precision"]) / 2
    theirs = np.column_stack([plain["log_abundance"], plain["sd_p"], plain["flow_slope"], sd_extra])
    difference = np.quantile(ours, [0.2, 0.5, 0.8], axis=0) - np.quantile(theirs, [0.2, 0.5, 0.8], axis=0)
    assert np.abs(difference / theirs.std(axis=0)).max() < 0.15


def test_abundance_and_the_flow_effect_are_recovered_across_missed_weeks():
    weeks = simulate_site(np.random.default_rng(1), released=1500, missed_share=0.15, slope_sd=0)
    found = estimate_season(weeks, ["bt_spas"])
    row, (fit,) = found.table.iloc[0], found.fits
    assert weeks["catch"].isna().any()
    assert (row.passed, row.weeks_covered) == (True, 24)
    assert row.lower < weeks["true_abundance"].sum() < row.upper < 1.5 * row.lower
    assert fit["flow_slope"].mean() / (np.log(weeks["flow_cfs"]).std() / 0.5) == pytest.approx(-0.4, abs=0.15)


def test_a_break_keeps_a_hatchery_release_out_of_the_week_before(season_of):
    catch = [100, 90, 80, 70, 65, 60, 50, NAN, 9000, 8000, 7000, 6000, 5500, 5000]
    weeks = season_of([1000] * 14, [100] * 14, catch)
    found = estimate_season(weeks, ["tspde"], choices=SeasonChoices(break_after=[8]))
    assert 250 < found.weekly["abundance"][7] < 500  # falling on from 500, not rising to 90,000
    assert "flow_slope" not in found.fits[0].posterior


def test_too_few_trials_or_too_many_breaks_are_refused(season_of, row_of):
    weeks = season_of([100] * 8, [10] * 8, [5, 9, 20, 30, NAN, 20, 9, 5])
    few = row_of(weeks, "bt_spas", choices=SeasonChoices(set_aside_trials=range(1, 7)))
    assert few.reason == "needs 3 trial weeks in the season, which has 2"
    assert (
        "from week 5 has too few"
        in row_of(weeks, "bt_spas", choices=SeasonChoices(break_after=[4, 5])).reason
    )


@pytest.mark.slow
def test_intervals_cover_simulated_seasons(row_of):
    site = simulate_site(np.random.default_rng(2), years=16, weeks=16, trial_share=0.9, missed_share=0.1)
    seasons = [
        (row_of(weeks, "bt_spas"), weeks["true_abundance"].sum()) for _, weeks in site.groupby("run_year")
    ]
    assert sum(row.lower <= truth <= row.upper for row, truth in seasons) >= 13
    assert np.mean([row.estimate / truth for row, truth in seasons]) == pytest.approx(1, abs=0.05)
