"""The choices behind the weekly tables, and their key."""

from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, field_validator

from srjpe.data.calendar import Season, run_year_of, week_of
from srjpe.data.species import CHINOOK, _listed
from srjpe.models._hatchery.shares import SharesByPlace
from srjpe.models.method import Method

WEEK = ["site", "run_year", "week"]


class WeeklySettings(BaseModel):
    """Which fish and trials count."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    keep_clipped_in: tuple[str, ...] = ("butte creek",)
    """Streams where adipose-clipped fish stay in the catch."""
    keep_flagged_releases: bool = True
    """Keep releases whose `include_in_analysis` is false, as the monitoring programme does."""
    keep_uncounted_releases: bool | None = None
    """Keep releases whose recaptures are blank or not due, as catching none. `None` follows the method."""
    use_visits_without_stop: bool = False
    """End a visit that has no stop at its trap's next start. The programme ignores such visits."""
    assume_full_weeks: bool | None = None
    """Without a visit log, take a week with any record as fished throughout. `None` follows the method."""
    keep_idle_days: bool | None = None
    """Take every day in the records as fished, whatever the visit log says. `None` follows the method."""
    fill_flow: Literal["mean", "median"] | None = None
    """What a week with no flow takes from other years. Floods swell the mean. `None` follows the method."""
    drop_days_with_only: tuple[str, ...] = ("okie dam fyke trap",)
    """Traps whose catch counts only on days when another at the site has a record. Butte's is a fyke."""
    keep_excluded_visits: bool = True
    """Count the fish and hours of visits whose `include` is false, as the programme does. campR does not."""
    share_clipped: SharesByPlace = {}
    """The share of hatchery fish that are clipped, by site or stream. The catch there is of wild fish."""
    species: tuple[str, ...] = ()
    """The species that the import keeps, from `intake.species`. Only the first is counted."""

    @field_validator("species", mode="before")
    @classmethod
    def _species_as_stored(cls, names: Any) -> Any:
        return _listed([names] if isinstance(names, str) else list(map(str, names or ())))

    @property
    def counted_species(self) -> str:
        """The one species of the weekly tables, in lower case."""
        return next(iter(self.species), CHINOOK)

    @field_validator("drop_days_with_only")
    @classmethod
    def _as_stored(cls, traps: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(" ".join(trap.lower().split()) for trap in traps)

    def under(self, method: Method | None) -> "WeeklySettings":
        """These settings, with the method's choice wherever they leave one open."""
        method = method or Method()
        choices = {
            "keep_uncounted_releases": method.uncounted_releases == "zero",
            "assume_full_weeks": method.unlogged_effort == "full_week",
            "keep_idle_days": method.unlogged_effort == "full_week",
            "fill_flow": "median" if method.efficiency == "drifting" else "mean",
        }
        return self.model_copy(
            update={name: value for name, value in choices.items() if getattr(self, name) is None}
        )


def with_week(table: pd.DataFrame, dates: pd.Series, season: Season | None = None) -> pd.DataFrame:
    """Adds `run_year` and `week`."""
    return table.assign(
        run_year=run_year_of(dates, season).astype("int64"), week=week_of(dates).astype("int64")
    )
