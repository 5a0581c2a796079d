"""The choices behind a survival fit, and the flows that a forecast assumes."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.models._stated_priors import with_shorthand
from srjpe.models.survival._priors import SurvivalPriors as _SurvivalPriors

Route = Literal["sacramento", "butte", "feather"]
Grouping = Literal["study", "month"]
BUILT_IN = ("flow", "size", "water_year_type")


def candidate_name(covariates: tuple[str, ...]) -> str:
    """The name of the model with these covariates, whatever their order."""
    return " + ".join(sorted(covariates)) or "null"


class TagSettings(BaseModel):
    """How coded-wire tags that are recovered at a mainstem trap inform survival."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    use: bool = True
    trap_km: float = Field(55, ge=0, allow_inf_nan=False)
    """From the trap that recovers the tags to Delta entry."""
    flood_gauge: str = "red bluff diversion dam"
    """A site above the weirs. If it has no flows, the trap's own are used."""
    flood_cfs: float = Field(23000, gt=0, allow_inf_nan=False)
    """The flow there above which weirs spill water, and fish, round the trap."""
    release_km: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)] | None] = {"SAC R BEL RBDD": 240}
    """Places of release, and their km above the trap in place of the table's. `None` keeps the table's.

    The public table puts this one, below Red Bluff's dam, between Butte City and Colusa.
    """


class SurvivalSettings(BaseModel):
    """Settings shared by the survival and travel time models."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[str, ...] = ("flow", "size")
    """Any of `flow`, `size`, `water_year_type`, a name in `user_covariates`, a column of the tagged fish."""
    survival_groups: Grouping | Literal["both"] = "both"
    """The fish that share random effects on survival: a `StudyID`, or its releases in one month. With `both`,
    half of the draws come from each."""
    travel_time_groups: Grouping = "month"
    """The same for travel time."""
    first_reach: Literal["uncertain", "trap", "release"] = "uncertain"
    """Where a forecast starts: at the trap, or at the mean of the route's release sites. `uncertain` starts
    at the trap, with mortality above the release sites anywhere from none to twice the rate below them."""
    logit_floor: float = Field(-6.5, lt=0)
    """The lowest logit of survival to Delta entry that a forecast may draw."""
    candidates: tuple[tuple[str, ...], ...] = Field(
        ((), ("size",), ("flow",), ("flow", "size"), ("water_year_type",)), min_length=1
    )
    """The covariates of each model that `compare_survival` fits."""
    flow: Literal["gauge", "monthly_peak"] = "gauge"
    """The week's flow at the route's gauge, with an effect that levels off; or, as in the paper, the month's
    peak in the tables of tagged fish, with an effect that does not."""
    gauges: dict[Route, str] = {
        "sacramento": "knights landing",
        "butte": "okie dam",
        "feather": "lower feather river",
    }
    """By route, the site whose flows its fish meet."""
    saturation: float = Field(0.8, gt=0, le=1)
    """The flow effect levels off at this quantile of the flows that a route's tagged releases met."""
    fry_slope_sd: float | None = Field(None, ge=0, allow_inf_nan=False)
    """A short way to give the SD of `priors.fry_slope`, in logits per 10 mm; 0 fixes that slope. If it is not
    given, it reads as the SD of that prior, where that is a normal."""
    tags: TagSettings = TagSettings()
    priors: _SurvivalPriors = _SurvivalPriors()
    stan_programs: dict[str, str] = {}
    """By file, the text of the workspace's edited programs."""

    def _priors_in_force(self) -> _SurvivalPriors:
        """`priors`, with what `fry_slope_sd` says."""
        return with_shorthand(self.priors, "fry_slope", "survival.fry_slope_sd", sd=self.fry_slope_sd)

    @model_validator(mode="after")
    def _one_fry_slope(self) -> Self:
        normal = self._priors_in_force()["fry_slope"].normal
        if self.fry_slope_sd is None and normal:
            self.__dict__["fry_slope_sd"] = normal[1]  # the model is frozen
        return self

    @property
    def own_covariates(self) -> tuple[str, ...]:
        """The user's own among `covariates`, whose values a forecast may state."""
        return tuple(name for name in self.covariates if name not in BUILT_IN)

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for covariates in (self.covariates, *self.candidates):
            if len(set(covariates)) < len(covariates):
                raise ValueError(f"a covariate is listed twice in {list(covariates)}")
        if len(set(map(candidate_name, self.candidates))) < len(self.candidates):
            raise ValueError("two candidates have the same covariates")
        return self


class FlowScenario(BaseModel):
    """The flows of the forecast year. With nothing stated, the average over release groups."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    peak_cfs: dict[Route, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    """The month's peak flow by route. A route that is left out follows `year_type`, or the average."""
    year_type: Literal["dry", "average", "wet"] | None = None
    """The conditions that release groups met in water years of this type."""
