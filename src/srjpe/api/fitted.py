"""What every one-call fit has."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from srjpe.inference._facts import common_facts
from srjpe.inference.fit import Fit
from srjpe.inference.views import printed


class FittedModel:
    """A fitted model. Printing it gives a short summary; `fit` holds the draws."""

    def __init__(self, title: str, fit: Fit, notes: Sequence[str] = ()) -> None:
        self.title, self.fit = title, fit
        self.notes: list[str] = [*notes, *common_facts(fit).get("notes", [])]
        """What was left out or assumed."""

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates: `term`, `label`, `estimate` (the median), `std_error`, `lower` and `upper`.

        `level` is the interval's probability.
        """
        return self.fit.tidy(level)

    def sanity(self) -> pd.DataFrame:
        """The verdicts: each `check`, whether it `passed`, and the `detail`."""
        return self.fit.sanity()

    def plot(self) -> Any:
        """A Matplotlib figure of the fit beside its data."""
        return self.fit.plot()

    def to_arviz(self) -> Any:
        """The fit as ArviZ takes it."""
        return self.fit.to_arviz()

    def __repr__(self) -> str:
        return printed(self.title, self.tidy(), self.sanity(), self.notes)
