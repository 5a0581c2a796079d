"""Distinct capture histories and their counts. A bootstrap replicate is another set of counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from srjpe.data.carcass.survey import CHOPPED, NOT_SEEN, CarcassSurvey


@dataclass(frozen=True)
class Histories:
    """One row per distinct history and group. The untagged chops are the last rows, one per period."""

    events: np.ndarray
    group: np.ndarray
    """Which set of covariate values a row has; -1 for the untagged chops."""
    counts: np.ndarray

    @classmethod
    def of(cls, survey: CarcassSurvey, group: np.ndarray | None = None) -> "Histories":
        """Pools the carcasses that have the same history and group."""
        size, periods = survey.events.shape
        labelled = np.column_stack([np.zeros(size, int) if group is None else group, survey.events])
        distinct, counts = np.unique(labelled, axis=0, return_counts=True)
        return cls(
            np.vstack([distinct[:, 1:], CHOPPED * np.eye(periods, dtype=int)]),
            np.concatenate([distinct[:, 0], np.full(periods, -1)]),
            np.concatenate([counts, survey.chops]),
        )

    @property
    def seen(self) -> np.ndarray:
        """Whether each history was handled in each period."""
        return self.events != NOT_SEEN

    @property
    def first(self) -> np.ndarray:
        """The period of first capture."""
        return self.seen.argmax(axis=1)

    @property
    def last(self) -> np.ndarray:
        """The period of last capture."""
        return self.events.shape[1] - 1 - self.seen[:, ::-1].argmax(axis=1)

    def resample(
        self, replicates: int, generator: np.random.Generator, *, unseen: float, batch: int
    ) -> Iterator[np.ndarray]:
        """Counts `(histories, replicates)` of carcasses drawn with replacement, a batch at a time.

        Fractional chops are rounded first. `unseen` carcasses join the draw and are then left out, so that
        the number handled varies as it would between surveys.
        """
        pool = np.rint(np.append(max(unseen, 0), self.counts))
        for done in range(0, replicates, batch):
            drawn = generator.multinomial(int(pool.sum()), pool / pool.sum(), min(batch, replicates - done))
            yield drawn.T[1:].astype(float, order="C")
