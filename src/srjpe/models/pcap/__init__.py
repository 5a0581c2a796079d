"""Capture probability: the share of passing fish that a trap catches."""

from srjpe.models.pcap.fitting import PcapSettings, fit_pcap, fit_pcap_group
from srjpe.models.pcap.prediction import fit_for_site, weekly_logit
from srjpe.models.pcap.scoring import compare_pcap, score_pcap
from srjpe.models.pcap.simulation import TrapTruth, simulate_trials

__all__ = [
    "PcapSettings",
    "TrapTruth",
    "compare_pcap",
    "fit_for_site",
    "fit_pcap",
    "fit_pcap_group",
    "score_pcap",
    "simulate_trials",
    "weekly_logit",
]
