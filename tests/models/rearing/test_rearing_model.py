"""rearing.stan against its equations, and against rivers whose truth is known."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats
from scipy.special import expit, logit

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.inference.stanli_engine import build
from srjpe.models import rearing
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._fitting import PROGRAM, predict_counts, stan_data, usable_counts
from srjpe.models.rearing._simulation import RearingTruth, simulate_rearing

SETTINGS = RearingSettings()
PRIORS = {  # the default, as the docs give it; and another, as a setting and as a density
    "log_return_rate": (stats.norm(np.log(0.004), 0.7), "student_t(4, -5, 0.5)", stats.t(4, -5, 0.5)),
    "delta_flow": (stats.norm(1, 0.25), "logistic(0.5, 0.3)", stats.logistic(0.5, 0.3)),
    "ocean_sd": (stats.lognorm(0.35, scale=0.7), "normal(0, 1)", stats.norm()),
    "adult_sd": (stats.lognorm(0.4, scale=0.55), "exponential(2)", stats.expon(scale=1 / 2)),
    "mean_fry_level": (stats.norm(logit(0.1), 1.2), "normal(-1, 0.5)", stats.norm(-1, 0.5)),
    "fry_level_sd": (stats.lognorm(0.4), "gamma(3, 2)", stats.gamma(3, scale=1 / 2)),
    "river_flow": (stats.norm(0, 1.5), "cauchy(1, 2)", stats.cauchy(1, 2)),
    "year_luck_sd": (stats.lognorm(0.35, scale=0.5), "inv_gamma(3, 1)", stats.invgamma(3)),
    "brood_luck_sd": (stats.lognorm(0.35, scale=0.5), "normal(0, 0.4)", stats.norm(0, 0.4)),
    "creek_size": (stats.norm(0, 2), "normal(0.2, 1)", stats.norm(0.2, 1)),
    "spawner_effect": (stats.norm(0.7, 0.5), "normal(1, 0.1)", stats.norm(1, 0.1)),
    "brood_sd": (stats.gamma(4, scale=1 / 4), "lognormal(0, 0.6)", stats.lognorm(0.6)),
}


def by_the_equations(broods, adults, settings, priors, at):
    """The log density of the model as the docs give it, with no change of variables."""
    normal = stats.norm.logpdf
    flow = broods["log_flow"][: len(at["ocean"])].to_numpy()
    flow = flow - flow.mean()
    total = sum(np.sum(prior.logpdf(at[name])) for name, prior in priors.items())
    total += (normal(at["year_luck"], 0, at["year_luck_sd"]) + normal(at["ocean"], 0, at["ocean_sd"])).sum()
    rate = np.exp(at["log_return_rate"] + at["delta_flow"] * flow + at["ocean"])
    for c, (name, own) in enumerate(broods.groupby("tributary")):
        fish, luck = at["log_juveniles"][own.index], at["brood_luck_z"][own.index]
        trap, smolts = at["trap_error_z"][c], at["smolt_error_z"][c]
        total += normal([trap, smolts, *luck]).sum()
        total += normal(at["fry_level"][c], at["mean_fry_level"], at["fry_level_sd"])
        spawners = np.log(own["spawners"]) - np.log(own["spawners"]).mean()
        usual = own["log_mean"].mean() + at["creek_size"][c] - 0.2 * trap
        total += normal(fish, usual + at["spawner_effect"] * spawners, at["brood_sd"][c]).sum()
        total += np.nansum(normal(own["log_mean"], fish + 0.2 * trap, 0.25))
        fry = expit(
            at["fry_level"][c] + at["river_flow"] * flow + at["year_luck"] + at["brood_luck_sd"] * luck
        )
        survival = own["fry_share"] * fry + (1 - own["fry_share"]) * own["smolt_survival"] * np.exp(
            0.3 * smolts
        )
        back = dict(zip(own["run_year"], np.exp(fish) * survival * rate, strict=True))
        for row in adults[adults["tributary"] == name].itertuples():
            expected = 0.06 * back[row.year - 1] + 0.75 * back[row.year - 2] + 0.19 * back[row.year - 3]
            expected /= 1 - settings.yearling_share.get(name, 0)
            total += stats.t.logpdf(np.log1p(row.adults), 4, np.log1p(expected), at["adult_sd"][c])
    return total


@pytest.mark.parametrize("changed", [False, True])
def test_the_density_is_that_of_the_equations(changed):
    """The sampler's coordinates are undone by a numerical Jacobian."""
    priors = {name: PRIORS[name][2 if changed else 0] for name in PRIORS}
    stated = {name: PRIORS[name][1] for name in PRIORS if changed}
    rng, settings = np.random.default_rng(2), RearingSettings(yearling_share={"creek 2": 0.6}, priors=stated)
    broods, adults = simulate_rearing(RearingTruth(), 8, rng)
    adults = adults[adults["tributary"] != "creek 3"]
    model = build(PROGRAM, stan_data(broods, usable_counts(broods, adults), adults, settings))
    names = [*PRIORS, "trap_error_z", "log_juveniles", "fry_level", "year_luck", "brood_luck_z"]
    names += ["smolt_error_z", "ocean"]
    size, step, gaps = model.n_unconstrained, 1e-5, []
    for point in rng.normal(0, 0.5, (3, size)):
        points = np.vstack([point, point + step * np.eye(size), point - step * np.eye(size)])
        still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-20, "max_depth": 1}
        draws = model.sample(
            chains=len(points), inits=points, samples=1, refresh=0, parallel_chains=1, **still
        )
        parts = {name: draws.draws(name).reshape(len(points), -1) for name in names}
        values = np.hstack(list(parts.values()))
        jacobian = np.linalg.slogdet((values[1 : size + 1] - values[size + 1 :]) / (2 * step))[1]
        at = {name: part[0].squeeze() for name, part in parts.items()}
        gaps.append(
            model.log_prob_grad(point)[0] - jacobian - by_the_equations(broods, adults, settings, priors, at)
        )
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-4)


