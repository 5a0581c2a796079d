"""What a PLAD fit keeps in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class Seen(TypedDict):
    """A record of genetic samples."""

    ids: str
    """Their ids, one a line."""
    digest: str
    """The SHA-256 of all that the model read of them."""


class PladFacts(Facts):
    """The probability of each run, given length, date, location and season."""

    sampled: list[list[str | int]]
    """Each `[location, season]` that has samples."""
    sample_counts: NotRequired[dict[str, int]]
    """The number of samples from each location. Fits stored by 0.1.0 lack it."""
    seen: NotRequired[Seen]
    """The samples that the fit has taken in. Fits stored by 0.1.0 lack it."""
    scales: dict[str, dict[str, float]]
    """By regression and term, the SD of its coefficients, on the logit scale, as estimated before sampling.
    The fit of an edited program has the variable `term_sd` too, and prediction reads that."""
    typical_lengths: list[list[float]]
    """For weeks 1 to 53, the share of the samples at each fork length of `shares.GRID`."""
    scores: dict[str, float]
    """Scores over all fish, from leaving out one season at a time. Empty with one season."""
    added: NotRequired[int]
    """The number of samples that `update_plad` has taken in since sampling."""


def plad_facts(fit: Fit) -> PladFacts:
    """The facts of a `plad` fit."""
    return cast(PladFacts, fit.info)
