import numpy as np
import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.method import METHODS
from srjpe.models.pcap import PcapSettings, TrapTruth, fit_pcap_group, simulate_trials


@pytest.fixture(scope="session")
def traps():
    return {
        "alder": TrapTruth(-2.2, -0.6, 0.4, 0.3),
        "birch": TrapTruth(-3.0, -0.2, 0.4, 0.5),
        "cedar": TrapTruth(-3.6, -0.4, 0.4, 0.7),
        "dogwood": TrapTruth(-2.8, -0.5, 0.4, 0.4),
    }


@pytest.fixture(scope="session")
def trials(traps):
    """Six years of eight trials at each trap."""
    rng = np.random.default_rng(3)
    seasons = []
    for site, trap in traps.items():
        flows = rng.standard_normal((6, 8))
        flows = (flows - flows.mean()) / flows.std(ddof=1)
        for year, flow in enumerate(flows, start=2001):
            columns = {"site": site, "run_year": year, "week": range(1, 9), "flow_cfs": 500 + 100 * flow}
            seasons.append(pd.DataFrame(columns | {"p": trap.season(flow, rng)}))
    return simulate_trials(pd.concat(seasons), 600, rng)


@pytest.fixture(scope="session")
def fit(trials):
    return fit_pcap_group(trials, PcapSettings(), METHODS["cut"], Sampler(chains=2))