def test_recovers_each_creeks_survival_and_each_broods_fish(river, fit):
    broods, truth = river[0], RearingTruth()
    assert fit.diagnostics.passed and fit.size == 2000
    for draws, true in [
        *zip(fit["fry_level"].T, logit(truth.fry_survival), strict=True),
        (fit["log_return_rate"], np.log(truth.return_rate)),
        (fit["river_flow"], truth.river_flow),
        (fit["ocean_sd"], truth.ocean_sd),
    ]:
        assert abs(draws.mean() - true) < 2.5 * draws.std() < 2.5
    # The adults cannot tell survival from the return rate, but they fix their product.
    parts = np.log(expit(fit["fry_level"][:, 1])), fit["log_return_rate"]
    assert sum(parts).mean() == pytest.approx(np.log(0.1 * 0.004), abs=0.4)
    assert np.corrcoef(parts)[0, 1] < -0.7
    low, high = np.exp(np.quantile(fit["log_juveniles"].reshape(fit.size, -1), [0.1, 0.9], axis=0))
    held = broods["true_at_trap"].between(low, high).groupby(broods["trapped"]).mean()
    assert held.between(0.65, 0.95).all()


def test_a_fixed_return_rate_four_times_as_high_means_a_quarter_of_the_fry(river):
    low, high = (
        rearing.fit_rearing(*river, RearingSettings(return_rate=rate, return_rate_sd=0), Sampler())
        for rate in (0.002, 0.008)
    )
    assert np.exp(low["log_return_rate"]) == pytest.approx(0.002)
    assert 3 < np.median(low["fry_survival"][:, 1]) / np.median(high["fry_survival"][:, 1]) < 5


