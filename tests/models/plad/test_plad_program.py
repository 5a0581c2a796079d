"""plad.stan states the model: the fast sampler agrees with it, and its priors and edits take effect."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import optimize, stats
from scipy.special import expit, logit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models.plad import PladSettings, Structure, fit_plad, predict_runs, spring_shares, update_plad
from srjpe.models.plad._sampling import PACKAGED, fit_samples
from srjpe.models.plad.design import STAGES, layouts, sampled_pairs
from srjpe.models.plad.laplace import approximate
from srjpe.models.plad.samples import read_samples

EVERY_KIND = {
    "spring": Structure(
        shared=("level", "trend", "date"),
        location=("level", "yearling"),
        season=("changeover",),
        location_season=("young",),
    ),
    "winter": Structure(shared=("level", "trend"), location=("level",)),
    "heterozygote": Structure(season=("level",)),
}
PLAIN = {"spring": Structure(season=("level",)), "winter": Structure(), "heterozygote": Structure()}
CHANGED = {
    "shared_level": "normal(0, 1)",
    "shared_trend": "normal(0, 0.3)",
    "shared_variance": "inv_gamma(50, 2)",
    "location_variance": "inv_gamma(50, 4.5)",
    "season_variance": "inv_gamma(50, 200)",
    "location_season_variance": "inv_gamma(50, 0.02)",
}
TWO_CHAINS = Sampler(chains=2, warmup=150)
FRY = pd.DataFrame({"site": ["alder"], "date": "2030-02-01", "fork_length": 36.0})


def edited(changes):
    text = PACKAGED.source
    for old, new in changes.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return PladSettings(**PLAIN, stan_programs={"models/plad.stan": text})


def shares(fit, sites):
    found = spring_shares(
        fit, pd.DataFrame(), sites, Season(), PladSettings(), site="alder", run_year=2030, draws=1000, seed=1
    )
    return found.share[:, 12]


def test_the_fast_sampler_agrees_with_stan_and_changed_priors_move_both(plad_genetics):
    """So few fish that the posterior is far from normal."""
    assert not PACKAGED.edited
    samples, found = read_samples(plad_genetics.iloc[::12], PladSettings())[0], []
    for priors in ({}, CHANGED):
        settings = PladSettings(**EVERY_KIND, priors=priors)
        fast, stan = (fit_samples(samples, settings, Sampler(engine=engine)) for engine in ("auto", "stanli"))
        assert (fast.diagnostics.engine, stan.diagnostics.engine) == ("numpy", "stanli")
        assert fast.settings["priors"] == stan.settings["priors"] == settings.priors.model_dump()
        assert list(fast.posterior) == list(stan.posterior) == [*STAGES, "shared_level", "shared_trend"]
        for name in fast.posterior:
            ours, theirs = (np.quantile(fit[name], [0.1, 0.5, 0.9], axis=0) for fit in (fast, stan))
            assert (np.abs(ours - theirs) / stan[name].std(axis=0)).max() < 0.2
        found.append(stan)
    usual, changed = found
    for name in ("shared_level", "shared_trend"):  # of winter run, which few fish are
        assert abs(changed[name][:, 0].mean()) < abs(usual[name][:, 0].mean()) - 1
    sds = {
        "shared.date": 0.2,
        "location.yearling": 0.3,
        "season.changeover": 2,
        "location_season.young": 0.02,
    }
    assert {term: changed.info["scales"]["spring"][term] for term in sds} == pytest.approx(sds, rel=0.05)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0.25), (4, 9)])
def test_a_terms_sd_is_the_mode_of_its_posterior_under_the_prior_in_the_settings(alpha, beta):
    """With many fish, each season's observed logit is normal around its own, which integrates out."""
    spring = np.array([150, 220, 300, 90, 260])
    samples = pd.DataFrame(
        {"location": "A", "season": season, "day": 0.0, "fork_length": 36.0, "run": run}
        for season, count in enumerate(spring)
        for run in ["spring"] * count + ["fall"] * (400 - count)
    )

    def posterior(log_sd):
        variance = np.exp(2 * log_sd)
        covariance = 25 + np.diag(variance + 1 / spring + 1 / (400 - spring))
        likelihood = stats.multivariate_normal(cov=covariance).logpdf(logit(spring / 400))
        return likelihood + stats.invgamma(alpha, scale=beta).logpdf(variance) + 2 * log_sd

    settings = PladSettings(**PLAIN, priors={"season_variance": f"inv_gamma({alpha}, {beta})"})
    found = approximate(layouts(settings, sampled_pairs(samples))["spring"], samples, "spring")
    mode = optimize.minimize_scalar(lambda log_sd: -posterior(log_sd), bounds=(-3, 3)).x
    assert found.scales[0] == pytest.approx(np.exp(mode), rel=0.02)


