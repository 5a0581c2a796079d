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


def by_the_equations(broods, adults, settings, at):
    """The log density of the model as the docs give it, with no change of variables."""
    normal, lognormal = stats.norm.logpdf, lambda x, median, sd: stats.lognorm.logpdf(x, sd, scale=median)
    flow = broods["log_flow"][: len(at["ocean"])].to_numpy()
    flow = flow - flow.mean()
    total = normal(at["log_return_rate"], np.log(settings.return_rate), settings.return_rate_sd)
    total += normal(at["river_flow"], 0, 1.5) + normal(at["delta_flow"], 1, 0.25)
    total += normal(at["spawner_effect"], 0.7, 0.5) + normal(at["mean_fry_level"], logit(0.1), 1.2)
    total += lognormal(at["fry_level_sd"], 1, 0.4) + lognormal(at["ocean_sd"], 0.7, 0.35)
    total += lognormal(at["year_luck_sd"], 0.5, 0.35) + lognormal(at["brood_luck_sd"], 0.5, 0.35)
    total += (normal(at["year_luck"], 0, at["year_luck_sd"]) + normal(at["ocean"], 0, at["ocean_sd"])).sum()
    rate = np.exp(at["log_return_rate"] + at["delta_flow"] * flow + at["ocean"])
    for c, (name, own) in enumerate(broods.groupby("tributary")):
        fish, luck = at["log_juveniles"][own.index], at["brood_luck_z"][own.index]
        trap, smolts = at["trap_error_z"][c], at["smolt_error_z"][c]
        total += normal([trap, smolts, *luck]).sum() + normal(at["creek_size"][c], 0, 2)
        total += stats.gamma.logpdf(at["brood_sd"][c], 4, scale=1 / 4) + lognormal(
            at["adult_sd"][c], 0.55, 0.4
        )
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


def natural(data, point):
    """The model's own quantities, from the coordinates that the sampler moves in."""
    sizes = {"creek_size": 3, "spawner_effect": 1, "brood_sd": 3, "trap_error_z": 3, "log_juveniles": 24}
    sizes |= {"mean_fry_level": 1, "fry_level_sd": 1, "fry_level": 3, "river_flow": 1, "year_luck_sd": 1}
    sizes |= {"brood_luck_sd": 1, "year_luck": 8, "brood_luck_z": 24, "smolt_error_z": 3}
    sizes |= {"log_return_rate": 1, "delta_flow": 1, "ocean_sd": 1, "ocean": 8, "adult_sd": 3}
    parts = zip(sizes, np.split(point, np.cumsum([*sizes.values()])[:-1]), strict=True)
    at = {name: np.squeeze(np.exp(raw) if name.endswith("_sd") else raw) + 0 for name, raw in parts}
    shift, creek = 0.7 * at["log_return_rate"], data["creek"] - 1
    at["log_return_rate"], at["mean_fry_level"] = np.log(0.004) + shift, at["mean_fry_level"] - shift
    uncounted = at["mean_fry_level"] + at["fry_level_sd"] * at["fry_level"]
    at["fry_level"] = np.where([True, True, False], at["fry_level"] - shift, uncounted)
    at["river_flow"], at["delta_flow"] = 1.5 * at["river_flow"], 1 + 0.25 * at["delta_flow"]
    luck_sd, both_sd = at["year_luck_sd"], np.hypot(0.6 * at["year_luck_sd"], at["ocean_sd"])
    information = 3 * np.bincount(data["year"][data["age_2_brood"] - 2] - 1, minlength=8)
    both = at["ocean"] / np.sqrt(both_sd**-2 + information)
    at["year_luck"] = luck_sd / both_sd * (0.6 * luck_sd / both_sd * both + at["ocean_sd"] * at["year_luck"])
    at["ocean"] = both - 0.6 * at["year_luck"]
    usual = data["usual_log_estimate"] + at["creek_size"] - 0.2 * at["trap_error_z"]
    prior, variance = usual[creek] + at["spawner_effect"] * data["log_spawners"], at["brood_sd"][creek] ** 2
    trust = data["trapped"] * variance / (variance + 0.25**2)
    centre = prior + trust * (data["log_estimate"] - 0.2 * at["trap_error_z"][creek] - prior)
    return at | {"log_juveniles": centre + np.sqrt(variance * (1 - trust)) * at["log_juveniles"]}


def test_the_density_is_that_of_the_equations():
    rng, settings = np.random.default_rng(2), RearingSettings(yearling_share={"creek 2": 0.6})
    broods, adults = simulate_rearing(RearingTruth(), 8, rng)
    adults = adults[adults["tributary"] != "creek 3"]
    model = build(PROGRAM, data := stan_data(broods, usable_counts(broods, adults), adults, settings))
    gaps = []
    for point in rng.normal(0, 0.5, (3, model.n_unconstrained)):
        steps = 1e-5 * np.eye(len(point))
        ahead, behind = (
            [np.hstack(list(natural(data, q).values())) for q in point + side * steps] for side in (1, -1)
        )
        jacobian = np.linalg.slogdet(np.subtract(ahead, behind) / 2e-5)[1]
        plain = by_the_equations(broods, adults, settings, natural(data, point)) + jacobian
        gaps.append(model.log_prob_grad(point)[0] - plain)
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
