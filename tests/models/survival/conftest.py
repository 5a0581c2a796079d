import pandas as pd
import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.survival import SurvivalSettings, fit_survival, fit_travel_time, simulate_tagged_fish


def fitting_inputs(tables):
    detections = pd.concat(table for name, table in tables.items() if name.startswith("detections"))
    return tables["tagged_sacramento"], tables["tagged_tributaries"], detections


@pytest.fixture(scope="session")
def simulate():
    """Gives the two tables of tagged fish, the detections and the truth."""

    def simulated(seed, **options):
        tables, truth = simulate_tagged_fish(seed, **options)
        return *fitting_inputs(tables), truth

    return simulated


@pytest.fixture(scope="session")
def river(simulate):
    return simulate(1)


@pytest.fixture(scope="session")
def survival_fit(river):
    return fit_survival(*river[:2], SurvivalSettings(), Sampler(warmup=200, draws=300))


@pytest.fixture(scope="session")
def travel_fit(river):
    return fit_travel_time(*river[:3], SurvivalSettings(), Sampler(warmup=200, draws=300))
