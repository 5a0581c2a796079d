"""Clean, steady data converge, and the remedy that a failed fit prints works."""

import re
from dataclasses import replace

import numpy as np
import pytest

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, fit_seasons, site_patterns
from srjpe.models.method import METHODS, Method


def steady(record, total):
    """The same smooth run each year, a little early or late, which ends in empty weeks at a steady trap."""
    rng, weeks, years = np.random.default_rng(1), np.arange(31), record.catch["run_year"].nunique()
    run = np.exp(-0.5 * ((weeks - rng.normal(11, 1.1, (years, 1))) / 3.6) ** 2) / 9
    hours = np.concatenate([24.0 * Season().days(2002 + year) for year in range(years)])
    expected = (total * rng.lognormal(0, 0.6, (years, 1)) * run).ravel() * hours / 168
    catch = record.catch.assign(count=rng.poisson(0.047 * expected) * 1.0, hours_fished=hours, flow_cfs=418.0)
    posterior = record.pcap.posterior
    posterior = posterior.assign(
        trial_sd=0 * posterior["trial_sd"] + 0.07, year_sd=0 * posterior["year_sd"] + 0.03
    )
    return replace(
        record, catch=catch, trials=record.trials[:0], pcap=replace(record.pcap, posterior=posterior)
    )


@pytest.mark.parametrize("total", [200_000, 5000])
def test_steady_data_converge(simulated_site, total):
    record, model = steady(simulated_site(years=8), total), (Season(), Method(), AbundanceSettings(), 1)
    fits = [*fit_seasons(record, range(2002, 2010), *model), *site_patterns([(record, [2009])], *model)]
    fits += fit_seasons(record, [2009], *model, pattern=fits[-1])
    assert [fit.diagnostics.problems for fit in fits] == [[]] * 10
    assert fits[0]["weekly_sd"].mean() < 0.2


@pytest.mark.parametrize("method", ["default", "cut"])
def test_the_remedy_names_settings_that_work(simulated_site, method):
    def fit(sampler=None, **settings):
        chosen = AbundanceSettings(**settings).under(sampler)
        return fit_seasons(simulated_site(), [2002], Season(), METHODS[method], chosen, 1)[0]

    failed = fit(draws=40)
    named = {
        name for problem in failed.diagnostics.problems for name in re.findall(r"[a-z]+\.[a-z]+", problem)
    }
    assert named == {"abundance.sweeps", "abundance.draws"}
    raised = fit(draws=1000, sweeps=8)
    assert raised.diagnostics.passed
    assert raised.settings["sweeps_used"] > fit(draws=1000).settings["sweeps_used"]
    longer = fit(Sampler(warmup=1000, draws=20_000), draws=40)
    assert (longer.diagnostics.passed, longer.size) == (True, 40)
