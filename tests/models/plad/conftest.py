import numpy as np
import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.plad import PladSettings, Structure, fit_plad, simulate_fish, simulate_genetics


@pytest.fixture(scope="session")
def plad_sites():
    return pd.DataFrame(
        {
            "site": ["alder", "birch", "cedar", "dogwood"],
            "name": ["Alder Creek", "Birch Creek", "Cedar Creek", "Dogwood Creek"],
            "tributary": ["alder creek", "birch creek", "cedar creek", "dogwood creek"],
            "genetics_location": ["ALD", "BIR", None, "ALD"],
        }
    )


@pytest.fixture(scope="session")
def plad_fish():
    """Four seasons of catch, with the true probability of spring."""
    return simulate_fish(["ALD", "BIR"], [2021, 2022, 2023, 2024], np.random.default_rng(1))


@pytest.fixture(scope="session")
def plad_genetics(plad_fish):
    """Samples from the first three seasons."""
    return simulate_genetics(plad_fish[plad_fish["date"] < "2023-09-01"], 250, np.random.default_rng(2))


@pytest.fixture(scope="session")
def plad_fit(plad_genetics, plad_sites):
    """The default model, but for a plainer and quicker regression for the few winter fish."""
    settings = PladSettings(winter=Structure(shared=("level", "trend")))
    return fit_plad(plad_genetics, plad_sites, settings, Sampler())
