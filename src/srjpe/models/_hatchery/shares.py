"""The stated shares of hatchery fish that are clipped, by place and run year."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

OTHER_YEARS = "other_years"


class ShareClipped(BaseModel):
    """The share of hatchery fish that are clipped, and the SD of what is known of it."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    share: float
    sd: float = Field(default=0.0, ge=0, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _from_a_number(cls, given: Any) -> Any:
        return {"share": given} if isinstance(given, int | float) else given

    @field_validator("share")
    @classmethod
    def _a_share(cls, share: float) -> float:
        if not 0 < share <= 1:
            raise ValueError("the share clipped must be above 0 and at most 1, such as 0.25 for 25%")
        return share

    @model_validator(mode="after")
    def _within_bounds(self) -> "ShareClipped":
        if self.sd > (most := min(self.share, 1 - self.share) / 2):
            raise ValueError(f"the SD of a share clipped of {self.share:g} can be at most {most:g}")
        return self


def _by_year(given: Any) -> Any:
    """One share stands for every year."""
    if not isinstance(given, Mapping) or "share" in given:
        return {OTHER_YEARS: given}
    years = {str(year): share for year, share in given.items()}
    if wrong := [year for year in years if year != OTHER_YEARS and not (year.isdigit() and len(year) == 4)]:
        raise ValueError(
            f"{wrong[0]} is not a run year. Give a share, or shares by run year and {OTHER_YEARS}"
        )
    return years


def _by_place(given: Any) -> Any:
    if not isinstance(given or {}, Mapping):
        raise ValueError("name the site or stream that the share is of, as in {alder creek: 0.25}")
    return {" ".join(str(place).lower().split()): share for place, share in (given or {}).items()}


SharesByYear = Annotated[dict[str, ShareClipped], BeforeValidator(_by_year)]
SharesByPlace = Annotated[dict[str, SharesByYear], BeforeValidator(_by_place)]


def share_in(run_year: int, shares: Mapping[str, ShareClipped]) -> ShareClipped | None:
    """A run year's share, if one is stated."""
    return shares.get(str(run_year), shares.get(OTHER_YEARS))
