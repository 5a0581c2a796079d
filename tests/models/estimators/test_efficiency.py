import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import binom, norm

from srjpe.models.estimators import EstimatorSettings, UnsupportedError, fit_efficiency_model, simulate_site
from srjpe.models.estimators.efficiency import RANDOM_STRUCTURES
from srjpe.models.estimators.glmm import fit_glmm


def standardised(site):
    site = site[site["released"] > 0].dropna(subset="fork_length")
    columns = pd.DataFrame({"flow": np.log(site["flow_cfs"]), "length": site["fork_length"]})
    return site[["released", "recaptured"]].assign(
        year=site["run_year"], **(columns - columns.mean()) / columns.std()
    )


def fitted(trials, slopes, release_effect):
    fixed = np.column_stack([np.ones(len(trials)), trials["flow"], trials["length"]])
    counts = trials[["released", "recaptured"]].to_numpy(float).T
    return fit_glmm(*counts, fixed, fixed[:, : 1 + slopes], trials["year"].to_numpy(), release_effect)


def agrees_with_lme4(trials, folder):
    rscript = shutil.which("Rscript")
    if (
        not rscript
        or subprocess.run([rscript, "-e", "stopifnot(nzchar(system.file(package='lme4')))"]).returncode
    ):
        pytest.skip("needs R with lme4")
    trials.to_csv(folder / "trials.csv", index=False)
    script = Path(__file__).with_name("glmer.R")
    subprocess.run([rscript, script, folder / "trials.csv", folder / "fits.csv"], check=True)
    theirs = pd.read_csv(folder / "fits.csv").iterrows()
    for (_, lme4), structure in zip(theirs, RANDOM_STRUCTURES.values(), strict=True):
        ours = fitted(trials, *structure)
        assert ours.converged
        assert ours.coefficients == pytest.approx(lme4[["b1", "b2", "b3"]].to_numpy(float), abs=1e-3)
        if not lme4["singular"]:  # there lme4 takes the variances as known
            assert ours.standard_errors == pytest.approx(
                lme4[["se1", "se2", "se3"]].to_numpy(float), rel=0.01
            )
        assert ours.year_effects[trials["year"].min()][0] == pytest.approx(lme4["first_year"], abs=1e-3)
        for name in ("log_likelihood", "aicc", "release_sd", "marginal_r2", "conditional_r2"):
            assert getattr(ours, name) == pytest.approx(lme4[name], abs=2e-3), name


@pytest.mark.slow
def test_the_mixed_model_agrees_with_lme4(tmp_path):
    agrees_with_lme4(standardised(simulate_site(np.random.default_rng(1), years=10, slope_sd=0.25)), tmp_path)


@pytest.mark.real_data
def test_the_mixed_model_agrees_with_lme4_at_lower_clear_creek(real_tables, tmp_path):
    from srjpe.models import weekly

    flow = weekly.weekly_flow(real_tables("environment"), real_tables("site_lookup"))
    trials = weekly.add_flow(weekly.sum_trials(real_tables("releases"), real_tables("recaptures")), flow)
    agrees_with_lme4(standardised(trials[trials["site"] == "lcc"]), tmp_path)


def test_the_likelihood_agrees_with_numerical_integration():
    trials = standardised(simulate_site(np.random.default_rng(2), years=5, weeks=8, week_sd=0))
    fit = fitted(trials, slopes=False, release_effect=False)
    total = 0.0
    for _, rows in trials.groupby("year"):
        mean = fit.coefficients[0] + rows[["flow", "length"]].to_numpy() @ fit.coefficients[1:]
        counts = rows["recaptured"].to_numpy(), rows["released"].to_numpy()

        def density(effect, mean=mean, counts=counts):
            prior = norm.pdf(effect, 0, np.sqrt(fit.year_covariance[0, 0]))
            return prior * binom.pmf(*counts, expit(mean + effect)).prod()

        total += np.log(quad(density, -1.5, 1.5, epsabs=0, epsrel=1e-5)[0])
    assert fit.log_likelihood == pytest.approx(total, abs=0.01)


def test_selection_finds_the_simulated_structure():
    rng = np.random.default_rng(3)
    site = simulate_site(
        rng, years=25, capture_probability=0.15, slope_sd=0.2, length_slope=-0.2, year_sd=0.4
    )
    model = fit_efficiency_model(site)
    assert model.random == "year + flow by year + release"
    assert model.covariates[:2] == ("flow_cfs", "fork_length")
    assert model.best.coefficients[1:3] == pytest.approx([-0.4, -0.2], abs=0.08)
    assert model.best.release_sd == pytest.approx(0.25, abs=0.04)
    assert np.sqrt(np.diag(model.best.year_covariance)) == pytest.approx([0.4, 0.2], rel=0.35)

    fixed = model.ranking[model.ranking["comparison"] == "fixed"]
    assert len(fixed) == 8
    assert fixed["weight"].sum() == pytest.approx(1)
    assert fixed["weight"].iloc[1] / fixed["weight"].iloc[0] == pytest.approx(
        np.exp(-np.ptp(fixed["aicc"][:2]) / 2)
    )
    terms = model.terms.set_index("term")
    assert terms.loc["released", "lower"] < 0 < terms.loc["released", "upper"]
    assert terms.loc["fork_length", "upper"] < 0


def test_variance_inflation_is_one_over_the_unexplained_share():
    site = simulate_site(np.random.default_rng(4), years=4)
    site["fork_length"] += 20 * np.log(site["flow_cfs"] / 400)
    model = fit_efficiency_model(site, EstimatorSettings(efficiency={"covariates": ["fork_length"]}))
    correlation = np.corrcoef(np.log(model.trials["flow_cfs"]), model.trials["fork_length"])[0, 1]
    assert model.terms["variance_inflation"][1:].tolist() == pytest.approx([1 / (1 - correlation**2)] * 2)


def test_trials_left_out_are_counted_and_too_few_years_are_refused():
    site = simulate_site(np.random.default_rng(5), years=4, weeks=11, trial_share=1, capture_probability=0.2)
    site.loc[:1, "recaptured"] = 0
    notes = fit_efficiency_model(site).notes
    assert notes == ("2 trials left out for recapturing under 1%", "9 trials left out in years with under 10")
    with pytest.raises(UnsupportedError, match=r"needs 3 years .* there are 2"):
        fit_efficiency_model(site[site["run_year"] < 2004])
