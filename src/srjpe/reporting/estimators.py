"""Figures that set the estimators of juvenile abundance side by side. `names` maps sites to place names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from srjpe.models.estimators.settings import BT_SPAS_X, METHOD_NAMES
from srjpe.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    fish_ticks,
    literal,
    panels,
)

Names = Mapping[str, str] | None
_COLOURS = ("black", ORANGE, ORANGE, BLUE, GREEN, GREEN, PURPLE, PURPLE, VERMILION, GREY, SKY)
_STYLES: dict[str, dict[str, Any]] = {
    method: {"color": colour, "marker": marker}
    for method, colour, marker in zip(METHOD_NAMES, _COLOURS, "osD^vP<>Xp*", strict=True)
}
_YEARS_IN_PANEL = 14
_FAILED = "Hollow: failed its diagnostics"


def plot_annual(estimates: pd.DataFrame, names: Names = None) -> Figure | None:
    """Every method's estimate and 95% interval, year by year, over a band for our own."""
    shown = estimates.dropna(subset="estimate")
    if shown.empty:
        return None
    blocks = []
    for site, rows in shown.groupby("site", sort=False):
        years = np.arange(rows["run_year"].min(), rows["run_year"].max() + 1)
        parts = np.array_split(years, -(-len(years) // _YEARS_IN_PANEL))
        blocks += [(site, part, rows[rows["run_year"].isin(part)]) for part in parts]
    figure, axes = panels(len(blocks), 1, (12, 2.7), "Juveniles of all runs, by method, with 95% intervals")
    rivals = [method for method in _methods(shown) if method != BT_SPAS_X]
    for axis, (site, years, rows) in zip(axes, blocks, strict=True):
        ours = rows[rows["method"] == BT_SPAS_X]
        axis.bar(ours["run_year"], ours["upper"] - ours["lower"], 0.86, ours["lower"], color="0.88")
        axis.hlines(ours["estimate"], ours["run_year"] - 0.43, ours["run_year"] + 0.43, color="black", lw=1)
        for method, offset in zip(rivals, np.linspace(-0.43, 0.43, len(rivals) + 2)[1:-1], strict=True):
            own = rows[rows["method"] == method]
            x = own["run_year"] + offset
            axis.vlines(x, own["lower"], own["upper"], color=_STYLES[method]["color"], lw=0.8)
            _points(axis, x, own["estimate"], own["passed"], method)
        axis.set(yscale="log", ylabel="Fish", xticks=years, xlim=(years[0] - 0.6, years[-1] + 0.6))
        axis.set_title(_name(site, names), loc="left", fontsize=10)
        _log_ticks(axis.yaxis, fish_ticks())
    axes[-1].set_xlabel("Run year")
    band = Line2D([], [], color="black", lw=1, marker="s", ms=11, mfc="0.88", mew=0, label="srjpe (band)")
    _legend(figure, rivals, shown, [band])
    return figure


def plot_ratios(estimates: pd.DataFrame, names: Names = None) -> Figure | None:
    """Each season's estimate over our own, by method, with the median."""
    shown = estimates[(estimates["method"] != BT_SPAS_X) & estimates["ratio"].notna() & estimates["passed"]]
    if shown.empty:
        return None
    methods, sites = _methods(shown), shown["site"].unique()
    title = "Estimate relative to srjpe's"
    figure, axes = panels(len(sites), 2, (5.2, 3.8), title, sharex=True, sharey=True)
    for axis, site in zip(axes, sites, strict=True):
        for level, method in enumerate(methods):
            ratio = shown.loc[(shown["site"] == site) & (shown["method"] == method), "ratio"]
            heights = level + np.linspace(-0.2, 0.2, len(ratio) + 2)[1:-1]
            axis.plot(ratio, heights, ls="", ms=4, alpha=0.7, **_STYLES[method])
            if len(ratio):
                axis.vlines(ratio.median(), level - 0.35, level + 0.35, color="black", zorder=3)
        axis.axvline(1, color=GREY, linestyle=":")
        axis.set(xscale="log", xlabel="Ratio (a point per season; the bar is the median)")
        axis.set_yticks(range(len(methods)), [METHOD_NAMES[method] for method in methods])
        axis.set_ylim(len(methods) - 0.5, -0.5)
        axis.set_title(_name(site, names), loc="left", fontsize=10)
        _log_ticks(axis.xaxis, fish_ticks())
    return figure


def plot_against_spawners(
    estimates: pd.DataFrame, spread: pd.DataFrame, names: Names = None
) -> Figure | None:
    """The estimates that enter the ANCOVA against their parents' index, with a line for each method."""
    shown = estimates.merge(spread.dropna(subset=["cv", "spawners"]), on=["site", "run_year"])
    shown = shown.loc[[row.method in row.methods.split() for row in shown.itertuples()]]
    if shown.empty:
        return None
    figure, axes = panels(shown["site"].nunique(), 2, (5.2, 3.6), "Juveniles of all runs against spawners")
    for axis, (site, rows) in zip(axes, shown.groupby("site", sort=False), strict=True):
        for method, own in rows.groupby("method"):
            _points(axis, own["spawners"], own["estimate"], own["passed"], method)
            if own["spawners"].nunique() > 2:
                ends = np.array([own["spawners"].min(), own["spawners"].max()])
                line = np.polyval(np.polyfit(own["spawners"], np.log(own["estimate"]), 1), ends)
                axis.plot(ends, np.exp(line), color=_STYLES[method]["color"], lw=1)
        axis.set(yscale="log", ylabel="Fish", xlabel="The tributary's spawner index, the autumn before")
        axis.set_title(_name(site, names), loc="left", fontsize=10)
        _log_ticks(axis.yaxis, fish_ticks())
    _legend(figure, _methods(shown), shown)
    return figure


def plot_efficiency(trials: pd.DataFrame, names: Names = None) -> Figure | None:
    """Each trial week's efficiency against flow, with what the best mixed model expects of it."""
    shown = trials[trials["flow_cfs"] > 0]
    if shown.empty:
        return None
    figure, axes = panels(shown["site"].nunique(), 2, (5.2, 3.6), "Trap efficiency against flow")
    for axis, (site, rows) in zip(axes, shown.groupby("site", sort=False), strict=True):
        flow, share, used = rows["flow_cfs"], rows["recaptured"] / rows["released"], rows["fitted"].notna()
        axis.plot(
            flow[~used], share[~used], "o", ms=4, color="0.7", mfc="none", label="Trial week not modelled"
        )
        axis.plot(flow[used], share[used], "o", ms=4, color=BLUE, alpha=0.7, label="Trial week modelled")
        axis.plot(flow, rows["fitted"], "_", color=VERMILION, label="Best model, with its year effect")
        axis.set(xscale="log", xlabel="Flow (cfs)", ylabel="Share recaptured")
        axis.set_title(_name(site, names), loc="left", fontsize=10)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        _log_ticks(axis.xaxis, fish_ticks())
    figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=2, frameon=False, fontsize=8)
    return figure


def plot_season(table: pd.DataFrame, weekly: pd.DataFrame, weeks: list[int], title: str) -> Figure:
    """One season: each method's total with its 95% interval, and its abundance in each of `weeks`."""
    shown = table.dropna(subset="estimate")
    figure, (totals, by_week) = panels(2, 2, (5.6, 3.8), title)
    for level, method in enumerate(shown["method"]):
        own = shown[shown["method"] == method]
        totals.hlines(level, own["lower"], own["upper"], color=_STYLES[method]["color"])
        _points(totals, own["estimate"], pd.Series(level, own.index), own["passed"], method, 7)
        fish = weekly[weekly["method"] == method].set_index("week")["abundance"].reindex(weeks)
        by_week.plot(range(len(weeks)), fish, lw=0.8, ms=3, **_STYLES[method])
    totals.set_yticks(range(len(shown)), [METHOD_NAMES[method] for method in shown["method"]])
    totals.set(xlabel="Unmarked fish in the season, with 95% interval", ylim=(len(shown) - 0.5, -0.5))
    totals.set_xlim(left=0)
    totals.xaxis.set_major_formatter(fish_ticks())
    ticks = [
        int(at) for at in MaxNLocator(10, integer=True).tick_values(0, len(weeks)) if 0 <= at < len(weeks)
    ]
    by_week.set_xticks(ticks, [str(weeks[at]) for at in ticks])
    by_week.set(xlabel="Week", ylabel="Unmarked fish in the week")
    by_week.yaxis.set_major_formatter(fish_ticks())
    _legend(figure, [], shown)
    return figure


def _methods(estimates: pd.DataFrame) -> list[str]:
    return [method for method in METHOD_NAMES if method in set(estimates["method"])]


def _name(site: str, names: Names) -> str:
    return literal((names or {}).get(site, site))


def _points(axis: Any, x: pd.Series, y: pd.Series, passed: pd.Series, method: str, size: float = 4.5) -> None:
    axis.plot(x[passed], y[passed], ls="", ms=size, **_STYLES[method])
    axis.plot(x[~passed], y[~passed], ls="", ms=size + 1, mfc="white", **_STYLES[method])


def _log_ticks(axis: Axis, labels: Formatter) -> None:
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=99))
    axis.set_major_formatter(labels)
    axis.set_minor_formatter(NullFormatter())


def _legend(
    figure: Figure, methods: list[str], shown: pd.DataFrame, first: list[Line2D] | None = None
) -> None:
    handles = [*(first or []), *(Line2D([], [], ls="", label=METHOD_NAMES[m], **_STYLES[m]) for m in methods)]
    if not shown["passed"].all():
        handles.append(Line2D([], [], ls="", marker="o", color="black", mfc="white", label=_FAILED))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False, fontsize=8)
