"""What fits of survival and of travel time keep in `Fit.info`."""

from typing import NotRequired, cast

from typing_extensions import TypedDict

from srjpe.inference._facts import Facts
from srjpe.inference.fit import Fit


class FlowCurve(TypedDict):
    """How a route's flow in cfs becomes its covariate; see `flow_term`."""

    saturation_cfs: float
    """The flow around which the covariate levels off."""
    centre: float
    """The mean over tagging studies of the levelled log flow."""
    gauge: str | None
    """The site whose flows these are. None where monthly peaks stand in."""
    range_cfs: list[float]
    """The least and greatest flow that a release met."""
    peak_ratio: float
    """The usual ratio of the gauge's flow to the month's peak."""


class RouteFacts(TypedDict):
    """What tagged fish met on one route. A range is the least and the greatest."""

    fish: int
    """The number of tagged fish."""
    studies: int
    """The number of studies."""
    release_km: float
    """The mean length of the first reach, over release sites."""
    release_km_range: list[float]
    """The range of the first reach's length."""
    later_km: list[float]
    """The median length of each later reach above Delta entry."""
    fork_length_range: list[float]
    """The range of fork lengths, in mm."""
    peak_cfs_range: list[float] | None
    """The range of monthly peak flows. None if the table has none."""
    flow_scale: list[float] | None
    """The centre and scale in cfs behind `Maxflow.z`. None with a `flow_curve`, or if no pair explains it."""
    average: dict[str, float]
    """The standardised `flow` and the share of each year type, with each study counting once."""
    year_types: dict[str, dict[str, float]]
    """The same within each year type."""
    flow_curve: NotRequired[FlowCurve]
    """There if the flows are a gauge's."""


class AcousticPrior(TypedDict):
    """What acoustic fish alone say of the upper reaches' intercepts and `shared_slopes`, as logits."""

    mean: list[float]
    """The coefficients' means."""
    covariance: list[list[float]]
    """Their covariance."""
    group_variance: list[float]
    """The variance among release groups in each upper reach."""


class RiverFacts(Facts):
    """What survival and travel time share."""

    covariates: list[str]
    """The covariates' names."""
    scales: dict[str, list[float]]
    """The mean and SD of `size`, in mm, and of each of the user's own covariates."""
    routes: dict[str, RouteFacts]
    """Each route that has tagged fish."""


class SurvivalFacts(RiverFacts, total=False):
    """Survival to Delta entry."""

    without_tags: str
    """Why coded-wire tags were not used; blank if they were. Fits stored by 0.1.0 lack it."""
    acoustic_prior: AcousticPrior
    """There if coded-wire tags were used."""
    refits: int
    """The number of studies that were scored by refitting without them."""
    elpd_by_grouping: dict[str, float]
    """The log score with releases grouped by `study` and by `month`, if the fit pools the two."""


class TravelTimeFacts(RiverFacts):
    """Travel time to Delta entry."""

    detections: int
    """The number of detections that gave a time."""


def river_facts(fit: Fit) -> RiverFacts:
    """The facts that prediction needs, of a `survival` or a `travel_time` fit."""
    return cast(RiverFacts, fit.info)


def survival_facts(fit: Fit) -> SurvivalFacts:
    """The facts of a `survival` fit."""
    return cast(SurvivalFacts, fit.info)
