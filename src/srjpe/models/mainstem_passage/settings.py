"""The choices behind the forecast of passage at the mainstem traps."""

from pydantic import BaseModel, ConfigDict, Field


class ArrivalSettings(BaseModel):
    """Settings of the mainstem arrival model. docs/models/mainstem-passage.md explains each."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    min_years: int = Field(3, ge=2)
    """A trap with fewer usable past seasons gets no forecast."""
    min_share_sampled: float = Field(0.7, gt=0, le=1)
    """A past season is used if at least this share of its weeks was sampled."""
    use_catch: bool = True
    """Whether the trap's own catch to date updates the forecast from flow."""
    draws: int = Field(4000, ge=100)
