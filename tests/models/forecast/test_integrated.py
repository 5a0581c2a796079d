import numpy as np
import pytest
from scipy import stats
from scipy.special import log_expit

from srjpe.inference.sampler import Sampler
from srjpe.models.forecast import fit_integrated, simulate_evidence
from srjpe.models.forecast.integrated import _PROGRAM, log_abundance_draws


@pytest.mark.parametrize(("engine", "used"), [("auto", "numpy"), ("stanli", "stanli")])
def test_matches_quadrature_of_the_papers_equations(engine, used):
    evidence = simulate_evidence(6, np.random.default_rng(1))
    fit = fit_integrated(evidence, "test", Sampler(engine=engine))
    assert fit.diagnostics.passed and fit.diagnostics.engine == used
    z = np.linspace(-7, 7, 900)
    for column, row in evidence.iterrows():
        v, theta = row.prior_mean + row.prior_sd * z[:, None], row.share_mean + row.share_sd * z
        weight = stats.norm.pdf(row.observed_mean, v + log_expit(theta), row.observed_sd) @ stats.norm.pdf(z)
        weight *= stats.norm.pdf(z)
        mean = np.average(v[:, 0], weights=weight)
        sd = np.sqrt(np.average((v[:, 0] - mean) ** 2, weights=weight))
        assert fit["log_abundance"][:, column].mean() == pytest.approx(mean, abs=0.06 * sd)
        assert fit["log_abundance"][:, column].std() == pytest.approx(sd, rel=0.06)


def test_the_exact_sampler_agrees_with_the_shipped_program():
    assert not _PROGRAM.edited, f"integrated.stan has changed. Once this passes, set tested={_PROGRAM.digest}"
    evidence = simulate_evidence(5, np.random.default_rng(3))
    evidence.loc[0, "observed_mean"] -= 3  # a catch far below what the spawners suggest
    evidence.loc[1, "share_sd"] = 0  # as when the season is over
    evidence.loc[2, "observed_sd"] = 0
    exact, stan = (
        fit_integrated(evidence, "test", Sampler(engine=engine, draws=4000)) for engine in ("auto", "stanli")
    )
    assert (exact.diagnostics.engine, stan.diagnostics.engine) == ("numpy", "stanli")
    assert stan.diagnostics.passed

    def quantities(fit):
        """With the log fish so far, whose spread depends on how the other two go together."""
        so_far = fit["log_abundance"] + log_expit(fit["logit_share"])
        return np.hstack([fit["log_abundance"], np.delete(fit["logit_share"], 1, 1), np.delete(so_far, 2, 1)])

    assert stats.ks_2samp(quantities(exact), quantities(stan)).statistic.max() < 0.03


@pytest.mark.slow
def test_intervals_cover_the_truth_and_beat_either_source_alone():
    evidence = simulate_evidence(300, np.random.default_rng(2))
    fit = fit_integrated(evidence, "test", Sampler())
    draws = [log_abundance_draws(row, fit, 1) for _, row in evidence.iterrows()]
    low, high = np.quantile([each["integrated"] for each in draws], [0.1, 0.9], axis=1)
    assert 0.73 < evidence["log_abundance"].between(low, high).mean() < 0.87
    errors = {
        name: np.abs(np.median([each[name] for each in draws], axis=1) - evidence["log_abundance"]).mean()
        for name in draws[0]
    }
    assert errors["integrated"] < 0.9 * min(errors["stock_recruit"], errors["inseason"])
