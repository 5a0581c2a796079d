"""The fry among a tributary's fish: how many survive their rearing, and when they reach the Delta."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit, label_draws
from srjpe.models.forecast._facts import FryFacts
from srjpe.models.forecast.course import Course
from srjpe.models.forecast.integrated import DRAWS
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._facts import rearing_facts
from srjpe.models.rearing._fry import days_of_fry, fry_share, new_year, rearing_draws, winter_flow

SOURCES = ("return rate", "fry", "fry luck")
"""The doubts in fry survival: the return rate, all else that was estimated, and one year's luck."""
_PREFIX = "rearing."


@dataclass(frozen=True)
class Fry:
    """What a journey carries of the rearing model."""

    draws: dict[str, np.ndarray]
    course: Course

    @staticmethod
    def pack(fit: Fit, tributary: str, settings: RearingSettings, seed: int) -> tuple[xr.Dataset, FryFacts]:
        """A tributary's draws under names of their own, and JSON values."""
        parts = new_year(fit, tributary, DRAWS, seed) | rearing_draws(settings, DRAWS, seed)
        draws = {_PREFIX + name: values[None] for name, values in parts.items()}
        fitted = rearing_facts(fit)
        facts = FryFacts(
            fry_length=fitted["fry_length"],
            winter_flow=fitted["winter_flow"],
            prior_fry_survival=fitted["prior_fry_survival"],
            counts=fitted["counts"].get(tributary, 0),
            all_counts=sum(fitted["counts"].values()),
        )
        return label_draws(draws, dict.fromkeys(draws, ()), {}), facts

    @classmethod
    def of(cls, journey: Fit, course: Course | None = None) -> "Fry | None":
        """None if the journey's fry do not rear."""
        if not (names := [str(name) for name in journey.posterior if str(name).startswith(_PREFIX)]):
            return None
        draws = {name.removeprefix(_PREFIX): journey[name].astype(float) for name in names}
        return cls(draws, course or Course.of(journey))

    @property
    def facts(self) -> FryFacts:
        return self.course.facts["rearing"]

    @property
    def share(self) -> np.ndarray:
        """Of each week's fish."""
        return fry_share(self.course.facts["fork_lengths"], self.facts["fry_length"])

    @property
    def stand_in(self) -> str:
        """What fry survival rests on, if not on the tributary's own adults."""
        if self.facts["counts"]:
            return ""
        if self.facts["all_counts"]:
            return "Too few returning adults are recorded, so fry survival is borrowed from the other creeks."
        return (
            "No returning adults could be fitted, so fry survival is an assumed "
            f"{100 * self.facts['prior_fry_survival']:.2g}%, with wide doubt. Import the table returns."
        )

    def flow(self, scenario: str, as_of: str) -> np.ndarray:
        """Draws of the winter's flow, as the model takes it. It goes no further than the fitted years did."""
        winters = self.facts["winter_flow"]
        if not winters or winters["route"] not in self.course.facts["flows"]["routes"]:
            return np.zeros(DRAWS)
        cfs = self.course._flows_on(winters["route"], scenario, as_of)[0]
        flow = winter_flow(np.log(cfs), Season(**self.course.facts["season"]).weeks)
        lowest, highest = winters["range"]
        return np.asarray(np.nan_to_num(np.clip(flow, lowest, highest) - winters["mean"]))

    def survival(self, flow: np.ndarray | float, sources: Collection[str] = SOURCES) -> np.ndarray:
        """Draws from the trap to the Delta. Any of `SOURCES` that `sources` lacks is held at its centre."""
        level, slope, rate = (self.draws[name] for name in ("level", "flow", "log_return_rate"))
        rate = rate - rate.mean()
        with_rate = rate * (rate @ level) / max(rate @ rate, 1e-6)
        centre = level.mean() + slope.mean() * flow
        parts = {
            "return rate": with_rate,
            "fry": level + slope * flow - centre - with_rate,
            "fry luck": self.draws["luck"],
        }
        return np.asarray(expit(centre + sum((parts[name] for name in parts if name in sources), 0 * rate)))

    def with_smolts(self, fry: np.ndarray, smolts: np.ndarray) -> np.ndarray:
        """Each week's survival `(draws, weeks)`, from that of its fry `(draws,)` and of its smolts."""
        return np.asarray(self.share * fry[:, None] + (1 - self.share) * smolts)

    def days(self, smolt_days: np.ndarray) -> np.ndarray:
        """From the trap to the Delta, for each of five equal classes of fry: `(5, draws, weeks)`."""
        drawn = (self.draws[name][:, None] for name in ("growth", "smolt_length", "travel_after"))
        return days_of_fry(self.course.facts["fork_lengths"], smolt_days, *drawn)
