"""A changed prior or an edited rearing.stan reaches the prediction, or is refused."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import expit, logit

from srjpe.errors import SrjpeError
from srjpe.inference._program import Program
from srjpe.inference.sampler import Sampler
from srjpe.models.rearing import RearingSettings, check_later_adults, compare_rearing, fit_rearing
from srjpe.models.rearing._fitting import PROGRAM
from srjpe.models.rearing._fry import new_year
from srjpe.models.rearing._simulation import RearingTruth, simulate_rearing

FILE = "models/rearing.stan"
BRIEF = Sampler(chains=2, warmup=100, draws=50, max_depth=6)
LEVELS = "fry_level ~ normal(mean_fry_level, fry_level_sd);"
RATE = "log_return_rate ~ prior(prior_log_return_rate);"


@pytest.fixture(scope="module")
def small():
    return simulate_rearing(RearingTruth(fry_survival=(0.05, 0.2)), 10, np.random.default_rng(1))


@pytest.fixture(autouse=True)
def no_retry(monkeypatch):
    """These fits are too short to pass their checks."""
    monkeypatch.setattr("srjpe.inference.stan.until_passed", lambda attempt, efforts: attempt(efforts[0]))


def edited(changes):
    text = Program(PROGRAM).source
    for old, new in changes.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    return {FILE: text}


def line_of(programs, text):
    return 1 + programs[FILE].rpartition(text)[0].count("\n")


def test_a_changed_prior_moves_the_fit_and_is_recorded(small):
    priors = {"log_return_rate": "student_t(30, log(0.02), 0.05)"}
    fit = fit_rearing(*small, RearingSettings(priors=priors, prior_fry_survival=0.3, flow="delta"), BRIEF)
    assert np.exp(np.median(new_year(fit, "creek 1", 200, 1)["log_return_rate"])) == pytest.approx(
        0.02, rel=0.1
    )
    recorded = fit.settings["priors"]
    assert recorded["log_return_rate"] == priors["log_return_rate"]
    assert recorded["mean_fry_level"] == f"normal({logit(0.3):.12g}, 1.2)"
    assert (fit.settings["return_rate"], fit.info["prior_fry_survival"]) == (0.02, 0.3)
    assert "river_flow" not in recorded and set(recorded) <= set(fit.posterior)
    assert "program" not in fit.info


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (np.log(0.004), 0.7)),
        ({"return_rate": 0.008}, (np.log(0.008), 0.7)),
        ({"return_rate_sd": 0.3}, (np.log(0.004), 0.3)),
        ({"return_rate": 0.01, "priors": {"log_return_rate": "normal(log(0.01), 0.2)"}}, (np.log(0.01), 0.2)),
    ],
)
def test_the_short_settings_state_the_same_prior(given, expected):
    assert RearingSettings(**given)._priors_in_force()["log_return_rate"].normal == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"return_rate": 0.004, "priors": {"log_return_rate": "normal(-4, 0.7)"}},
            "with rearing.return_rate",
        ),
        (
            {"return_rate_sd": 0, "priors": {"log_return_rate": "cauchy(-5, 1)"}},
            "with rearing.return_rate_sd",
        ),
        ({"prior_fry_survival": 0.2, "priors": {"mean_fry_level": "normal(0, 1)"}}, "prior_fry_survival"),
        ({"priors": {"log_return_rate": "normal(0.004, 0.7)"}}, "It is of a log"),
    ],
)
def test_settings_that_disagree_or_forget_the_log_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        RearingSettings(**given)


def test_an_edit_reaches_the_prediction_and_the_refits(small):
    programs = edited(
        {
            "vector[C] smolt_error_z;": "vector[C] smolt_error_z;\n  vector<lower=0>[C] width;",
            LEVELS: "width ~ lognormal(log(0.05), 0.1);\n  fry_level ~ normal(logit(0.5), width);",
            RATE: "log_return_rate ~ normal(log(0.1), 0.02);",
        }
    )
    settings = RearingSettings(stan_programs=programs)
    fit = fit_rearing(*small, settings, BRIEF)
    assert expit(new_year(fit, "creek 1", 200, 1)["level"]).mean() == pytest.approx(0.5, abs=0.05)
    assert fit.posterior["width"].dims[2:] == ("tributary",) and fit.info["program"]["added"] == ["width"]
    assert "log_return_rate" not in fit.settings["priors"] and "return_rate" not in fit.settings
    assert f"{FILE} does not read the setting rearing.priors.log_return_rate." in fit.info["notes"]
    with pytest.raises(SrjpeError, match=rf"lacks creek 9.*line {line_of(programs, 'fry_level ~ normal')}:"):
        new_year(fit, "creek 9", 200, 1)
    usual, moved = (check_later_adults(*small, each, BRIEF, 2009) for each in (RearingSettings(), settings))
    assert np.median(moved["median"] / usual["median"]) > 1.5
    with pytest.raises(SrjpeError, match="does not read prior_log_return_rate"):
        fit_rearing(small[0], small[1][:0], settings.model_copy(update={"return_rate": 0.01}), BRIEF)


def test_an_ignored_edit_is_fitted_but_neither_scored_nor_predicted_from(small):
    programs = edited({"year_luck ~ normal(": "year_luck ~ student_t(4, "})
    settings = RearingSettings(stan_programs=programs, candidates=["none"], folds=2)
    fit, unedited = compare_rearing(*small, settings, BRIEF).values()
    assert (unedited.candidate, unedited.settings["program"]) == ("unedited program", "rearing.stan")
    assert unedited.observations["refitted"].all()
    blamed = f"{FILE}, line {line_of(programs, 'year_luck ~ student_t')}:"
    assert fit.observations is None and blamed in fit.info["notes"][-1]
    with pytest.raises(SrjpeError, match=blamed):
        new_year(fit, "creek 1", 10, 1)
    with pytest.raises(SrjpeError, match=blamed):
        check_later_adults(*small, settings, BRIEF, 2009)


@pytest.mark.parametrize(
    ("old", "new", "ignored"),
    [
        ("ocean ~ normal(0", "ocean ~ normal(0.1", True),
        ("brood_luck_z ~ std_normal()", "brood_luck_z ~ student_t(4, 0, 1)", True),
        ("smolt_error_z ~ std_normal()", "smolt_error_z ~ normal(1, 1)", True),
        ("river_flow * flow +", "river_flow * square(flow) +", True),
        ("inv_logit(fry_level[creek]", "inv_logit(-0.2 * log_spawners + fry_level[creek]", True),
        ("student_t(4, log1p", "normal(log1p", True),
        ("log_juveniles ~ normal(", "log_juveniles ~ student_t(4, ", False),
        ("spawner_effect * log_spawners", "spawner_effect * log_spawners + 0.1 * flow[year]", False),
        ("trap_error_z ~ std_normal()", "trap_error_z ~ normal(-1, 1)", False),
        *((f"prior(prior_{name})", "normal(1, 1)", False) for name in RearingSettings().priors.model_dump()),
    ],
)
def test_which_edits_prediction_would_ignore(old, new, ignored):
    assert bool(Program(PROGRAM).or_own("rearing", edited({old: new})).ignored) == ignored
