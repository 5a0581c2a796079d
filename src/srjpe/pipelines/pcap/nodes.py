"""Nodes that fit capture probability."""

import pandas as pd

from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import pcap
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings


def fit_capture_probability(
    trials: pd.DataFrame, sites: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler
) -> Fits:
    """The share of passing fish that each trap catches: tributaries together, mainstem sites one by one."""
    fits = pcap.fit_pcap(trials, sites, settings, method, sampler)
    return by_name(
        pcap.score_pcap(fit, trials, settings, method, sampler, exact=False) for fit in fits.values()
    )


def compare_capture_models(
    trials: pd.DataFrame, sites: pd.DataFrame, settings: PcapSettings, method: Method, sampler: Sampler
) -> Fits:
    """Each candidate, scored on how well it predicts a new trial."""
    return pcap.compare_pcap(trials, sites, settings, method, sampler)
