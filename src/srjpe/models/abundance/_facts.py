"""What the abundance models keep in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class Effort(TypedDict, total=False):
    """How a season was fished. Fits stored by 0.1.0 lack it."""

    fished: list[float]
    """The share of each week that the trap fished, 0 to 1."""
    hours_assumed: list[bool]
    """For each week, whether its hours fished were assumed."""


class Sampled(Facts, total=False):
    """What fits of either abundance model keep."""

    about_stan: str
    """The one of its `notes` that says what was asked of Stan or of the priors, and not done here."""


class AbundanceFacts(Sampled, Effort):
    """One site's season. Only a season to date has `tributary` and what follows it."""

    site: str
    """The trap site."""
    run_year: int
    """The season's run year."""
    cap: NotRequired[list[float]]
    """The most fish that each week may have. The pooled model has no cap."""
    trial_flag: NotRequired[str]
    """Why the efficiency trials do not support the estimate, and the remedy; empty if they do."""
    closed_weeks: NotRequired[list[int]]
    """The weeks that hold no fish."""
    catch_in_season: NotRequired[float]
    """The fish caught in the weeks of the fit."""
    catch_outside_season: NotRequired[float]
    """Those of the run year that were caught outside the season."""
    weeks_flag: NotRequired[str]
    """What the weeks of the fit leave out or guess at, and the remedy; empty if nothing."""
    tributary: NotRequired[str]
    """The tributary whose forecast the season informs."""
    as_of: NotRequired[str]
    """The date at which the data were cut off, as YYYY-MM-DD."""
    median_length: NotRequired[list[float]]
    """Each week's median fork length of spring-run, in mm; 0 where no fish was measured."""
    measured: NotRequired[list[float]]
    """The effective number of fish measured in each week."""


class PatternFacts(Sampled):
    """A site's usual run, from its `run_years`."""

    site: str
    """The trap site."""
    log_flow: float
    """The mean log of flow in cfs over the sampled weeks, on which the effect of flow is centred."""


class FlowEffectFacts(Sampled):
    """The effect of flow on one site's weekly abundance."""

    years: int
    """The number of run years that share the effect."""
    weeks: int
    """The number of sampled weeks whose covariate is not zero."""


def abundance_facts(fit: Fit) -> AbundanceFacts:
    """The facts of an `abundance` fit."""
    return cast(AbundanceFacts, fit.info)


def pattern_facts(fit: Fit) -> PatternFacts:
    """The facts of a `site_pattern` fit."""
    return cast(PatternFacts, fit.info)


def flow_effect_facts(fit: Fit) -> FlowEffectFacts:
    """The facts of a `flow_effect` fit."""
    return cast(FlowEffectFacts, fit.info)
