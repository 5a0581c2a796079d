"""What is assumed of rearing fry, and of the adults that come back."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.errors import SrjpeError

FlowActs = Literal["both", "river", "delta", "none"]
_Share = Annotated[float, Field(ge=0, lt=1)]
_YEARLINGS = {"mill creek": 0.6, "deer creek": 0.6}


class RearingSettings(BaseModel):
    """The model of fry survival and returning adults."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    fry_survival: Literal["adults", "tags"] = "adults"
    """`adults`: fry rear, and their survival is learnt from returns. `tags`: fry travel at once, and survive
    as tagged fish of their length would. The returning adults show that to be far too low."""
    return_rate: float = Field(0.004, gt=0, le=0.2)
    """The adults expected back for each fish at Delta entry, before this river's own are seen."""
    return_rate_sd: float = Field(0.7, ge=0, le=2)
    """The doubt about the log of that rate. 0 fixes it."""
    prior_fry_survival: float = Field(0.1, gt=0, lt=1)
    """From the trap to the Delta, before any adults are seen."""
    flow: FlowActs = "both"
    """Where winter flow acts: on fry in the `river`, on all fish in the `delta`, in both or in neither."""
    candidates: tuple[FlowActs, ...] = Field(("both", "river", "delta", "none"), min_length=1)
    ages: tuple[_Share, _Share, _Share] = (0.06, 0.75, 0.19)
    """The shares of a brood's adults that return at ages 2, 3 and 4."""
    yearling_share: dict[str, _Share] = _YEARLINGS
    """By tributary, the share of adults that left as yearlings, which the forecast does not count."""
    fry_length: float = Field(60, ge=30, le=100)
    """In mm. Shorter fish rear before they leave."""
    smolt_length: float = Field(74, ge=40, le=150)
    """In mm, the median length at which a fry that has reared leaves."""
    growth: float = Field(0.55, ge=0.1, le=3)
    """In mm a day."""
    folds: int = Field(9, ge=2)
    """The groups of years whose adults are left out in turn, to check or compare models."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if abs(sum(self.ages) - 1) > 0.011:
            raise ValueError(f"ages must add up to 1, and add up to {sum(self.ages):g}")
        return self

    def check_names(self, tributaries: Iterable[str]) -> None:
        """Refuses a `yearling_share` that would have no effect."""
        known = list(tributaries)
        for name in sorted(self.yearling_share.keys() - {*known, *_YEARLINGS}):
            raise SrjpeError(f"rearing.yearling_share names {name!r}. Choose from {', '.join(known)}.")

    def not_yearlings(self, tributary: str) -> float:
        """The share of a tributary's adults that came from the juveniles that the forecast counts."""
        return 1 - self.yearling_share.get(tributary, 0.0)
