"""The choices behind a survival fit, and the flows that a forecast assumes."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Route = Literal["sacramento", "butte", "feather"]
Grouping = Literal["study", "month"]


def candidate_name(covariates: tuple[str, ...]) -> str:
    """The name of the model with these covariates, whatever their order."""
    return " + ".join(sorted(covariates)) or "null"


class SurvivalSettings(BaseModel):
    """Settings shared by the survival and travel time models."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[str, ...] = ("flow", "size")
    """Any of `flow`, `size`, `water_year_type`, a name in `user_covariates`, a column of the tagged fish."""
    survival_groups: Grouping = "study"
    """The fish that share random effects on survival: a `StudyID`, or its releases in one month."""
    travel_time_groups: Grouping = "month"
    """The same for travel time."""
    first_reach: Literal["trap", "release"] = "trap"
    """Where a forecast starts: at the trap, or at the mean of the route's release sites."""
    logit_floor: float = Field(-6.5, lt=0)
    """The lowest logit of survival to Delta entry that a forecast may draw."""
    candidates: tuple[tuple[str, ...], ...] = Field(
        ((), ("size",), ("flow",), ("flow", "size"), ("water_year_type",)), min_length=1
    )
    """The covariates of each model that `compare_survival` fits."""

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
