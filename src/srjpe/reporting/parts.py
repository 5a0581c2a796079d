"""The parts that the figures share: panels with titles, axes, bands and notes."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from srjpe.reporting.style import VERMILION, fish, literal, panels

SIMULATED = "SIMULATED DATA: these are not real fish"
FAILED = "Rests on a fit that FAILED its diagnostics"
_BANNER_INCHES = 0.2


def _percent(share: float, _position: object) -> str:
    return f"{100 * share:.4g}%"


def titled_panels(
    names: Iterable[str], title: str, x: str, y: str, size: Sequence[float] = (2.9, 2.3), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A panel for each name, with the axis labels written once."""
    names = list(names)
    columns = 3 if len(names) in (5, 6, 9) else 4
    if len(names) < 3:
        size = (8.7 / max(len(names), 1), 3.2)
    figure, axes = panels(len(names), columns, size, title, **shared)
    figure.set_figheight(figure.get_figheight() + 0.6)
    for place, (axis, name) in enumerate(zip(axes, names, strict=True)):
        # A fixed `y` spares Matplotlib from measuring every panel to place its title.
        axis.set_title(literal(textwrap.fill(name, 34)), fontsize=9.5, y=1)
        axis.tick_params(labelbottom=True)
        if place >= len(axes) - columns:
            axis.set_xlabel(x, fontsize=9)
    figure.supylabel(y, fontsize=10)
    return figure, axes


def log_scale(
    axis: Axes, which: Literal["x", "y"], values: Any, unit: Literal["fish", "share"] = "fish"
) -> None:
    """A log scale that spans `values`, with a few round ticks. It does not go far below one fish."""
    shown = np.asarray(values, dtype=float).ravel()
    shown = shown[np.isfinite(shown) & (shown > 0)]
    shown = np.maximum(shown, 1) if unit == "fish" else shown
    low, high = (shown.min() / 1.3, shown.max() * 1.3) if len(shown) else (0.1, 1.0)
    decades = np.log10(high / low)
    steps = (
        (1,)
        if decades > 2.4
        else (1, 3)
        if decades > 1.4
        else (1, 2, 5)
        if decades > 0.7
        else (1, 1.5, 2, 3, 5, 7)
    )
    powers = np.arange(np.floor(np.log10(low)), np.log10(high), np.ceil(decades / 6))
    ticks = [tick for tick in np.outer(10**powers, steps).ravel() if low <= tick <= high]
    axis.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    getattr(axis, f"{which}axis").set(
        major_locator=FixedLocator(ticks),
        minor_locator=NullLocator(),
        major_formatter=FuncFormatter(fish if unit == "fish" else _percent),
    )


def linear_ticks(axis: Axis, unit: Literal["fish", "share"] = "fish") -> None:
    """A few round ticks, of counts or of percentages."""
    formatter = FuncFormatter(fish if unit == "fish" else _percent)
    axis.set(major_locator=MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]), major_formatter=formatter)


def month_ticks(axis: Axes, every: int = 2) -> None:
    """The first days of months along the x axis."""
    axis.xaxis.set(major_locator=MonthLocator(range(1, 13, every)), major_formatter=DateFormatter("%b 1"))


def band(axis: Axes, x: Any, quantiles: Any, colour: str, label: str | None = None, **line: Any) -> None:
    """A line and its interval, from the rows (lower, median, upper)."""
    lower, median, upper = np.asarray(quantiles, dtype=float)
    axis.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    axis.plot(x, median, color=colour, label=label, **line)


def intervals(axis: Axes, x: Any, quantiles: Any, colour: str, label: str | None = None, **dot: Any) -> None:
    """Points and their intervals, from the rows (lower, median, upper)."""
    lower, median, upper = np.asarray(quantiles, dtype=float)
    axis.vlines(x, lower, upper, color=colour, linewidth=1.2)
    axis.plot(x, median, linestyle="", color=colour, label=label, **{"marker": "o", "markersize": 4, **dot})


def finish(figure: Figure, passed: bool | pd.Series = True) -> Figure:
    """Adds one legend for all panels, and a warning if any fit behind the figure failed."""
    entries: Mapping[str, Any] = {
        label: handle
        for axis in figure.axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = min(len(entries), int(figure.get_figwidth() // 2.3))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
        )
    return warn_if_failed(figure, passed)


def warn_if_failed(figure: Figure, passed: bool | pd.Series) -> Figure:
    """Says on a figure's face if any fit behind it failed."""
    return figure if np.all(passed) else add_banner(figure, FAILED)


def add_banner(figure: Figure, words: str) -> Figure:
    """Writes a warning above a figure's title, once."""
    banners = [text.get_text() for text in figure.texts if text.get_gid() == "banner"]
    if words not in banners:
        # A blank line in the title makes the layout leave room.
        figure.suptitle(f" \n{figure.get_suptitle()}".rstrip("\n"), fontweight="bold")
        figure.set_figheight(figure.get_figheight() + _BANNER_INCHES)
        down = ScaledTranslation(0, -0.04 - _BANNER_INCHES * len(banners), figure.dpi_scale_trans)
        figure.text(
            0.5,
            1,
            words,
            transform=figure.transFigure + down,
            ha="center",
            va="top",
            color="white",
            fontweight="bold",
            fontsize=9,
            bbox={"facecolor": VERMILION, "linewidth": 0, "pad": 2},
            gid="banner",
        )
    return figure
