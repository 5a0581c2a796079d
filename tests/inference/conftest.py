import numpy as np
import pandas as pd
import pytest
import xarray as xr

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models import abundance, pcap, stock_recruit
from srjpe.models.method import Method


@pytest.fixture(scope="session")
def fit_site_years():
    """Fits abundance at six simulated sites, on the executor in use."""
    rng, trap = np.random.default_rng(1), pcap.TrapTruth()
    sites = pd.DataFrame({"site": ["alder", "birch", "cedar", "elm", "fir", "oak"], "mainstem": False})
    catch = pd.concat([abundance.simulate_season(site, 2002, trap, rng) for site in sites["site"]])
    trials = pcap.simulate_trials(catch[catch["count"].notna() & (catch["week"] != 53)][::4], 800, rng)
    capture = pcap.fit_pcap(trials, sites, pcap.PcapSettings(), Method(), Sampler())
    records = abundance.site_records(catch, trials, capture, sites)
    return lambda: abundance.fit_abundance(records, Season(), Method(), abundance.AbundanceSettings(), 1)


@pytest.fixture(scope="session")
def fit_candidates():
    """Fits three Ricker models in Stan, on the executor in use."""
    rng = np.random.default_rng(2)
    broods = stock_recruit.simulate_broods(25, rng, gamma=0.4).assign(tributary="alder", left_out="")
    covariates = pd.concat(
        broods[["tributary", "run_year"]].assign(name=name, value=values, level=None, in_advance=True)
        for name, values in [("flow", broods["covariate"]), ("heat", rng.normal(size=25))]
    )
    settings = stock_recruit.StockRecruitSettings()
    return lambda: stock_recruit.compare_stock_recruit(broods, covariates, settings, Sampler())


@pytest.fixture(scope="session")
def assert_same_fits():
    def check(found, expected):
        assert list(found) == list(expected) and len(found) > 2
        for name, fit in expected.items():
            xr.testing.assert_identical(found[name].posterior, fit.posterior)
            pd.testing.assert_frame_equal(found[name].observations, fit.observations, check_exact=True)

    return check
