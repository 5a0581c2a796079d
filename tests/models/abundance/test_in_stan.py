"""abundance.stan: that the fast sampler agrees with it, and when it runs."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference import stanli_engine
from srjpe.inference._priors import Prior
from srjpe.inference._program import ignored_by_prediction
from srjpe.inference.executor import Executor, run_tasks, using
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, fit_seasons, pooled_sampler, site_patterns
from srjpe.models.abundance._fast import _STEADY, _noise, sample_fast
from srjpe.models.abundance._in_stan import capture_data, stan_data
from srjpe.models.abundance._priors import SCALES, SDS, SLOPES, SitePrior, split_shape, stated_prior
from srjpe.models.abundance._site import SiteWeeks, site_weeks
from srjpe.models.abundance._which_sampler import PACKAGED, check_stan_sites, reason_for_stan
from srjpe.models.abundance.inputs import season_catch
from srjpe.models.abundance.spline import spline_basis
from srjpe.models.method import METHODS, Method

NONE = np.nan
CHANGED = {
    "shape_level": "normal(7, 1)",
    "shape_curve": "normal(-1, 1)",
    "shape_detail": "normal(0.5, 0.4)",
    "flow_slope": "normal(1, 0.3)",
    "flow_change_slope": "normal(-0.5, 0.2)",
    "year_sd": "gamma(4, 8)",
    "drift_sd": "normal(1, 0.3)",
    "weekly_sd": "inv_gamma(6, 2)",
    "logit_drift_correlation": "student_t(8, 0, 0.5)",
    "logit_real_share": "logistic(2, 0.4)",
}
STEADY = {"weekly_sd": "lognormal(log(0.1), 0.4)", "logit_real_share": "normal(-4, 1)"}


def every_term(draws, trial_sd):
    """Two seasons, the second cut short: with gaps, empty weeks, part weeks, floods and three trials."""
    rng, rows = np.random.default_rng(1), 14
    catch = np.array([0, 0, 3, 14, NONE, 160, 5, 0, NONE, 1, 6, 25, 90, 2])
    fished = np.where(np.isnan(catch), 0, [1, 0.4, 1, 1 / 7, 1, 1, 0.6, 1, 1, 1, 1, 1, 0.3, 1])
    released, recaptured, beyond = np.zeros((3, rows))
    released[[2, 5, 11]], recaptured[[2, 5, 11]] = (400, 300, 400), (4, 150, 40)  # the second is off the line
    beyond[[6, 8, 10]] = 1.0, -1.5, 2.0
    return SiteWeeks(
        labels=("alder", 2002, rows),
        starts=np.array([0, 8, rows]),
        catch=catch,
        log_effort=np.log(np.where(fished > 0, 1.3 * fished, 1)),
        log_length=np.log(np.where(np.arange(rows) == 2, 2 / 7, 1)),
        fished=fished,
        basis=spline_basis(8),
        log_flow=rng.normal(0, 0.7, rows),
        flow_change=rng.normal(0, 0.7, rows),
        beyond=beyond,
        beyond_sd=0.6,
        released=released,
        recaptured=recaptured,
        level=np.tile(rng.normal(-3, 0.4, rows), (4, draws, 1)),
        trial_sd=np.full((4, draws), trial_sd),
    )


def learnt(size):
    """A site pattern's prior, with correlations."""
    effects = np.append(np.linspace(4, 7, size), [0.6, -0.4]), 0.2 * np.eye(size + 2) + 0.1
    return SitePrior(*effects, np.array([-0.5, 0.3, -1, 1, 1]), 0.1 * np.eye(5) + 0.06, learnt=True)


