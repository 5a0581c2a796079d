"""What a fit of fry survival keeps in `Fit.info`."""

from typing import cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class WinterFlow(TypedDict):
    """The winter flows that the fitted broods met."""

    route: str
    """The route whose gauge gave them."""
    mean: float
    """The mean over run years of the log of flow in cfs, on which its effect is centred."""
    range: list[float]
    """The least and greatest log of flow."""


class RearingFacts(Facts):
    """Fry survival, from the adults that returned. `run_years` are those with a trap estimate."""

    counts: dict[str, int]
    """By tributary, the number of yearly counts of adults that were fitted."""
    winter_flow: WinterFlow | None
    """None if no winter's flow is known."""
    fry_length: float
    """In mm. Shorter fish rear before they leave."""
    prior_fry_survival: float
    """The centre of the prior of fry survival, 0 to 1."""


def rearing_facts(fit: Fit) -> RearingFacts:
    """The facts of a fit of fry survival."""
    return cast(RearingFacts, fit.info)