def test_with_no_adults_the_fit_is_the_prior(river):
    fit = rearing.fit_rearing(river[0], river[1][:0], SETTINGS, Sampler())
    assert fit.diagnostics.passed and fit.observations is None and fit.info["counts"] == {}
    assert np.median(expit(fit["fry_level"])) == pytest.approx(0.1, abs=0.015)
    assert (fit["log_return_rate"].mean(), fit["log_return_rate"].std()) == pytest.approx(
        (-5.52, 0.7), abs=0.06
    )


def test_the_forecast_years_own_adults_are_not_fitted(river):
    broods = river[0].assign(held_out=river[0]["run_year"] == 2010)
    assert set(river[1]["year"]) - set(usable_counts(broods, river[1])["year"]) == {2011, 2012, 2013}


def test_a_year_that_is_left_out_cannot_move_its_own_prediction(river):
    broods, adults = river
    changed = adults.assign(adults=adults["adults"].mask(adults["year"] > 2024, 1e6))
    seen, blind = (
        rearing.check_later_adults(broods, each, SETTINGS, Sampler(), 2024) for each in (adults, changed)
    )
    assert set(seen["year"]) == set(range(2025, 2032))
    pd.testing.assert_frame_equal(*(each[["median", "q10", "q90", "creek_mean"]] for each in (seen, blind)))


def test_a_count_is_scored_by_its_students_t_density(river, fit):
    count = usable_counts(*river).query("tributary == 'creek 2' and year == 2010")
    expected = fit["brood_adults"][:, 1, 6:9] @ [0.19, 0.75, 0.06]
    plain = stats.t.logpdf(np.log1p(count["adults"].item()), 4, np.log1p(expected), fit["adult_sd"][:, 1])
    np.testing.assert_allclose(predict_counts(fit, count, SETTINGS, 1)[1][:, 0], plain)


def test_scores_by_hand():
    check = pd.DataFrame(
        {"adults": [9, 99], "median": [99, 99], "creek_mean": [999, 9], "q10": 50, "q90": 200}
    )
    (scores, _) = rearing.score_adults({"one": check.assign(tributary="a", passed=True)}).to_dict("records")
    assert (scores["rmse"], scores["rmse_ratio"]) == pytest.approx((np.log(10) / 2**0.5, 5**-0.5))
    assert (scores["n"], scores["coverage80"]) == (2, 0.5)


@pytest.mark.slow
def test_hidden_adults_are_predicted_and_the_comparison_finds_the_flow():
    """The years' luck is small here. With the usual luck, 30 years are too few to show the flow."""
    river = simulate_rearing(RearingTruth(ocean_sd=0.25, year_luck_sd=0.2), 30, np.random.default_rng(1))
    settings = RearingSettings(folds=3, candidates=("both", "none"))
    scores = rearing.score_adults({"": rearing.check_adults(*river, settings, Sampler())}).iloc[0]
    assert scores["n"] == len(river[1]) and scores["rmse_ratio"] < 0.75 and 0.7 < scores["coverage80"] < 0.95
    fits = {fit.candidate: fit for fit in rearing.compare_rearing(*river, settings, Sampler()).values()}
    elpd = {name: fit.observations["elpd"].sum() for name, fit in fits.items()}
    assert elpd["flow in river and Delta"] > elpd["null"] + 2


@pytest.mark.slow
def test_the_interval_at_the_delta_holds_when_the_return_rate_is_drawn_from_its_prior():
    study = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "delta_coverage.py"))
    assert 0.7 <= study["coverage"]("rate from its prior", rivers=24)["coverage80"] <= 0.9


@pytest.mark.parametrize("wrong", [{"return_rate": 0.4}, {"ages": (0.5, 0.4, 0.4)}, {"fry_survival": "tag"}])
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        RearingSettings(**wrong)


def test_a_misspelt_creek_is_refused():
    with pytest.raises(SrjpeError, match=r"names 'mil creek'\. Choose from mill creek"):
        RearingSettings(yearling_share={"mil creek": 0.5}).check_names(["mill creek"])
