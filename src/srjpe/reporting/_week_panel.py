"""A panel of weekly bars, scaled to the bars and not to the longest interval."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from srjpe.reporting.labels import percent
from srjpe.reporting.parts import linear_ticks
from srjpe.reporting.style import GREY, VERMILION, fish

_INK = "#333333"
_HEADROOM = {"linear": 3.5, "log": 30}
"""How many times the tallest bar the scale may reach, to show an interval whole."""
_FEWEST_FISH = 4
"""The least that a scale of fish reaches, so that its ticks are whole fish."""
_SLIVER = 1 / 12
"""The share of a linear scale below which a bar cannot be read."""


class WeekPanel:
    """An axis for weeks. What runs past its top ends in an arrow, with its value beside it.

    Fish go on a log scale if most bars would be slivers on a linear one. Weeks are tables with a Matplotlib
    date `x` at the middle of each, and its `days`.
    """

    def __init__(
        self, axis: Axes, label: str, unit: Literal["fish", "share"], bars: Any, others: Any = ()
    ) -> None:
        """`bars` are the heights that must be readable. `others` are shown whole unless far above them."""
        self.axis = axis
        self._words: Callable[[float], str] = fish if unit == "fish" else percent
        heights, values = (np.asarray(each, dtype=float) for each in (bars, [*bars, *others]))
        heights, values = heights[np.isfinite(heights) & (heights > 0)], values[np.isfinite(values)]
        least = _FEWEST_FISH if unit == "fish" else 0
        highest = max(values.max(initial=0), least) or 1
        tallest = max(heights.max(), least) if len(heights) else highest
        self.top = min(highest, _HEADROOM["linear"] * tallest)
        linear_ticks(axis.yaxis, unit)
        if unit == "fish" and len(heights) and tallest >= 10 and np.median(heights) < _SLIVER * self.top:
            self.top = min(highest, _HEADROOM["log"] * tallest)
            formatter, decades = axis.yaxis.get_major_formatter(), np.log10(self.top)
            axis.set_yscale(
                "symlog", linthresh=1, linscale=0.3
            )  # linear below one fish, so that 0 has a place
            axis.yaxis.set(major_formatter=formatter, minor_locator=NullLocator())
            ticks = 10 ** np.arange(0, decades + 1e-9, np.ceil(decades / 7))
            label += "\n(log scale)"
        else:
            ticks = np.asarray(axis.yaxis.get_major_locator().tick_values(0, self.top))
        axis.yaxis.set_major_locator(FixedLocator(list(ticks[ticks <= 1.03 * self.top])))
        axis.set_ylabel(label)
        self._leave_above(0.05)

    def _leave_above(self, share: float) -> None:
        scale = self.axis.yaxis.get_transform()
        (limit,) = scale.inverted().transform(scale.transform(np.array([self.top])) / (1 - share))
        self.axis.set_ylim(0, limit)

    def _lines(self, x: Any, quantiles: Any, colour: str, side: Literal["left", "right"]) -> None:
        x, (lower, middle, upper) = np.asarray(x), np.asarray(quantiles, dtype=float)
        self.axis.vlines(x, *np.minimum([lower, upper], self.top), color=colour, linewidth=0.9)
        if not (cut := upper > self.top).any():
            return
        label = "Runs higher, to the number beside it"
        self.axis.plot(x[cut], [self.top] * cut.sum(), "^", color=colour, markersize=4, label=label)
        for place, estimate, limit in zip(x[cut], middle[cut], upper[cut], strict=True):
            words = self._words(limit)
            self.axis.annotate(
                f"{self._words(estimate)}, up to {words}" if estimate > self.top else words,
                (place, self.top),
                xytext=(2 if side == "right" else -1, -4),
                textcoords="offset points",
                ha="left" if side == "right" else "right",
                va="top",
                rotation=90,
                fontsize=7,
                color=colour,
                in_layout=False,
            )

    def bars(self, weeks: pd.DataFrame, column: str, colour: str, label: str | None = None) -> None:
        """A bar for each week. If `column` is a median, the 95% interval beside it is drawn too."""
        if weeks.empty:
            return
        self.axis.bar(weeks["x"], weeks[column], 0.88 * weeks["days"], color=colour, label=label)
        if column.endswith("median"):
            columns = [column.replace("median", name) for name in ("q025", "median", "q975")]
            self._lines(weeks["x"], weeks[columns].T, _INK, "left")

    def points(self, weeks: pd.DataFrame, quantiles: np.ndarray, label: str) -> None:
        """A point and its interval beside each week's middle, from the rows (lower, estimate, upper)."""
        if weeks.empty:
            return
        x = weeks["x"] + 0.2 * weeks["days"]
        self._lines(x, quantiles, VERMILION, "right")
        shown = np.where(quantiles[1] <= self.top, quantiles[1], np.nan)
        self.axis.plot(x, shown, "o", color=VERMILION, mfc="white", markersize=4, label=label, clip_on=False)

    def write_above(self, weeks: pd.DataFrame, texts: list[str]) -> None:
        """A number for each week, in a strip above the bars."""
        if texts:
            self._leave_above(min(0.06 + 0.03 * max(map(len, texts)), 0.45))
        for place, text in zip(weeks["x"], texts, strict=True):
            self.axis.text(
                place,
                0.99,
                text,
                transform=self.axis.get_xaxis_transform(),
                rotation=90,
                ha="center",
                va="top",
                fontsize=7.5,
                color=GREY,
                in_layout=False,
            )
