import numpy as np
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.rearing import RearingSettings, fit_rearing
from srjpe.models.rearing._simulation import RearingTruth, simulate_rearing


@pytest.fixture(scope="session")
def river():
    """The broods, and the returning adults."""
    return simulate_rearing(RearingTruth(), 30, np.random.default_rng(1))


@pytest.fixture(scope="session")
def fit(river):
    return fit_rearing(*river, RearingSettings(), Sampler())
