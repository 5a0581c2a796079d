"""Figures of a carcass survey and its escapement, drawn from the tables of `estimate_escapement`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from srjpe.models.escapement.cautions import ESTIMATOR_NAMES
from srjpe.reporting.style import BLUE, GREY, ORANGE, SKY, VERMILION, fish_ticks, literal, panels

COLOURS = {"jolly_seber": ORANGE, "cjs": BLUE}


def plot_estimates(estimates: pd.DataFrame, replicates: pd.DataFrame) -> Figure:
    """Each estimate and its interval over its bootstrap distribution, on one scale."""
    survey = estimates.iloc[0]
    figure, axes = panels(2, 1, (7.5, 2.1), f"Escapement: {survey['survey']}", sharex=True)
    marks = np.append(estimates[["estimate", "lower", "upper"]].to_numpy(float), survey["carcasses"])
    low, high = marks[np.isfinite(marks)].min(), marks[np.isfinite(marks)].max()
    # One runaway bound must not squeeze everything else into a line.
    high = min(high, 10 * max(estimates["estimate"].max(), survey["carcasses"]))
    margin = 0.12 * max(high - low, 1)
    edges = np.linspace(low - margin, high + margin, 121)
    for axis, row in zip(axes, estimates.to_dict("records"), strict=True):
        name, colour = row["estimator"], COLOURS[row["estimator"]]
        heights = np.histogram(replicates[name].dropna(), edges)[0]
        axis.stairs(heights, edges, fill=True, color=colour, alpha=0.45)
        level = 0.12 * max(heights.max(), 1)
        axis.hlines(level, row["lower"], min(row["upper"], edges[-1]), color="black")
        axis.plot(row["estimate"], level, "o", color=colour, markeredgecolor="black")
        axis.axvline(row["carcasses"], color=GREY, linestyle=":", label="Carcasses handled")
        doubt = ", unreliable: sparse recaptures" if row["sparse"] and name == "jolly_seber" else ""
        axis.set_title(
            f"{ESTIMATOR_NAMES[name]}: {row['estimate']:,.0f} ({row['confidence_level']:g}% interval "
            f"{row['lower']:,.0f} to {row['upper']:,.0f}){doubt}",
            loc="left",
            fontsize=10,
        )
        axis.set(ylabel="Replicates", xlim=(edges[0], edges[-1]))
    axes[0].legend(frameon=False, fontsize=8)
    axes[1].set_xlabel("Escapement (fish)")
    axes[1].xaxis.set_major_formatter(fish_ticks())
    return figure


def plot_periods(estimates: pd.DataFrame, periods: pd.DataFrame) -> Figure:
    """The survey period by period: what was handled, the fit to the recaptures, survival and arrivals."""
    title = f"Carcass survey: {estimates['survey'].iloc[0]}"
    figure, (handled, recaptures, survival, arrivals) = panels(4, 2, (5.2, 3.1), title, sharex=True)
    x = np.arange(len(periods))
    handled.bar(x, periods["handled"] - periods["recaptured"], color=SKY, label="First found")
    handled.bar(
        x,
        periods["recaptured"],
        bottom=periods["handled"] - periods["recaptured"],
        color=GREY,
        label="Recaptured",
    )
    handled.set_ylabel("Carcasses handled")

    recaptures.bar(x, periods["recaptured"], color=GREY, label="Observed")
    recaptures.plot(x, periods["cjs_expected_recaptures"], ".-", color=BLUE, label="Expected by CJS")
    recaptures.set_ylabel("Recaptures")

    for name, colour in COLOURS.items():
        survival.plot(x, periods[f"{name}_survival"], ".-", color=colour, label=ESTIMATOR_NAMES[name])
        arrivals.plot(
            x, periods[f"{name}_arrivals"].cumsum(), ".-", color=colour, label=ESTIMATOR_NAMES[name]
        )
    sparse = periods["sparse"].to_numpy(bool)
    if sparse.any():
        doubtful = periods["jolly_seber_survival"][sparse]
        survival.plot(x[sparse], doubtful, "x", color=VERMILION, label="Few recaptures")
    survival.axhline(1, color=GREY, linestyle=":")
    survival.set(ylabel="Carcass survival to the next period", ylim=(0, 1.2 * survival.get_ylim()[1]))
    arrivals.set_ylabel("Cumulative escapement (fish)")
    arrivals.yaxis.set_major_formatter(fish_ticks())

    for axis in (handled, recaptures, survival, arrivals):
        axis.legend(frameon=False, fontsize=8, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    for axis in (survival, arrivals):
        _label_periods(axis, periods["period"].astype(str).tolist())
    return figure


def _label_periods(axis: Axes, labels: list[str]) -> None:
    most = max(3, 45 // (max(map(len, labels)) + 2))
    ticks = [int(tick) for tick in MaxNLocator(most, integer=True).tick_values(0, len(labels) - 1)]
    shown = [tick for tick in ticks if 0 <= tick < len(labels)]
    axis.set_xticks(shown, [literal(labels[tick]) for tick in shown])
    axis.set_xlabel("Survey period")
