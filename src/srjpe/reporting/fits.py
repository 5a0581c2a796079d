"""The figures of any one fit."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srjpe.inference.fit import Fit
from srjpe.reporting.parts import finish, intervals
from srjpe.reporting.style import BLUE, literal, panels

_MOST_LABELS = 40


def plot_estimates(table: pd.DataFrame, title: str, passed: bool = True) -> Figure:
    """The first rows of a tidy table, as points with their intervals."""
    shown = table.head(_MOST_LABELS)
    figure, (axis,) = panels(1, 1, (7.5, 1.0 + 0.24 * len(shown)), title)
    rows = -np.arange(len(shown))
    axis.hlines(rows, shown["lower"], shown["upper"], color=BLUE)
    axis.plot(shown["estimate"], rows, "o", color=BLUE)
    axis.set_yticks(rows, [literal(f"{row.term} {row.label}".strip()) for row in shown.itertuples()])
    axis.set_xlabel("Estimate, with its 95% interval")
    return finish(figure, passed)


def plot_fit(fit: Fit) -> Figure:
    """Each observation beside its prediction, or the estimates of a fit that keeps no observations."""
    title, seen = f"{fit.model}: {fit.name}", fit.observations
    if seen is None or "predicted" not in seen:
        return plot_estimates(fit.tidy(), title, fit.diagnostics.passed)
    figure, (axis,) = panels(1, 1, (8.5, 4.0), title)
    if len(seen) > _MOST_LABELS:
        seen = seen.sort_values("predicted")
        axis.set_xlabel("Observations, in the order of their predictions")
    else:
        axis.set_xticks(range(len(seen)), [literal(label) for label in seen["label"]], rotation=90)
    places = np.arange(len(seen))
    intervals(axis, places, seen[["lower", "predicted", "upper"]].T, BLUE, "Predicted, with its 80% interval")
    axis.plot(places, seen["observed"], "x", color="black", markersize=4, label="Observed")
    return finish(figure, fit.diagnostics.passed)
