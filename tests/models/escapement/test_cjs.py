from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit

from srjpe.errors import SrjpeError
from srjpe.models.escapement import simulate_survey
from srjpe.models.escapement.cjs import CjsFit, fit_candidates

BOTH = ("sex", "length")


def forward_log_likelihood(survey, coefficients, design):
    """The same model as a hidden Markov chain, one carcass to a row, with no sufficient statistics."""
    phi, p = (expit(design @ half) for half in np.split(coefficients, 2))
    present, gone = np.zeros(len(phi)), np.zeros(len(phi))
    for period, event in enumerate(survey.events.T):
        if period:
            stays = phi ** survey.intervals[period - 1]
            gone = (gone + present * (1 - stays)) * (event == 0)
            present = present * stays * np.where(event > 0, p, 1 - p)
        present[(event > 0) & ~survey.events[:, :period].any(axis=1)] = 1
        gone[event == 2] = present[event == 2]
        present[event == 2] = 0
    return np.log(present + gone).sum()


def full_design(survey):
    length = (survey.length - survey.length.mean()) / survey.length.std(ddof=1)
    return np.column_stack([np.ones(len(length)), survey.female, length])


@pytest.mark.parametrize("chop_recaptures", [True, False])
def test_the_fit_agrees_with_a_general_optimiser_on_another_form_of_the_likelihood(chop_recaptures):
    survey = simulate_survey(
        2, escapement=900, intervals=[1, 2, 1, 0.5, 1, 1, 3], chop_recaptures=chop_recaptures
    )
    design = full_design(survey)
    fit = CjsFit(survey, BOTH, BOTH)
    reference = minimize(lambda values: -forward_log_likelihood(survey, values, design), np.zeros(6))
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(-reference.fun, abs=1e-5)
    assert fit.coefficients[:, 0] == pytest.approx(reference.x, abs=1e-3)

    def at(shift):
        return forward_log_likelihood(survey, reference.x + shift, design)

    steps = 1e-3 * np.eye(6)
    hessian = [[(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / 4e-6 for a in steps] for b in steps]
    standard_errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian))))
    assert fit.coefficient_table()["se"].tolist() == pytest.approx(standard_errors, rel=2e-3)


def test_escapement_follows_the_formula_with_unequal_intervals():
    survey = simulate_survey(3, intervals=[2, 1, 1, 3, 1, 1])
    fit = CjsFit(survey)
    phi, p = expit(fit.coefficients[0, 0]) ** survey.intervals, expit(fit.coefficients[1, 0])
    n, released = (survey.events > 0).sum(axis=0) + survey.chops, (survey.events == 1).sum(axis=0)
    expected = n[1] / p * np.log(phi[0]) / (phi[0] - 1)
    for i in range(1, len(n) - 2):
        entered = n[i + 1] / p - phi[i] * (n[i] / p - n[i] + released[i])
        expected += entered * np.log(phi[i]) / (phi[i] - 1)
    assert fit.escapement == pytest.approx(expected)


def test_with_sex_on_both_parts_the_estimate_is_the_sum_of_the_sexes():
    survey = simulate_survey(4, survival_effects=(0.8, 0), capture_effects=(0.6, 0))
    apart = 0
    for sex in (0, 1):
        rows = survey.female == sex
        parts = {name: getattr(survey, name)[rows] for name in ("events", "female", "length")}
        apart += CjsFit(replace(survey, chops=survey.chops * rows.mean(), **parts)).escapement
    assert CjsFit(survey, ["sex"], ["sex"]).escapement == pytest.approx(apart, rel=1e-4)


def test_effects_and_escapement_are_recovered():
    survey = simulate_survey(5, escapement=40_000, survival_effects=(0.6, 0), capture_effects=(0, 0.7))
    fit = CjsFit(survey, ["sex"], ["length"])
    estimates = fit.coefficient_table()["estimate"]
    assert estimates[:2].tolist() == pytest.approx([logit(0.7), 0.6], abs=0.12)
    assert estimates[3] * 70 / survey.length.std() == pytest.approx(0.7, abs=0.07)
    assert fit.escapement == pytest.approx(40_000, rel=0.03)
    assert CjsFit(survey).escapement < 0.95 * 40_000

    candidates = fit_candidates(survey)
    assert len({candidate.name for candidate in candidates}) == 16
    assert "sex" in candidates[0].terms["survival"]
    assert "length" in candidates[0].terms["capture"]


def test_the_units_of_time_and_length_do_not_matter():
    survey = simulate_survey(6)
    other = replace(survey, intervals=survey.intervals * 7, length=survey.length / 10)
    assert CjsFit(other, BOTH, BOTH).escapement == pytest.approx(CjsFit(survey, BOTH, BOTH).escapement)


@pytest.mark.parametrize("escapement", [150, 2000])
def test_a_replicate_gives_what_a_fresh_fit_to_it_gives(escapement):
    survey = simulate_survey(7, escapement=escapement)
    fit = CjsFit(survey)
    counts = next(fit.histories.resample(8, np.random.default_rng(1), unseen=0, batch=8))
    periods = len(survey.periods)
    for drawn, estimate in zip(counts.T, fit.refit(counts), strict=True):
        events = np.repeat(fit.histories.events[:-periods], drawn[:-periods].astype(int), axis=0)
        blank = np.full(len(events), np.nan)
        fresh = replace(survey, events=events, chops=drawn[-periods:], female=blank, length=blank)
        assert estimate == pytest.approx(CjsFit(fresh).escapement, rel=1e-3)


def test_a_covariate_that_does_not_vary_is_refused_and_is_no_candidate():
    survey = simulate_survey(8)
    females = replace(survey, female=np.ones(len(survey.events)))
    with pytest.raises(SrjpeError, match="uses sex, which is missing or the same for every carcass"):
        CjsFit(females, capture=["sex"])
    assert len(fit_candidates(females)) == 4
