"""What a fit of capture probability keeps in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class OwnTerms(TypedDict):
    """What is needed to compute the terms that a user added to the Stan program."""

    flow_scales: dict[str, list[float]]
    """By site, how `log_flow` is centred."""
    week: int
    """A middling trial's week, for figures and summaries that are of no one week."""
    run_year: int
    """Likewise its run year."""


class PcapFacts(Facts):
    """Capture probability at the tributary sites, or at one mainstem site."""

    scales: dict[str, dict[str, list[float]]]
    """By site and covariate, its centre and unit. Two more numbers mark a log, and give the log's range."""
    held_out: NotRequired[int]
    """The run year whose trials were left out, in the fit that a season to date uses."""
    own_terms: NotRequired[OwnTerms]
    """Only where an edited program has changed the expected logit."""


def pcap_facts(fit: Fit) -> PcapFacts:
    """The facts of a `pcap` fit."""
    return cast(PcapFacts, fit.info)