@pytest.mark.parametrize("case", ["default", "changed", "pattern", "steady"])
def test_the_fast_sampler_agrees_with_the_shipped_program(case):
    assert not PACKAGED.edited, f"Once this test passes without this line, set tested={PACKAGED.digest!r}."
    changes = {"changed": {"priors": CHANGED, "curve_length": 1.5}, "steady": {"priors": STEADY}}
    settings, site = AbundanceSettings(**changes.get(case, {})), every_term(2500, trial_sd=0.9)
    size = site.basis.shape[1]
    prior = learnt(size) if case == "pattern" else stated_prior(settings.priors, size, settings.curve_length)
    fast = sample_fast(site, prior, settings, 3, seed=1)
    assert (_noise(site, fast.scales.reshape(-1, 5)) < _STEADY) == (case == "steady")

    data, names = stan_data(site, prior, settings) | capture_data(site, 0, 0), ["shape", *SLOPES, *SCALES]
    sampler = Sampler(chains=2, draws=1600, adapt_delta=0.9)
    stan = stanli_engine.run(
        PACKAGED, data, ["log_abundance", "log_p", *names], sampler, cores=2, dense=False, init_radius=0.5
    ).draws
    weekly = [stan[name][:, :, : len(site.catch)] for name in ("log_abundance", "log_p")]
    theirs = np.dstack([*weekly, *(np.log(stan[name]) if name in SDS else stan[name] for name in names)])
    ours = np.dstack([fast.log_abundance, fast.log_p, fast.effects, fast.scales])
    sd = theirs.std(axis=(0, 1))
    assert (np.abs(ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))) / sd).max() < 0.12
    widths = [np.abs(draws - draws.mean(axis=(0, 1))).mean(axis=(0, 1)) for draws in (ours, theirs)]
    assert widths[0] == pytest.approx(widths[1], rel=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "normal(1,2)",
        "student_t(3,1,2)",
        "cauchy(1,2)",
        "logistic(1,2)",
        "double_exponential(1,2)",
        "lognormal(1,2)",
        "gamma(3,2)",
        "inv_gamma(3,2)",
        "exponential(2)",
    ],
)
def test_the_fast_sampler_knows_every_family_that_a_scale_can_have(text):
    prior, x = Prior.read(text, lower=0), np.array([0.2, 0.9, 4.0])
    ours = [pooled_sampler._log_family(one, *prior.as_data()) for one in x]
    assert np.diff(ours) == pytest.approx(np.diff(np.log(prior.density(x))))


def test_the_parts_of_the_shape_sum_to_it_and_have_their_priors_when_it_has_its_own():
    priors, rng = AbundanceSettings(priors=CHANGED).priors, np.random.default_rng(1)
    prior = stated_prior(priors, 6, 2.0)
    shape = rng.multivariate_normal(prior.effect_mean[:6], prior.effect_covariance[:6, :6], (2, 2000))
    parts = split_shape(shape, priors, 2.0, rng)
    assert parts["shape_level"][..., None] + parts["shape_curve"] + parts["shape_detail"] == pytest.approx(
        shape
    )
    for name, draws in parts.items():
        assert stats.kstest(draws.reshape(4000, -1)[:, 0], "norm", priors[name].normal).statistic < 0.03
    with pytest.raises(ValidationError, match="must be normal"):
        AbundanceSettings(priors={"shape_curve": "cauchy(0, 1)"})


SHORT = Season(first_week=1, last_week=8)


def edited(old="+ year_sd * year_z[year]", new="+ year_sd * year_z[year] + surge * square(log_flow)"):
    """The program with a term whose prior all but fixes it."""
    text = PACKAGED.source.replace(old, new).replace(
        "  real flow_slope;", "  real flow_slope;\n  real surge;"
    )
    text += "generated quantities { real years_fitted = Y; }"
    return {"models/abundance.stan": text.replace("year_z ~ ", "surge ~ normal(30, 0.5);\n  year_z ~ ")}


def fit_one(record, method=None, sampler=None, pattern=None, **settings):
    chosen = AbundanceSettings(draws=40, **settings).under(sampler)
    return fit_seasons(record, [2003], SHORT, method or Method(), chosen, 1, pattern=pattern)[0]


def test_a_prior_is_kept_beside_its_parameter_and_moves_it(simulated_site):
    settings = AbundanceSettings(priors={"drift_sd": "lognormal(log(3), 0.01)"})
    (pattern,) = site_patterns([(simulated_site(years=2), ())], SHORT, Method(), settings, 1)
    assert pattern.settings["priors"]["drift_sd"] == "lognormal(log(3), 0.01)"
    assert pattern.settings["priors"].keys() <= set(pattern.posterior)
    assert pattern["drift_sd"].mean() == pytest.approx(3, rel=0.02)


