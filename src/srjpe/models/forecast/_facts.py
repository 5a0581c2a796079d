"""What journeys and the forecast's draws keep in `Fit.info`."""

from typing import Any, NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference.fit import Fit
from srjpe.models.rearing._facts import WinterFlow
from srjpe.models.survival.settings import Route


class FryFacts(TypedDict):
    """What a journey keeps of the rearing fit's facts."""

    fry_length: float
    winter_flow: WinterFlow | None
    prior_fry_survival: float
    counts: int
    """The number of this tributary's yearly counts of adults that were fitted."""
    all_counts: int
    """The same of all tributaries."""


class CourseFacts(TypedDict):
    """All that it takes, beside the draws, to work out a tributary's survival on any date."""

    survival: dict[str, Any]
    """The survival fit's `candidate`, `settings` and `info`, as far as prediction needs them."""
    travel_time: dict[str, Any]
    """The same of the travel time fit."""
    flows: dict[str, Any]
    """The gauges' weekly flows, from `FlowHistory.to_json`."""
    run_year: int | None
    """An average year has the flows of the years before this."""
    season: dict[str, Any]
    settings: dict[str, Any]
    """The `SurvivalSettings`."""
    stated: dict[str, Any]
    """The `FlowScenario`."""
    covariates: dict[str, float | str]
    """Stated values of the user's own survival covariates."""
    state_average_year: bool
    """Whether what is stated holds in an average year too."""
    seed: int
    route: Route
    distance_km: float
    """From the trap to the end of the first reach."""
    fork_lengths: list[float]
    """Of each week's fish, in mm."""
    season_lengths: NotRequired[dict[str, list[float]]]
    """The same by date of the run year, from `with_season`."""
    flows_as_of: NotRequired[str]
    """The day up to which flows are known, if not the forecast's own date."""
    rearing: NotRequired[FryFacts]
    """There if fry rear."""


class JourneyNotes(TypedDict, total=False):
    """What the forecast's draws keep of a journey."""

    notes: list[str]
    """What a reader should know of its survival, in sentences."""
    fork_length: list[float]
    """Of each week's fish, in mm."""
    stand_in: str
    """What fry survival rests on, if not on the tributary's own adults. There if fry rear."""
    smolt_part: float
    """The share of the survivors that left the trap as smolts. There if fry rear."""


class JourneyFacts(JourneyNotes, total=False):
    """A tributary's way to the Delta, in one scenario and on one date."""

    course: CourseFacts
    """Journeys stored by 0.1.0 lack it, and are the same on every date."""
    fry_share: list[float]
    """Of each week's fish."""
    logit_survival_mean: float
    logit_survival_sd: float
    """Over the whole season."""
    flow_cfs: list[float] | None
    """Each week's median flow. None without a gauge."""
    flow_recorded: list[bool]
    """Whether each week's flow is as recorded."""


def journey_facts(fit: Fit) -> JourneyFacts:
    """The facts of a journey."""
    return cast(JourneyFacts, fit.info)


class Tributary(TypedDict):
    """How one tributary stands on one date."""

    tributary: str
    headline: bool
    """Whether it counts in the total."""
    forecast: bool
    """Whether it has a forecast. If not, its fish are NaN or absent."""
    passed: bool
    """Whether the fits behind its fish at the trap passed their diagnostics."""
    note: str
    """Every fallback behind those fish."""
    journey_passed: bool
    journey: JourneyNotes


class ForecastFacts(TypedDict):
    """What the draws of one scenario and date are."""

    scenario: str
    """`average_year`, or a run year."""
    as_of: str
    paper_passed: bool
    """Whether the fit of the forecast paper's model passed its diagnostics."""
    tributaries: list[Tributary]


def forecast_facts(fit: Fit) -> ForecastFacts:
    """The facts of one date's draws of the forecast."""
    return cast(ForecastFacts, fit.info)
