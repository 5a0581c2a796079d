"""What a fit of capture probability keeps in `Fit.info`."""

from typing import NotRequired, cast

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class PcapFacts(Facts):
    """Capture probability at the tributary sites, or at one mainstem site."""

    scales: dict[str, dict[str, list[float]]]
    """By site and covariate, its centre and unit. Two more numbers mark a log, and give the log's range."""
    held_out: NotRequired[int]
    """The run year whose trials were left out, in the fit that a season to date uses."""


def pcap_facts(fit: Fit) -> PcapFacts:
    """The facts of a `pcap` fit."""
    return cast(PcapFacts, fit.info)
