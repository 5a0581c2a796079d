import pytest

from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import SiteRecord
from srjpe.models.design import Scenario
from srjpe.models.design.surveys import simulate_survey
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap_group


@pytest.fixture(scope="session")
def record():
    catch, trials = simulate_survey("alder", Scenario(year_sd=0.1, trial_sd=0.4), years=3, seed=1)
    pcap = fit_pcap_group(trials, PcapSettings(), Method(), Sampler(chains=2), key="alder")
    return SiteRecord("alder", catch, trials, pcap)
