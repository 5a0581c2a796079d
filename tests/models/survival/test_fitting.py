import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from srjpe.errors import SrjpeError
from srjpe.inference.loo import compare, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.models.survival import (
    SurvivalSettings,
    TaggedFishTruth,
    compare_survival,
    fit_survival,
    fit_travel_time,
    simulate_tagged_fish,
)
from srjpe.models.survival.cjs import Histories
from srjpe.models.survival.fitting import SurvivalModel
from srjpe.models.survival.river import REACHES
from srjpe.models.survival.tagged import tagged_fish


def standardised_errors(fit, true):
    """(posterior mean - truth) / posterior SD of each intercept, slope and group SD."""
    mean, sd = fit.info["scales"]["size"]
    intercepts = {
        reach: value + true.size * (mean - 90) / 8
        for route, reaches in REACHES.items()
        for reach, value in zip(reaches.values(), true.intercepts[route], strict=True)
    }
    slopes = {"flow": true.flow, "tributary flow": true.tributary_flow, "size": true.size * sd / 8}
    truth = [intercepts[name] for name in fit.labels("reach")]
    truth += [slopes[name] for name in fit.labels("covariate")]
    truth += [true.group_sd] * len(fit.labels("group_reach"))
    draws = np.hstack([fit["intercept"], fit["slope"], fit["group_sd"]])
    return (draws.mean(axis=0) - truth) / draws.std(axis=0)


def test_survival_is_recovered(survival_fit, river):
    truth = river[3]
    assert survival_fit.diagnostics.passed
    assert np.abs(standardised_errors(survival_fit, truth.logit_survival)).max() < 3
    assert survival_fit["slope"].std(axis=0).max() < 0.3
    detection = survival_fit["detection_mean"]
    assert (np.abs(detection.mean(axis=0) - truth.detection_logit[:3]) < 3 * detection.std(axis=0)).all()


def test_travel_time_is_recovered(travel_fit, river):
    assert travel_fit.diagnostics.passed
    assert np.abs(standardised_errors(travel_fit, river[3].log_days)).max() < 3
    assert travel_fit["slope"].std(axis=0).max() < 0.2
    assert travel_fit["residual_sd"].mean(axis=0) == pytest.approx(river[3].residual_sd, abs=0.03)


def test_each_study_is_checked_and_scored_as_a_new_one(survival_fit, travel_fit):
    for fit in (survival_fit, travel_fit):
        table = fit.observations
        assert len(table) == 24
        assert np.isfinite(table["elpd"]).all()
        assert 0.65 < table["observed"].between(table["lower"], table["upper"]).mean() < 1
        assert json.loads(json.dumps(fit.info, allow_nan=False)) == fit.info
        assert any("extrapolation: 1,892 of the 2,040" in note for note in fit.info["notes"])


def test_a_refit_knows_nothing_of_how_far_the_held_out_fish_got(river):
    fish, _ = tagged_fish(*river[:2], None, (), "study")
    design = SurvivalModel.prepare(fish, ()).design
    whole, without = (Histories.count(fish, design, study) for study in (None, "Example_butte_03"))
    held_out = (design.rows["study"] == "Example_butte_03").to_numpy()
    assert whole.last_seen[held_out].sum() == 85
    assert not without.last_seen[held_out].any()
    assert np.array_equal(without.last_seen[~held_out], whole.last_seen[~held_out])


def test_a_misspelt_candidate_stops_the_search_at_once(river):
    with pytest.raises(SrjpeError, match="'flw' is unknown"):
        compare_survival(*river[:2], SurvivalSettings(candidates=[[], ["flw"]]), Sampler())


def test_histories_that_cannot_give_detection_at_delta_entry_are_an_error(river):
    unheard = [table.assign(ch=table["ch"].str[:-1] + "0") for table in river[:2]]
    with pytest.raises(SrjpeError, match="No tagged fish was heard at Endpoint"):
        fit_survival(*unheard, SurvivalSettings(), Sampler())


def test_no_travel_times_is_an_error(river):
    with pytest.raises(SrjpeError, match="No tagged fish has a travel time"):
        fit_travel_time(*river[:2], river[2][:0], SurvivalSettings(), Sampler())


def test_the_shipped_parameters_are_the_defaults():
    path = Path(__file__).parents[3] / "conf" / "base" / "parameters_srjpe.yml"
    shipped = yaml.safe_load(path.read_text(encoding="utf-8"))["survival"]
    defaults = SurvivalSettings().model_dump(mode="json", exclude={"priors", "stan_programs"})
    assert shipped == defaults | {"fry_slope_sd": None}  # which reads as the SD of its prior


def test_the_simulator_depends_on_its_seed_alone():
    first, again, other = (simulate_tagged_fish(seed, groups_per_route=2)[0] for seed in (1, 1, 2))
    assert all(first[name].equals(again[name]) and not first[name].equals(other[name]) for name in first)


@pytest.mark.slow
def test_psis_agrees_with_exact_refits(river):
    survival_fit = fit_survival(*river[:2], SurvivalSettings(survival_groups="study"), Sampler(draws=300))
    covariates = survival_fit.info["covariates"]
    model = SurvivalModel.prepare(tagged_fish(*river[:2], None, covariates, "study")[0], covariates)
    scores = survival_fit.observations.query("pareto_k < 0.5")
    for study in scores.groupby(scores["label"].str[:-3]).tail(1).itertuples():
        exact = log_mean_exp(model.without(study.label, Sampler(warmup=200))["log_likelihood"])
        assert study.elpd == pytest.approx(exact, abs=0.2)


@pytest.mark.slow
def test_the_comparison_finds_flow_and_refits_what_psis_cannot_score(simulate, monkeypatch):
    # These studies' k scatters around 0.65, so at the usual limit a run may have nothing to refit.
    monkeypatch.setattr("srjpe.inference.loo.MAX_PARETO_K", 0.55)
    strong_flow = TaggedFishTruth(replace(TaggedFishTruth().logit_survival, tributary_flow=2.5, group_sd=0.3))
    inputs = simulate(2, routes=("butte",), groups_per_route=6, truth=strong_flow)
    settings = SurvivalSettings(candidates=[[], ["flow"]])
    fits = list(compare_survival(*inputs[:2], settings, Sampler(warmup=200)).values())
    assert compare(fits).query("selected")["covariate"].tolist() == ["flow"]
    assert sum(fit.info["refits"] for fit in fits) > 0
    for fit in fits:
        assert fit.observations["refitted"].equals(fit.observations["pareto_k"] > 0.55)
