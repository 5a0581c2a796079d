"""How far a doubt about one part of a forecast could move its total: at Delta entry, or else at the traps."""

import numpy as np
import pandas as pd

from srjpe.models._scope import final_location
from srjpe.models.forecast.production import at_last_date
from srjpe.models.forecast.settings import TOTAL


def share_words(share: float) -> str:
    """A share that may be tiny or over one: `under 1%`, `37%`, `240%`."""
    return "under 1%" if share < 0.01 else f"{float(f'{100 * share:.2g}'):,.0f}%"


class Stakes:
    """The run year's latest forecast, by tributary. Every size is a share of the headline total."""

    def __init__(self, jpe: pd.DataFrame | None) -> None:
        columns = ["tributary", "location", "estimator", "headline", "median", "q10", "q90"]
        rows = pd.DataFrame(columns=columns)
        if jpe is not None:
            rows = jpe.merge(at_last_date(jpe)[["scenario", "as_of"]].head(1))
        totals = rows[(rows["tributary"] == TOTAL) & (rows["estimator"] == "integrated")]
        medians = totals.set_index("location")["median"]
        self.survival = float(medians.get("delta", np.nan) / medians.get("trap", np.nan))
        """The total at Delta entry over that at the traps."""
        rows = rows[rows["headline"].astype(bool) & (rows["tributary"] != TOTAL)]
        self._rows = rows.set_index(["location", "estimator", "tributary"]).sort_index()
        self.tributaries: list[str] = list(rows["tributary"].unique())
        """Those in the total."""
        fish = pd.Series(
            {name: self.fish(name, final_location(rows)) for name in self.tributaries}, dtype=float
        )
        self.missing: list[str] = list(fish.index[fish.isna()])
        self._shares = (fish / fish.sum()).dropna()

    def fish(
        self, tributary: str, location: str = "trap", estimator: str = "integrated", column: str = "median"
    ) -> float:
        """One figure of the forecast, or NaN."""
        return float(self._rows[column].get((location, estimator, tributary), np.nan))

    def share(self, tributary: str) -> float:
        """A tributary's part of the total; none if it is not in it."""
        return float(self._shares.get(tributary, 0.0))

    def if_instead(self, tributary: str, fish: float) -> float:
        """The change in the total, with its sign, were a tributary's fish at the trap this many."""
        now = self.fish(tributary)
        return self.share(tributary) * (fish / now - 1) if now > 0 and np.isfinite(fish) else 0.0

    def if_scaled(self, tributary: str, factor: float) -> float:
        """The change in the total, with its sign, were a tributary's fish multiplied by a factor."""
        return self.share(tributary) * (factor - 1)

    def if_high(self, tributary: str) -> float:
        """The rise in the total, were a tributary at the top of its 80% interval at the trap."""
        return self.if_instead(tributary, self.fish(tributary, column="q90"))

    def moves(self, case: str, tributary: str, change: float) -> str:
        """A sentence: `<case>, the total would be 12% higher.`"""
        if tributary not in self.tributaries:
            return "It is not in the total."
        if abs(change) < 0.01:
            return f"{case}, the total would move by under 1%."
        return f"{case}, the total would be {share_words(abs(change))} {'lower' if change < 0 else 'higher'}."
