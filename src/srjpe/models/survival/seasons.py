"""A season's weekly flows: as recorded so far, and after that as in past years that resemble it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.river import YEAR_TYPES

PERSISTENCE = 0.8
"""How much of a week's departure from the usual flow is left a week later."""
NEIGHBOURS = 12
"""How many past years a season may go on like. The nearest are drawn most often."""
_MIN_WEEKS = 0.8
_MIN_EARLIER = 5


@dataclass(frozen=True)
class FlowHistory:
    """Log flows, `(route, year, week)`, with NaN where a gauge has none."""

    routes: list[str]
    years: np.ndarray
    logs: np.ndarray

    @classmethod
    def of(cls, flows: pd.DataFrame, weeks: list[int]) -> "FlowHistory":
        """From `route_flows`."""
        flows = flows[flows["week"].isin(weeks)]
        routes, years = sorted(set(flows["route"])), sorted(set(flows["run_year"]))
        every = pd.MultiIndex.from_product([routes, years, weeks])
        cfs = flows.set_index(["route", "run_year", "week"])["flow_cfs"].reindex(every).to_numpy(float)
        return cls(routes, np.array(years, int), np.log(cfs).reshape(len(routes), len(years), len(weeks)))

    def to_json(self) -> dict[str, Any]:
        """As JSON values, with 0 for no flow."""
        cfs = np.nan_to_num(np.exp(self.logs)).round(1)
        return {"routes": self.routes, "years": self.years.tolist(), "cfs": cfs.tolist()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "FlowHistory":
        """The inverse of `to_json`."""
        cfs = np.array(stored["cfs"], float)
        return cls(stored["routes"], np.array(stored["years"], int), np.log(np.where(cfs > 0, cfs, np.nan)))

    def recorded(self, route: str, run_year: int | None, weeks_past: int) -> np.ndarray:
        """A season's log flows in its first `weeks_past` weeks, with NaN for the others."""
        logs = np.full(self.logs.shape[2], np.nan)
        if run_year in self.years:
            logs[:weeks_past] = self.logs[self.routes.index(route), self.years == run_year][0, :weeks_past]
        return logs

    def past_years(self, route: str, run_year: int | None) -> np.ndarray:
        """The places in `years` of the route's whole seasons before `run_year`; if those are few, all others.

        Where enough years are whole on every route, only those count, so that routes share their years.
        """
        whole = np.isfinite(self.logs).mean(axis=2) >= _MIN_WEEKS
        own, other = whole[self.routes.index(route)], self.years != run_year
        earlier = self.years < (run_year or np.inf)
        for chosen in (whole.all(axis=0) & earlier, own & earlier):
            if chosen.sum() >= _MIN_EARLIER:
                return np.flatnonzero(chosen)
        return np.flatnonzero(own & other)

    def draw(
        self,
        route: str,
        run_year: int | None,
        weeks_past: int,
        draws: int,
        seed: int,
        year_type: str | None = None,
    ) -> np.ndarray:
        """Flows in cfs, `(draws, weeks)`; NaN where there is neither a record nor a past year.

        Each draw goes on like one past year, which calls with one `seed` share. `year_type` allows only the
        driest, middle or wettest third of past years, and their flows as they were.
        """
        own, past = self.recorded(route, run_year, weeks_past), self.past_years(route, run_year)
        if year_type and len(past) < len(YEAR_TYPES):
            raise SrjpeError(
                f"The gauge of the {route} route has {len(past)} past seasons, too few to tell {year_type} "
                "years from others. Import more flows, or state peak_cfs."
            )
        if not len(past):
            return np.tile(np.exp(own), (draws, 1))
        seasons, weeks = self.logs[self.routes.index(route), past], np.arange(len(own))
        for season, gauged in zip(seasons, np.isfinite(seasons), strict=True):
            season[:] = np.interp(weeks, weeks[gauged], season[gauged])
        weights = self._weights(past, run_year, weeks_past, year_type)
        share = (generator_for(seed, "year of flows").permutation(draws) + 0.5) / draws
        if not year_type and len(known := np.flatnonzero(np.isfinite(own))):
            fading = PERSISTENCE ** np.abs(weeks - known[-1])
            seasons = seasons + (own[known[-1]] - seasons[:, known[-1:]]) * fading
        cfs = np.exp(np.where(np.isfinite(own), own, seasons))
        return np.asarray(cfs[np.searchsorted(np.cumsum(weights) / weights.sum(), share)])

    def _weights(
        self, past: np.ndarray, run_year: int | None, weeks_past: int, year_type: str | None
    ) -> np.ndarray:
        """How often each past year is drawn. Resemblance is judged on all routes, most on recent weeks."""
        seasons = self.logs[:, past]
        if year_type:
            known = np.ma.masked_invalid(seasons)
            wetness = (known - known.mean(axis=1, keepdims=True)).mean(axis=(0, 2)).filled(0)
            third = len(YEAR_TYPES) * wetness.argsort().argsort() // len(past)
            return np.asarray(third == YEAR_TYPES.index(year_type), float)
        own = np.array([self.recorded(route, run_year, weeks_past) for route in self.routes])
        gaps = np.ma.masked_invalid(seasons - own[:, None]) ** 2
        if not gaps.count():
            return np.ones(len(past))
        recency = np.broadcast_to(PERSISTENCE ** -np.arange(own.shape[1]), gaps.shape)
        rank = np.ma.filled(np.ma.average(gaps, axis=(0, 2), weights=recency), np.inf).argsort().argsort()
        return np.asarray(np.maximum(NEIGHBOURS - rank, 0), float)
