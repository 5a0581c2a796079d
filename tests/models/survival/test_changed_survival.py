"""A changed prior or an edited program of survival reaches the prediction, or is refused."""

import json

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats
from scipy.special import logit

from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models._programs import OFFERED
from srjpe.models.forecast.course import Course
from srjpe.models.survival import (
    SurvivalSettings,
    _priors,
    check_tags,
    compare_survival,
    fit_survival,
    fit_travel_time,
    predict_survival,
    predict_travel_days,
)
from srjpe.models.survival._joining import moved_in_range, refuse_lost_bounds
from srjpe.models.survival.fitting import SurvivalModel
from srjpe.models.survival.tagged import tagged_fish

BRIEF = Sampler(chains=2, warmup=100, draws=60, max_depth=6)
TRAP = {"route": "sacramento", "distance_km": 40, "seed": 1}
SLOPES = "slope ~ prior(prior_slope);"
GROUPS = "group_effect ~ normal("


@pytest.fixture(autouse=True)
def no_retry(monkeypatch):
    """These fits are too short to pass their checks."""
    monkeypatch.setattr("srjpe.inference.stan.until_passed", lambda attempt, efforts: attempt(efforts[0]))


@pytest.fixture(scope="module")
def small(simulate, gauged):
    return simulate(3, routes=("sacramento",), groups_per_route=5, flows=gauged.flows)[:3]


@pytest.fixture(scope="module")
def with_tags(small, gauged):
    cohorts = gauged.cohorts().query("run_year < 2016")

    def fitted(**settings):
        own = SurvivalSettings(**{"survival_groups": "study"} | settings)
        return fit_survival(*small[:2], own, BRIEF, flows=gauged.flows, cohorts=cohorts)

    return fitted


def edited(name, changes):
    text = OFFERED[name].program.source
    for old, new in changes.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return {f"models/{name}.stan": text}


def blamed(programs, name, text):
    before = programs[f"models/{name}.stan"].rpartition(text)[0]
    return f"models/{name}.stan, line {len(before.splitlines())}:"


def slope(fit, name):
    return fit["slope"][:, fit.labels("covariate").index(name)]


def test_changed_priors_move_each_fit_and_each_records_its_own(small, with_tags):
    priors = {"slope": "normal(-0.3, 0.01)", "bypass": "lognormal(log(2), 0.02)"}
    priors |= {"travel_time_group_sd": "lognormal(log(1.5), 0.02)"}
    survival = with_tags(priors=priors, fry_slope_sd=0)
    assert (slope(survival, "flow").mean(), survival["bypass"].mean()) == pytest.approx((-0.3, 2), rel=0.15)
    assert not survival["fry_slope"].any()
    assert survival.settings["priors"].keys() == {*_priors.ACOUSTIC, *_priors.TAGS} - {"fry_slope"}
    assert survival.settings["priors"]["slope"] == priors["slope"] and "program" not in survival.info

    travel = fit_travel_time(*small, SurvivalSettings(priors=priors, covariates=()), BRIEF)
    assert travel["group_sd"].mean(axis=0) == pytest.approx(1.5, rel=0.05)
    assert travel.settings["priors"] == {
        "intercept": "normal(1, 1.5)",
        "group_sd": priors["travel_time_group_sd"],
        "residual_sd": "normal(0, 1)",
    }


def test_without_tags_the_slope_of_fry_is_drawn_from_its_prior(survival_fit):
    assert survival_fit.settings["priors"].keys() == _priors.ACOUSTIC.keys()

    def per_100_km(sources, **given):
        settings = SurvivalSettings(first_reach="trap", logit_floor=-50, **given)
        where = {"route": "butte", "distance_km": 100, "fork_lengths": [60], "seed": 1}
        return logit(predict_survival(survival_fit, **where, settings=settings, sources=sources))[:, 0]

    shortfall = (min(each["fork_length_range"][0] for each in survival_fit.info["routes"].values()) - 60) / 10
    stated, none = {"fry_slope": "logistic(0.3, 0.1)"}, per_100_km(["fry"], fry_slope_sd=0)
    drawn = (none - per_100_km(["fry"], priors=stated)) / shortfall
    assert stats.kstest(drawn, stats.logistic(0.3, 0.1).cdf).pvalue > 0.01
    assert (none - per_100_km([], priors=stated)) / shortfall == pytest.approx(0.3)


