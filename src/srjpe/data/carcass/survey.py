"""One season's carcass survey: who was handled when, and what became of them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from srjpe.errors import SrjpeError

NOT_SEEN, RELEASED, CHOPPED = 0, 1, 2
MIN_PERIODS = 3
_ARRAYS = {"events": np.int8, "chops": float, "intervals": float, "female": float, "length": float}


@dataclass(frozen=True, eq=False)
class CarcassSurvey:
    """Capture histories, and the counts of carcasses that were chopped with no record of their own."""

    name: str
    periods: tuple[str, ...]
    events: np.ndarray
    """`(carcasses, periods)`: 0 not seen, 1 handled and released with a tag, 2 handled and chopped."""
    chops: np.ndarray
    """Untagged carcasses chopped in each period, beyond those in `events`. May be fractional."""
    intervals: np.ndarray
    """The time from each period to the next, in any one unit."""
    female: np.ndarray
    """For each carcass 1, 0 for a male, or NaN."""
    length: np.ndarray
    """For each carcass in any one unit, or NaN."""
    notes: tuple[str, ...] = ()
    """What was assumed or repaired on reading."""
    true_escapement: int | None = None
    """Known only for a simulated survey."""

    def __post_init__(self) -> None:
        count = len(self.periods)
        if count < MIN_PERIODS:
            raise SrjpeError(f"{self.name} has {count} survey periods. At least {MIN_PERIODS} are needed.")
        if (
            self.intervals.shape != (count - 1,)
            or not (np.isfinite(self.intervals) & (self.intervals > 0)).all()
        ):
            given = ", ".join(f"{interval:g}" for interval in self.intervals)
            raise SrjpeError(
                f"{self.name} has {count} periods, so it needs {count - 1} intervals above zero, "
                f"one from each period to the next. It was given {len(self.intervals)}: {given}."
            )
        if self.chops.shape != (count,) or not (np.isfinite(self.chops) & (self.chops >= 0)).all():
            raise SrjpeError(
                f"{self.name} needs a count of chops, zero or more, for each of {count} periods."
            )
        if self.events.shape != (len(self.female), count) or self.length.shape != self.female.shape:
            raise SrjpeError(f"{self.name} needs an event for each period, a sex and a length per carcass.")
        if not np.isin(self.events, (NOT_SEEN, RELEASED, CHOPPED)).all() or not self.events.any(axis=1).all():
            raise SrjpeError(f"{self.name} has impossible histories. Use read_survey, which lists them.")

    @property
    def carcasses(self) -> float:
        """The number of different carcasses handled: a floor on the escapement."""
        return float(len(self.events) + self.chops.sum())

    @property
    def recaptures(self) -> int:
        """The number of times that a tagged carcass was found again."""
        return int(np.count_nonzero(self.events)) - len(self.events)

    @property
    def simulated(self) -> bool:
        """Whether the survey is made up."""
        return self.true_escapement is not None

    def to_dict(self) -> dict[str, Any]:
        """The survey as JSON values."""
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in _ARRAYS:
            content[name] = np.where(np.isnan(content[name]), np.array(None), content[name]).tolist()
        return content | {"events": ["".join(map(str, history)) for history in content["events"]]}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "CarcassSurvey":
        """Reverses `to_dict`."""
        values: dict[str, Any] = content | {
            "events": [list(map(int, history)) for history in content["events"]]
        }
        values |= {name: np.array(values[name], dtype=kind) for name, kind in _ARRAYS.items()}
        values |= {name: tuple(values[name]) for name in ("periods", "notes")}
        return cls(**values)


def seen_after_chop(events: np.ndarray) -> np.ndarray:
    """Marks each event that follows a chop of the same carcass."""
    chopped = events == CHOPPED
    return (chopped.cumsum(axis=1) > chopped) & (events != NOT_SEEN)
