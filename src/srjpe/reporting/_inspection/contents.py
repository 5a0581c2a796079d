"""What the page shows of each site: this season's days and weeks, and what is usual for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from srjpe.data._timeliness import (
    DAY,
    InspectSettings,
    Timeliness,
    in_brief,
    run_year_span,
    season_span,
)
from srjpe.data.calendar import Season
from srjpe.data.store import DataVersion

PAST_SEASONS = 10
LEAD_IN = 35 * DAY
"""The weeks before a run year are shown with it, as some traps start in October."""


@dataclass(frozen=True)
class SiteSeason:
    """One site's records, from `LEAD_IN` before a run year to its end."""

    standing: Timeliness
    days: pd.DataFrame
    """By date: `fish`, `visits`, `idle`, `flow`, and the `shortest` and `longest` fish."""
    weeks: pd.DataFrame
    """`run_year`, `week`, `first`, `last`, `fish`, `hours`, `assumed`, `flow`, and if it is `untried`."""
    lengths: pd.DataFrame
    trials: pd.DataFrame
    past_trials: pd.DataFrame
    usual: Mapping[str, pd.DataFrame]
    """For `fish`, `hours`, `flow` and `length`: the `low`, `median` and `high` of past seasons, by week."""
    past_years: Sequence[int]
    gaps: pd.DataFrame
    """The `first` and `last` day of each, its `days`, how many were `idle`, and how many others `visited`."""
    strange: pd.DataFrame
    weeks_fished: int
    """Of the modelled season."""

    @property
    def site(self) -> str:
        """Its code."""
        return self.standing.site

    @property
    def recorded(self) -> pd.DatetimeIndex:
        """The days with catch or a visit; or, before the trap has started, with a flow."""
        trapped = self.days[["fish", "visits"]].notna().any(axis=1)
        return pd.DatetimeIndex(self.days.index[trapped if trapped.any() else self.days["flow"].notna()])

    @property
    def untried(self) -> pd.DataFrame:
        """The weeks of the modelled season that were fished, and have no trial that the models can use."""
        return self.weeks[self.weeks["untried"]]


@dataclass(frozen=True)
class Inspection:
    """Everything on the page."""

    run_year: int
    today: date
    season: Season
    settings: InspectSettings
    version: DataVersion | None = None
    simulated: bool = False
    sites: Sequence[SiteSeason] = ()
    retired: Sequence[Timeliness] = ()
    every_site: Sequence[Timeliness] = ()
    """Including any that were not asked for."""
    names: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `sites` table."""
    spawners: pd.DataFrame = field(default_factory=pd.DataFrame)
    strange_elsewhere: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those of this run year or since that are not under any of `sites`."""
    strange_in_other_years: int = 0

    @property
    def nothing(self) -> str:
        """Why there is nothing to draw, if so."""
        if self.sites:
            return ""
        stored = (
            f"No catch, visits or trials are stored up to {self.today}"
            if self.version
            else "Nothing is imported"
        )
        return f"{stored}, so there is nothing to draw. Use `srjpe download`, or `srjpe import PATH`."

    @property
    def begun(self) -> bool:
        """Whether any site has catch in the run year."""
        begins = run_year_span(self.run_year, self.season)[0]
        return any(one.last["catch"] >= begins for one in self.every_site)

    @property
    def in_brief(self) -> str:
        """Whether the season has begun, and who is late."""
        late = in_brief(list(self.every_site), self.today, self.settings)
        return late if self.begun else f"This season has no catch yet. {late}"

    @property
    def window(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and last days to draw: the season so far and a little more, and any record outside it."""
        (opens, closes), (begins, ends) = (
            season_span(self.season, self.run_year),
            run_year_span(self.run_year, self.season),
        )
        dates = [opens, max(min(closes, pd.Timestamp(self.today) + 14 * DAY), opens + 56 * DAY)]
        for one in self.sites:
            dates += [*one.recorded[:1], *one.recorded[-1:], *one.strange["date"], *one.trials["date"]]
        return max(min(dates) - 3 * DAY, begins - LEAD_IN), min(max(dates), ends) + 4 * DAY