def test_the_short_setting_and_the_prior_of_the_fry_slope_are_one():
    wider = SurvivalSettings(priors={"fry_slope": "normal(0, 0.5)"})
    assert wider.fry_slope_sd == 0.5 and SurvivalSettings(**wider.model_dump()) == wider
    assert SurvivalSettings(fry_slope_sd=0.5)._priors_in_force() == wider.priors
    with pytest.raises(ValidationError, match=r"disagrees with survival\.fry_slope_sd"):
        SurvivalSettings(fry_slope_sd=0.2, priors=wider.priors)


def test_edits_to_both_programs_reach_the_prediction(with_tags):
    """The fish were simulated to survive better at high flows, and the tags say so too."""
    programs = edited(
        "survival",
        {
            "  vector[n_random] random_z;": "  vector[n_random] random_z;\n  real<lower=0> width;",
            SLOPES: f"{SLOPES}\n  width ~ lognormal(log(0.05), 0.05);\n  slope[flow_at] ~ normal(-1, width);",
        },
    )
    programs |= edited("tags", {"fry_slope ~ prior(prior_fry_slope);": "fry_slope ~ normal(-0.2, 0.005);"})
    fit = with_tags(stan_programs=programs, survival_groups="both")
    assert slope(fit, "flow").mean() == pytest.approx(-1, abs=0.2)
    assert fit["width"].mean() == pytest.approx(0.05, rel=0.2)
    assert fit["fry_slope"].mean() == pytest.approx(-0.2, abs=0.03)
    draws = predict_survival(
        fit, **TRAP, fork_lengths=[90, 90], flow_cfs=[6000, 12000], settings=SurvivalSettings(logit_floor=-50)
    )
    assert (draws[:, 1] < draws[:, 0]).all()
    facts = json.loads(json.dumps(fit.info))
    assert {facts[key]["file"]: facts[key]["source"] for key in ("program", "second_program")} == programs
    assert facts["program"]["added"] == ["width"] and np.isfinite(fit.observations["elpd"]).all()
    assert (fit.settings["program"], fit.settings["tags_program"]) == tuple(programs)
    assert "fry_slope" not in fit.settings["priors"]


@pytest.mark.parametrize(("name", "old"), [("survival", GROUPS), ("tags", "year_effect ~ normal(")])
def test_an_ignored_edit_to_either_program_is_fitted_and_refused(gauged, with_tags, name, old):
    new = old.replace("normal(", "student_t(4, ")
    programs = edited("survival", {SLOPES: "slope ~ normal(0, 2);"}) | edited(name, {old: new})
    fit = with_tags(stan_programs=programs, survival_groups="both" if name == "survival" else "study")
    line, settings = blamed(programs, name, new), SurvivalSettings(stan_programs=programs)
    assert fit.observations is None and any(line in note for note in fit.info["notes"])
    for use in (
        lambda: predict_survival(fit, **TRAP, fork_lengths=[90], settings=SurvivalSettings()),
        lambda: Course.pack(fit),
        lambda: check_tags(fit, gauged.cohorts(), settings, BRIEF),
    ):
        with pytest.raises(SrjpeError, match=f"(?s){line}.*top of models/{name}.stan"):
            use()