def test_an_edit_reaches_a_season_that_has_a_pattern(simulated_site):
    record = simulated_site(years=2, missed_share=0)
    gap = (record.catch["run_year"] == 2003) & (record.catch["week"] == 4)
    catch = record.catch.assign(count=record.catch["count"].mask(gap), flow_cfs=400 * np.exp(gap * 0.5))
    record = replace(record, catch=catch)
    (pattern,) = site_patterns([(record, [2003])], SHORT, Method(), AbundanceSettings(), 1)
    plain, own = (fit_one(record, pattern=pattern, stan_programs=given) for given in ({}, edited()))
    assert (plain.diagnostics.engine, own.diagnostics.engine) == ("numba", "stanli")
    change = own["log_abundance"].mean(axis=0) - plain["log_abundance"].mean(axis=0)
    assert change == pytest.approx(30 * 0.5**2 * (np.arange(8) == 3), abs=0.7)
    assert (own.info["program"]["added"], ignored_by_prediction(own)) == (["surge", "years_fitted"], [])
    assert own["years_fitted"][0] == 2
    assert own.settings["program"] == "models/abundance.stan"
    assert "stan_programs" not in own.settings


def test_a_chosen_site_is_fitted_by_stan_in_a_task(simulated_site):
    record = simulated_site(years=2, missed_share=0)
    (pattern,) = site_patterns([(record, [2003])], SHORT, Method(), AbundanceSettings(), 1)
    fit = partial(fit_one, sampler=Sampler(warmup=100), pattern=pattern, stan_sites=["alder"])
    with using(Executor(workers=2)):
        in_task = run_tasks(lambda given: given and fit(given), [record, None], "Sites")[0]
    assert (in_task.diagnostics.engine, "notes" in in_task.info) == ("stanli", False)
    fast = fit_one(record, pattern=pattern)["log_abundance"]
    assert (np.abs(in_task["log_abundance"].mean(axis=0) - fast.mean(axis=0)) < fast.std(axis=0)).all()


def test_the_doubt_in_floods_is_that_of_the_capture_probability_fit(simulated_site):
    record = simulated_site()
    record = replace(record, pcap=replace(record.pcap, settings={"beyond_trials_sd": 0.2}))
    assert site_weeks(record, [season_catch(record, 2002, SHORT, Method())], SHORT, 6, 8, 1).beyond_sd == 0.2


def test_a_mistake_in_the_program_gives_its_file_and_line(simulated_site):
    with pytest.raises(SrjpeError, match=r"(?s)models/abundance\.stan.*line \d+.*surje"):
        fit_one(simulated_site(years=2), stan_programs=edited(new="+ surje"))


@pytest.mark.parametrize(
    ("settings", "in_stan"),
    [
        ({}, []),
        ({"stan_sites": "elm"}, ["elm"]),
        ({"stan_programs": edited()}, ["alder", "elm"]),
        ({"stan_programs": edited(), "stan_sites": ["elm"]}, ["elm"]),
        ({"priors": {"flow_slope": "cauchy(0, 1)"}, "stan_sites": ["elm"]}, ["alder", "elm"]),
        ({"priors": CHANGED}, []),
    ],
)
def test_which_sites_go_to_stan(settings, in_stan):
    assert [
        site for site in ("alder", "elm") if reason_for_stan(site, AbundanceSettings(**settings))
    ] == in_stan


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, None),
        ({"sampler": Sampler(engine="stanli")}, "Stan was not used, although engine is stanli"),
        ({"stan_programs": edited(), "stan_sites": ["elm"]}, "models/abundance.stan was not used"),
        ({"method": METHODS["cut"]}, None),
        ({"method": METHODS["cut"], "stan_programs": edited()}, "did not use models/abundance.stan"),
        ({"method": METHODS["cut"], "priors": STEADY}, "did not use abundance.priors"),
    ],
)
def test_a_fit_says_what_it_did_not_use(simulated_site, given, said):
    fit = fit_one(simulated_site(years=2), **given)
    assert fit.diagnostics.engine == "numba"
    assert [said in note for note in fit.info.get("notes", [])] == [True] * bool(said)
    assert "program" not in fit.info


def test_a_misspelt_site_is_refused():
    with pytest.raises(SrjpeError, match=r"stan_sites names 'UBC'.*Choose from ubc"):
        check_stan_sites(AbundanceSettings(stan_sites=["UBC"]), ["ubc"])
