from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from srjpe.inference.loo import comparison_table
from srjpe.inference.sampler import Sampler
from srjpe.models.method import METHODS
from srjpe.models.pcap import PcapSettings, compare_pcap, score_pcap, scoring

MODEL = (PcapSettings(), METHODS["cut"], Sampler(chains=2))


@pytest.mark.parametrize(
    ("released", "recaptured", "expected", "sd"),
    [(500, 25, -3, 0.5), (200, 0, -1, 0.9), (40, 0, -5, 1.2), (5000, 900, -5, 0.3), (1, 1, -3, 0.6)],
)
def test_the_trial_effect_is_integrated_out(released, recaptured, expected, sd):
    grid = np.linspace(-15, 5, 40_001)
    density = stats.binom.pmf(recaptured, released, expit(grid)) * stats.norm.pdf(grid, expected, sd)
    found = scoring.trial_log_likelihood(
        *(np.array([x], float) for x in (released, recaptured, expected, sd))
    )
    assert found[0] == pytest.approx(np.log(np.trapezoid(density, grid)), abs=0.005)


def test_the_predictive_check_is_calibrated(fit, trials):
    check = score_pcap(replace(fit), trials, *MODEL, exact=False).observations
    assert len(check) == len(trials)
    assert 0.75 < check["observed"].between(check["lower"], check["upper"]).mean() < 0.92


@pytest.mark.slow
def test_psis_agrees_with_exact_refits(fit, trials, monkeypatch):
    psis = score_pcap(replace(fit), trials, *MODEL, exact=False).observations
    hardest = psis["pareto_k"].nlargest(4)
    monkeypatch.setattr(scoring, "MAX_PARETO_K", hardest.min() - 1e-9)
    exact = score_pcap(replace(fit), trials, *MODEL, exact=True).observations
    assert set(exact.index[exact["refitted"]]) == set(hardest.index)
    gap = (exact["elpd"] - psis["elpd"])[hardest.index].abs()
    assert gap.min() > 0
    assert gap.max() < 0.25


@pytest.mark.slow
def test_a_real_covariate_is_selected_and_an_unrecorded_one_is_left_out(trials):
    candidates = {
        "flow": {},
        "null": {"covariates": []},
        "length": {"covariates": ["fork_length"]},
        "off": None,
    }
    sites = pd.DataFrame({"site": ["alder"], "mainstem": True})
    fits = compare_pcap(
        trials[trials["site"] == "alder"], sites, PcapSettings(candidates=candidates), *MODEL[1:]
    )
    table = comparison_table(fits.values())
    assert dict(zip(table["covariate"], table["selected"], strict=True)) == {"flow": True, "null": False}
