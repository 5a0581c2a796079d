"""The timing models' Stan programs: the formulas agree with them, and priors and edits reach the forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference._program import Program
from srjpe.inference.sampler import Sampler
from srjpe.inference.storage import read_fits, write_fits
from srjpe.models import run_timing
from srjpe.models.forecast.scenarios import _null_timing
from srjpe.models.run_timing import Candidate, InseasonSettings, TimingData, curve, selection, simple
from srjpe.pipelines.srjpe.run_timing import fit_run_timing

SEASON, SAMPLER = Season(), Sampler(seed=1, chains=2)
HISTORY = run_timing.simulate_timing(
    list(range(2000, 2012)), np.random.default_rng(6), effect=(0.3, 0)
).assign(tributary="creek", site="trap")
X = HISTORY["covariate"].to_numpy().reshape(12, -1).copy()
X[:, :3], X[4] = np.nan, np.nan  # not known in the first weeks, nor in one year
DATA = TimingData.of(HISTORY, SEASON, {"x": X})
SLOPED, PLAIN = Candidate(curve=False, median="x"), Candidate(curve=False)
PROGRAMS = {"inseason": simple._PROGRAM, "beta_curve": Program(curve.PROGRAM)}
NOTHING = pd.DataFrame()


def fitted(candidate, sampler=SAMPLER, **settings):
    return selection.fit_timing(DATA, candidate, SEASON, "creek", "", sampler, InseasonSettings(**settings))


def edit(name, changes):
    text = PROGRAMS[name].source
    for old, new in changes.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return {f"models/{name}.stan": text}


def test_the_formulas_agree_with_stan():
    assert not simple._PROGRAM.edited
    exact, stan = (fitted(SLOPED, Sampler(engine=engine, draws=1000)) for engine in ("auto", "stanli"))
    assert (exact.diagnostics.engine, stan.diagnostics.engine) == ("exact", "stanli")
    assert stan.diagnostics.passed and exact.settings["priors"] == stan.settings["priors"]
    for name in ("mean_logit", "slope", "sd_logit"):
        ours, theirs = (np.quantile(fit[name], [0.1, 0.5, 0.9], axis=0) for fit in (exact, stan))
        assert (np.abs(ours - theirs) <= 0.25 * stan[name].std(axis=0) + 1e-4).all()
    for week, value in [(1, np.nan), (12, np.nan), (12, 2.5), (30, 0.0)]:
        ours, theirs = (run_timing.share_passed(fit, week, {"x": value}, 1) for fit in (exact, stan))
        assert theirs == pytest.approx(ours, abs=0.04 * ours[1] + 1e-4)


def test_changed_priors_reach_the_forecast_as_integration_says(tmp_path):
    priors = {"mean_logit": "normal(1, 0.5)", "slope": "normal(0, 0.02)", "sd_logit": "lognormal(0.5, 0.2)"}
    write_fits(tmp_path / "fit.nc", {"creek": fitted(SLOPED, priors=priors)})
    fit = read_fits(tmp_path / "fit.nc")["creek"]
    mean, sd = np.meshgrid(np.linspace(-3, 3, 200), np.linspace(0.3, 5, 200))
    weight = stats.norm(1, 0.5).pdf(mean) * stats.lognorm(0.2, scale=np.exp(0.5)).pdf(sd)
    weight *= stats.norm.pdf(DATA.logit_passed_mean[:, 12, None, None], mean, sd).prod(axis=0)
    centre = np.average(mean, weights=weight)
    expected = centre, np.sqrt(np.average((mean - centre) ** 2 + sd**2, weights=weight))
    assert run_timing.share_passed(fit, 12, {"x": 1.0}, 1) == pytest.approx(expected, abs=0.04)
    assert run_timing.share_passed(fitted(SLOPED), 12, {"x": 1.0}, 1)[0] < expected[0] - 1


def test_reweighting_a_week_agrees_with_refitting_under_the_fits_own_priors():
    fit = fitted(PLAIN, priors={"sd_logit": "lognormal(log(3), 0.1)", "mean_logit": "student_t(4, 0, 10)"})
    scores = selection.score_timing(fit, DATA, [12], SAMPLER, exact=False)
    year = scores["elpd"].idxmin()
    mean, sd = selection.forecast_without(fit, DATA, year, [12], SAMPLER)
    assert sd[0] > 2.5 and not scores["refitted"].any()
    assert scores["predicted"][year] == pytest.approx(mean[0], abs=0.08)
    assert abs(scores["predicted"][year] - run_timing.share_passed(fit, 12, {}, 1)[0]) > 0.08


def test_an_edit_reaches_the_forecast_its_refits_and_the_scenarios():
    """All weeks share one SD, which is held near 6."""
    programs = edit(
        "inseason",
        {
            "vector<lower=0>[T] sd_logit;": "real<lower=0> shared_sd;",
            "slope[sloped] = free_slope;": "slope[sloped] = free_slope;\n"
            "vector[T] sd_logit = rep_vector(shared_sd, T);",
            "sd_logit ~ special_prior(prior_sd_logit);": "shared_sd ~ normal(6, 0.02);",
        },
    )
    settings = InseasonSettings(stan_programs=programs)
    (fit,) = _null_timing(HISTORY, NOTHING, NOTHING, SEASON, SAMPLER, settings).values()
    assert (fit.info["program"]["added"], fit.settings["program"]) == (["shared_sd"], "models/inseason.stan")
    assert run_timing.share_passed(fit, 12, {}, 1)[1] == pytest.approx(6 * np.sqrt(1 + 1 / 12), rel=0.03)
    refit = selection.forecast_without(fit, DATA, 0, [12], SAMPLER)
    assert refit[1] == pytest.approx(6 * np.sqrt(1 + 1 / 11), rel=0.03)
    spread = [run_timing.passage_draws(one, 1)[:, :13].sum(axis=1).std() for one in (fit, fitted(PLAIN))]
    assert spread[0] > 1.3 * spread[1]


def test_each_of_the_curves_priors_is_read_from_the_settings():
    """Between two points, the density changes as the one prior that was changed does."""
    rng, usual = np.random.default_rng(2), InseasonSettings()
    shapes = ("logit_phi", "log_lambda")
    names = [f"{name}_{shape}" for name in ("year_mean", "effect", "year_sd") for shape in shapes]
    names += ["correlation", "deviation_sd", "autocorrelation"]
    points = rng.uniform(0.1, 0.9, (2, len(names)))

    def rise(priors):
        data = curve.stan_data(DATA, Candidate(), SEASON, {}) | priors.as_data()
        model, heights = stanli_engine.build(curve.PROGRAM, data), []
        for point in points.tolist():
            at = {"year_mean": point[:2], "effect": point[2:4], "year_sd": point[4:6]}
            at |= dict(zip(names[6:], point[6:], strict=True)) | {"z_year": np.zeros((2, 12)).tolist()}
            heights.append(model.log_prob_grad(model.unconstrain(at))[0])
        return np.diff(heights)

    before = rise(usual.priors)
    for name, values in zip(names, points.T, strict=True):
        expected = np.diff(stats.cauchy(0.3, 0.1).logpdf(values) - usual.priors[name].log_density(values))
        assert rise(InseasonSettings(priors={name: "cauchy(0.3, 0.1)"}).priors) - before == pytest.approx(
            expected
        )


def test_the_curves_fit_takes_both_its_settings_and_its_edits():
    programs = edit(
        "beta_curve", {"deviation_sd ~ prior(prior_deviation_sd)": "deviation_sd ~ normal(1, 0.02)"}
    )
    fit = fitted(Candidate(), priors={"effect_log_lambda": "normal(3, 1)"}, stan_programs=programs)
    assert fit["deviation_sd"].mean() > 0.85  # the truth is 0.6
    assert fit["effect"][:, 1].mean() == pytest.approx(3, abs=0.2)
    assert fit.settings["program"] == "models/beta_curve.stan"


@pytest.mark.parametrize(
    ("name", "old", "new", "reaches"),
    [
        ("inseason", "model {", "model {\n mean_logit[2:T] ~ normal(mean_logit[1:T - 1], 1);", True),
        ("inseason", "special_prior(prior_slope)", "normal(0, 1)", True),
        ("inseason", "logit_passed[t] ~ normal(", "logit_passed[t] ~ student_t(4, ", False),
        ("beta_curve", "special_prior(prior_correlation)", "normal(0, 0.2)", True),
        ("beta_curve", "z_date ~ std_normal()", "z_date ~ student_t(4, 0, 1)", False),
        ("beta_curve", "lambda - a;", "lambda;", False),
        ("beta_curve", "state = autocorrelation * state +", "state = state +", False),
    ],
)
def test_which_edits_reach_the_forecast(name, old, new, reaches):
    assert (PROGRAMS[name].or_own(name, edit(name, {old: new})).ignored == []) == reaches


def test_a_fit_that_prediction_cannot_follow_is_unscored_and_refused():
    programs = edit("inseason", {"logit_passed[t] ~ normal(": "logit_passed[t] ~ normal(1 + "})
    settings = InseasonSettings(use=("simple",), stan_programs=programs)
    (fit,) = fit_run_timing(HISTORY, NOTHING, NOTHING, SEASON, settings, SAMPLER)[0].values()
    assert fit.observations is None and "was not scored" in fit.info["notes"][0]
    for predict in (
        lambda: run_timing.share_passed(fit, 12, {}, 1),
        lambda: run_timing.passage_draws(fit, 1),
    ):
        with pytest.raises(SrjpeError, match=r"models/inseason.stan, line \d+"):
            predict()


def test_bad_input_is_explained():
    with pytest.raises(ValidationError, match="log_uniform is not on offer"):
        InseasonSettings(priors={"year_sd_logit_phi": "log_uniform()"})
    alike = replace(DATA, logit_passed_mean=np.tile(DATA.logit_passed_mean[0], (12, 1)))
    with pytest.raises(SrjpeError, match="same timing in every year"):
        selection.fit_timing(alike, PLAIN, SEASON, "creek", "", Sampler(engine="stanli"))
