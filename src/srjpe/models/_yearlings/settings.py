"""The choices behind the estimate of yearlings, and their calendar."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from srjpe.data.calendar import Season, week_start
from srjpe.inference._priors import Priors, on

_JULY = 7


class YearlingPriors(Priors):
    """conf/base/parameters_priors/yearlings.yml explains it."""

    group: ClassVar[str] = "yearlings"

    efficiency_shift: str = on()


class YearlingSettings(BaseModel):
    """Where and when yearlings are estimated."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    season: Season = Season(first_week=40, last_week=22)
    sites: tuple[str, ...] | None = None
    """The traps to estimate. `None` is those of the tributaries in the forecast's total."""
    min_catch: int = Field(default=10, ge=1)
    """A trap that has caught fewer, in all its seasons together, is not estimated."""
    max_length: float = Field(default=250, gt=0)
    """In mm. A longer fish is an adult, or a slip."""
    trial_length: float = Field(default=80, gt=0)
    """In mm. Marked fish of this length or more are of yearling size."""
    priors: YearlingPriors = YearlingPriors()

    @field_validator("sites", mode="before")
    @classmethod
    def _listed(cls, sites: Any) -> Any:
        sites = [sites] if isinstance(sites, str) else sites
        return [" ".join(str(site).lower().split()) for site in sites] if isinstance(sites, list) else sites

    def brood_year(self, run_year: int) -> int:
        """The autumn in which a season's yearlings were spawned: the one before their summer in the creek."""
        start = week_start(run_year, self.season.first_week, self.season)
        return start.year - (1 if start.month >= _JULY else 2)