def test_candidates_and_their_refits_use_the_edited_program(small, monkeypatch):
    monkeypatch.setattr("srjpe.inference.loo.MAX_PARETO_K", np.inf)
    programs = edited("survival", {"intercept ~ prior(prior_intercept);": "intercept ~ normal(2, 0.05);"})
    settings = SurvivalSettings(stan_programs=programs, candidates=[[]], survival_groups="study")
    fit, unedited = compare_survival(*small[:2], settings, BRIEF).values()
    assert (unedited.candidate, unedited.settings["program"]) == ("unedited program", "survival.stan")
    assert unedited.observations["elpd"].sum() > fit.observations["elpd"].sum()
    assert fit["intercept"].mean(axis=0) == pytest.approx(2, abs=0.1)
    model = SurvivalModel.prepare(tagged_fish(*small[:2], None, (), "study")[0], (), settings)
    assert model.without(fit.observations["label"][0], BRIEF).settings["program"] == "models/survival.stan"


def test_an_edit_to_travel_time_reaches_its_prediction_or_is_refused(small):
    def days(programs):
        settings = SurvivalSettings(stan_programs=programs)
        fit = fit_travel_time(*small, settings, BRIEF)
        return predict_travel_days(fit, **TRAP, fork_lengths=[80, 100], settings=settings)

    slower = days(edited("travel_time", {SLOPES: f"{SLOPES}\n  slope[size_at] ~ normal(0.3, 0.005);"}))
    assert (slower[:, 1] > 1.3 * slower[:, 0]).all()
    programs = edited("travel_time", {"exp(log_pace)": "exp(log_pace + 0.1)"})
    with pytest.raises(SrjpeError, match=blamed(programs, "travel_time", "for (r in 1:4)")):
        days(programs)


@pytest.mark.parametrize(
    ("name", "old", "new", "ignored"),
    [
        ("survival", "logit_survival = ", "logit_survival = 0.1 + ", True),
        ("survival", "group_effect = head", "group_effect = 2 * head", True),
        ("survival", "detection[s] ~ normal(", "detection[s] ~ student_t(4, ", False),
        ("travel_time", GROUPS, "group_effect ~ student_t(4, ", True),
        ("tags", "acoustic_z ~ std_normal()", "acoustic_z ~ normal(0, 3)", True),
        ("tags", "- bypass * flood", "- bypass * square(flood)", True),
        ("tags", "rep_vector(0, n_cohorts)", "rep_vector(-0.1, n_cohorts)", True),
        ("tags", "// Priors\n", "slope ~ normal(0, 1);\n", False),
        *(
            (name, f"prior(prior_{prior})", "normal(1, 1)", False)
            for name, own in (
                ("survival", _priors.ACOUSTIC),
                ("tags", _priors.TAGS),
                ("travel_time", _priors.TRAVEL_TIME),
            )
            for prior in own
        ),
    ],
)
def test_which_edits_prediction_would_ignore(name, old, new, ignored):
    assert bool(OFFERED[name].program.or_own(name, edited(name, {old: new})).ignored) == ignored


def test_tags_may_not_carry_a_coefficient_past_a_bound():
    rng = np.random.default_rng(1)
    free, bounded = rng.normal(size=(2000, 1)), np.abs(rng.normal(size=(2000, 1)))
    refuse_lost_bounds(["flow"], free, free - 3, "own.stan")
    refuse_lost_bounds(["flow"], bounded, bounded + 1, "own.stan")
    with pytest.raises(SrjpeError, match=r"own\.stan, the coefficient 'flow' stops short"):
        refuse_lost_bounds(["flow"], bounded, rng.normal(0.3, 0.4, (2000, 1)), "own.stan")


def test_an_added_parameter_moves_with_the_tags_and_keeps_its_bounds():
    rng = np.random.default_rng(1)
    before = rng.normal(size=(20_000, 1))
    moved = moved_in_range(np.exp(0.6 * before[:, 0] + 0.8 * rng.normal(size=20_000)), before, before / 2 - 1)
    assert (np.log(moved).mean(), np.log(moved).std()) == pytest.approx((-0.6, np.hypot(0.3, 0.8)), abs=0.03)