@pytest.mark.parametrize(
    ("name", "text", "needed"),
    [
        ("shared_level", "student_t(3, 0, 5)", "normal"),
        ("shared_trend", "normal(1, 3)", "normal"),
        ("season_variance", "exponential(1)", "inv_gamma"),
    ],
)
def test_a_prior_that_cannot_be_honoured_is_refused(name, text, needed):
    with pytest.raises(ValidationError, match=f"must be {needed}.*srjpe model plad"):
        PladSettings(priors={name: text})


def test_an_edited_prior_reaches_predictions_scores_and_updates(plad_genetics, plad_sites):
    """It holds every regression's probability at 0.88, whatever the fish say."""
    settings = edited(
        {
            "shared_level ~ prior(prior_shared_level)": "shared_level ~ normal(2, 0.01)",
            "term_sd = estimated_sd": "term_sd = estimated_sd / 100",
        }
    )
    fit = fit_plad(
        plad_genetics.iloc[::50].query("not sample_id.str.contains('23_')"), plad_sites, settings, TWO_CHAINS
    )
    updated = update_plad(fit, plad_genetics.iloc[::50])
    assert updated.info["added"] == 10
    spring = (1 - expit(2)) ** 2 * expit(2)
    for one in (fit, updated):
        assert one.diagnostics.engine != "numpy" and one.settings["program"] == "models/plad.stan"
        assert predict_runs(one, FRY, plad_sites, settings)["p_spring"][0] == pytest.approx(spring, rel=0.02)
        assert shares(one, plad_sites).mean() == pytest.approx(spring, rel=0.02)
    assert fit.info["scores"]["log_score"] < np.log(spring) + 0.3


def test_an_sd_that_is_made_a_parameter_is_used_draw_by_draw(plad_genetics, plad_sites, tmp_path):
    settings = edited(
        {
            "vector[K] z;": "vector[K] z;\n  vector<lower=0>[T] free_sd;",
            "term_sd = estimated_sd": "term_sd = free_sd",
            "// What all fish share": "free_sd ~ lognormal(log(2), 0.4);",
        }
    )
    samples = read_samples(plad_genetics.iloc[::12], settings)[0]
    write_fits(tmp_path / "fit.nc", {"plad": fit_samples(samples, settings, TWO_CHAINS)})
    fit = read_fits(tmp_path / "fit.nc")["plad"]
    assert fit.posterior["free_sd"].sel(sd_term="spring season.level").median() > 1
    new_season = fit["term_sd"] * np.random.default_rng(1).standard_normal((fit.size, 200))
    winter, heterozygote, spring = fit["shared_level"].T[..., None]
    expected = expit(-winter) * expit(-heterozygote) * expit(spring + new_season)
    assert predict_runs(fit, FRY, plad_sites, settings)["p_spring"][0] == pytest.approx(
        expected.mean(), abs=0.01
    )
    fit.info["typical_lengths"] = np.ones((53, 20)).tolist()
    assert shares(fit, plad_sites).std() == pytest.approx(expected.std(), rel=0.08)


@pytest.mark.parametrize(
    ("old", "new", "reaches"),
    [
        ("shared_curves ~ normal(0,", "shared_curves ~ student_t(4, 0,", True),
        ("shared_trend ~ prior(prior_shared_trend)", "shared_trend ~ normal(-2, 1)", True),
        ("coefficients[at_season] ~ normal(0,", "coefficients[at_season] ~ student_t(4, 0,", False),
        (" .* widening", "", False),
        ("tail(log_odds, N_spring)", "1 + tail(log_odds, N_spring)", False),
        ("return head(product, n_rows)", "return 2 * head(product, n_rows)", False),
    ],
)
def test_which_edits_reach_the_forecast(old, new, reaches):
    assert (PACKAGED.or_own("plad", edited({old: new}).stan_programs).ignored == []) == reaches


def test_a_fit_that_prediction_cannot_follow_is_unscored_and_refused(plad_genetics, plad_sites):
    settings = edited({"tail(log_odds, N_spring)": "1 + tail(log_odds, N_spring)"})
    fit = fit_plad(plad_genetics.iloc[::50], plad_sites, settings, TWO_CHAINS)
    assert fit.info["scores"] == {} and "was not scored" in fit.info["notes"][-1]
    for predict in (lambda: predict_runs(fit, FRY, plad_sites, settings), lambda: shares(fit, plad_sites)):
        with pytest.raises(SrjpeError, match=r"models/plad.stan, line \d+: `spring_hits ~"):
            predict()
