"""The page's figures. Marks differ in shape as well as colour, and each figure suits a phone."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DayLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from srjpe.data._timeliness import DAY, runs
from srjpe.data.calendar import week_start
from srjpe.reporting._inspection.contents import Inspection, SiteSeason
from srjpe.reporting.labels import day_name
from srjpe.reporting.parts import SIMULATED, linear_ticks, month_ticks
from srjpe.reporting.style import BLUE, GREY, ORANGE, VERMILION, fish_ticks, literal, panels

_Mark = dict[str, Any]
_WIDTH = 5.0
_PAST: _Mark = {"color": GREY, "alpha": 0.2, "linewidth": 0}
_GAP: _Mark = {"facecolor": "none", "edgecolor": ORANGE, "hatch": "////", "linewidth": 0, "alpha": 0.6}
_UNDRAWN: _Mark = {"color": VERMILION, "linewidth": 1.2}
_STRANGE: _Mark = {
    "color": VERMILION,
    "linestyle": "",
    "marker": "D",
    "markersize": 8,
    "fillstyle": "none",
    "mew": 1.6,
    "clip_on": False,
}
_UNTRIED: _Mark = {"color": "black", "linestyle": "", "marker": "x", "markersize": 4.5}
_TRIAL: _Mark = {"color": "black", "linestyle": "", "marker": "v", "markersize": 4}
_TODAY: _Mark = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
_LATE: _Mark = {"color": VERMILION, "linewidth": 2, "linestyle": ":"}
_TICKS = ((1.8, (1,)), (1.2, (1, 3)), (0.6, (1, 2, 5)), (-1, (1, 1.5, 2, 3, 5, 7)))
"""On a log scale of more than so many powers of ten, the ticks in each."""
_TITLES = {
    "fish": "Fish caught each day",
    "hours": "Hours fished each week (hollow if assumed)",
    "flow": "Flow, cfs",
    "length": "Fork lengths, mm",
    "trials": "Share of marked fish recaptured",
}


def _dot(**changes: Any) -> _Mark:
    return {"color": BLUE, "linestyle": "", "marker": "o", "markersize": 2.6, **changes}


def _frame(
    figure: Figure, axes: Sequence[Axes], found: Inspection, left: float, legend: dict[str, Any]
) -> None:
    """The dates, the day of the inspection and the legend, in margins that are fixed as that is faster."""
    (first, last), height = found.window, figure.get_figheight()
    below = 0.42 + 0.2 * -(-len(legend) // 3)
    figure.set_layout_engine(None)
    top = 1 - (0.45 if found.simulated else 0.25) / height
    figure.subplots_adjust(left / _WIDTH, below / height, 0.975, top, hspace=0.52)
    for axis in axes:
        axis.set_xlim(first, last)
        axis.axvline(pd.Timestamp(found.today), **_TODAY)
        axis.grid(axis="x", color="#e6e6e6", linewidth=0.6)
        axis.set_axisbelow(True)
        if (last - first).days < 70 + 40 * (left < 1):
            axis.xaxis.set(
                major_locator=DayLocator([1, 15]), major_formatter=lambda day, _: day_name(num2date(day))
            )
        else:
            month_ticks(axis, 1 if (last - first).days < 170 + 70 * (left < 1) else 2)
    if not first <= pd.Timestamp(found.today) <= last:
        del legend[_day(found)]
    figure.legend(
        legend.values(), legend, loc="lower center", ncols=3, frameon=False, fontsize=9, columnspacing=1
    )
    if found.simulated:
        figure.suptitle(SIMULATED, y=1 - 0.03 / height, color=VERMILION, fontsize=9, fontweight="bold")


def _day(found: Inspection) -> str:
    return f"{day_name(found.today)}, {found.today.year}"


def _spans(pairs: Sequence[tuple[pd.Timestamp, pd.Timestamp]]) -> list[tuple[float, float]]:
    """Whole days, each centred on its date, as Matplotlib's starts and widths."""
    return [(date2num(first) - 0.5, (last - first).days + 1) for first, last in pairs]


def _gaps(one: SiteSeason) -> list[tuple[float, float]]:
    return _spans(list(zip(one.gaps["first"], one.gaps["last"], strict=True)))


def plot_overview(found: Inspection, names: Sequence[str]) -> Figure:
    """A row for each site, with a mark on each day that it was fished."""
    figure, (axis,) = panels(size=(_WIDTH, 0.7 + 0.4 * len(found.sites) + 0.2 * found.simulated))
    for row, one in enumerate(found.sites):
        axis.broken_barh(
            _spans(runs(one.days["fish"].notna() & ~one.days["idle"])),
            (row - 0.2, 0.4),
            color=BLUE,
            linewidth=0,
        )
        axis.broken_barh(_gaps(one), (row - 0.2, 0.4), **_GAP)
        axis.plot(one.trials["date"], np.full(len(one.trials), row - 0.33), **_TRIAL)
        axis.plot(one.strange["date"], np.full(len(one.strange), row), **_STRANGE)
        for span in dict(one.standing.missed).items():  # of two that start together, the longer
            axis.plot(span, [row, row], **_LATE)
    labels = [literal(textwrap.fill(name, 20, max_lines=2, placeholder="...")) for name in names]
    axis.set(ylim=(len(names) - 0.5, -0.6), yticks=range(len(names)), yticklabels=labels)
    axis.tick_params(axis="y", length=0, labelsize=8.5)
    legend: dict[str, Any] = {
        "Fished": Patch(color=BLUE),
        "Gap": Patch(**_GAP),
        "Late": Line2D([], [], **_LATE),
        "Trial": Line2D([], [], **_TRIAL),
        "Strange value": Line2D([], [], **_STRANGE),
        _day(found): Line2D([], [], **_TODAY),
    }
    _frame(figure, [axis], found, 1.4, legend)
    return figure


def _by_week(axis: Axes, weeks: pd.DataFrame, usual: pd.DataFrame) -> None:
    """Past seasons' band and median, as a step for each week."""
    past = usual.reindex(weeks["week"].repeat(2)).astype(float)
    edges = np.column_stack([date2num(weeks["first"]) - 0.5, date2num(weeks["last"]) + 0.5]).ravel()
    axis.fill_between(edges, past["low"], past["high"], **_PAST)
    axis.plot(edges, past["median"], color=GREY, linewidth=0.8)


def _wide_scale(axis: Axes, from_zero: bool) -> None:
    """A log scale that has room for zero."""
    low, high = axis.dataLim.intervaly if np.isfinite(axis.dataLim.intervaly).all() else (0, 10)
    low, high = 0 if from_zero else low / 1.2, max(high, 10)
    decades = np.log10(high / max(low, 1))
    steps = next(steps for least, steps in _TICKS if decades > least) if low >= 1 else (1,)
    ticks = np.outer(10.0 ** np.arange(low < 1, 10, 1 + (decades > 4.7)), steps).ravel()
    axis.set_yscale("symlog", linthresh=3, linscale=0.5)
    axis.set_ylim(low if low >= 1 else -1, high * (1.1 + 0.25 * decades))
    axis.yaxis.set(
        major_locator=FixedLocator([0, *ticks]), minor_locator=NullLocator(), major_formatter=fish_ticks()
    )


def _mark_strange(axes: dict[str, Axes], one: SiteSeason) -> bool:
    """A diamond round each strange value, or a line if no panel draws it. True if there is a line."""
    undrawn = False
    for row in one.strange.itertuples():
        day = pd.Timestamp(row.date).normalize()
        trials = one.trials[one.trials["date"] <= day].tail(1)
        if row.table == "catch" and row.column == "count":
            axes["fish"].plot(day, one.days.loc[day, "fish"], **_STRANGE)
        elif row.table == "catch" and row.column == "fork_length":
            axes["length"].plot(day, row.value, **_STRANGE)
        elif row.column in ("flow_cfs", "discharge"):
            axes["flow"].plot(day, row.value, **_STRANGE)
        elif row.table == "environment" and " cfs" in row.message:
            axes["flow"].plot(day + 3 * DAY, row.value, **_STRANGE)
        elif row.table == "releases" and len(trials):
            axes["trials"].plot(trials["date"], trials["efficiency"].fillna(0), **_STRANGE)
        else:
            axes["fish"].axvline(day, **_UNDRAWN)
            undrawn = True
    return undrawn


def plot_site(found: Inspection, one: SiteSeason) -> Figure:
    """A site's catch, hours, flow, lengths and trials on one axis of dates, over its past seasons."""
    figure, drawn = panels(len(_TITLES), 1, (_WIDTH, 1.4))
    axes, (first, last) = dict(zip(_TITLES, drawn, strict=True)), found.window
    days, weeks = one.days[first:last], one.weeks[(one.weeks["last"] >= first) & (one.weeks["first"] <= last)]
    middle = weeks["first"] + (weeks["last"] - weeks["first"]) / 2
    for name, axis in axes.items():
        axis.set_title(_TITLES[name], fontsize=9.5, loc="left", y=1, pad=3, fontweight="bold")
        if name in one.usual:
            _by_week(axis, weeks, one.usual[name])
    for name in ("fish", "hours"):
        axes[name].broken_barh(_gaps(one), (0, 1), transform=axes[name].get_xaxis_transform(), **_GAP)

    axes["fish"].plot(days.index, days["fish"].mask(days["idle"]), **_dot())
    for assumed, fill in ((False, "full"), (True, "none")):
        hours = weeks["hours"].where(weeks["assumed"] == assumed)
        axes["hours"].plot(middle, hours, **_dot(markersize=4.5, fillstyle=fill))
    axes["flow"].plot(days.index, days["flow"], **_dot(linestyle="-", linewidth=0.8, markersize=1.8))
    only_weekly = weeks[[days.loc[row.first : row.last, "flow"].isna().all() for row in weeks.itertuples()]]
    axes["flow"].hlines(
        only_weekly["flow"], only_weekly["first"] - DAY / 2, only_weekly["last"] + DAY / 2, BLUE, lw=2
    )
    axes["length"].plot(one.lengths["date"], one.lengths["fork_length"], **_dot(markersize=2, mew=0))

    trials, past = axes["trials"], one.past_trials.dropna(subset="efficiency")
    moved = (
        pd.to_datetime([week_start(found.run_year, week, found.season) for week in past["week"]]) + 3 * DAY
    )
    shown = (moved >= first) & (moved <= last)
    trials.plot(
        moved[shown],
        past["efficiency"][shown],
        **_dot(color=GREY, alpha=0.35, mew=0, markersize=3.5),
    )
    trials.plot(one.trials["date"], one.trials["efficiency"], **_dot(markersize=5, marker="s"))
    untried = date2num(middle[weeks["untried"]])
    trials.plot(untried, np.full(len(untried), 0.07), transform=trials.get_xaxis_transform(), **_UNTRIED)
    undrawn = _mark_strange(axes, one)

    _wide_scale(axes["fish"], from_zero=True)
    _wide_scale(axes["flow"], from_zero=False)
    _wide_scale(axes["length"], from_zero=False)
    for axis in (axes["flow"], axes["length"]):
        if not np.isfinite(axis.dataLim.y1):
            axis.set_yticks([])
            axis.text(0.5, 0.5, "None recorded", color=GREY, ha="center", transform=axis.transAxes)
    for name, least in (("hours", 168), ("trials", 0.02)):
        top = max(least, axes[name].dataLim.y1) * 1.15
        axes[name].set_ylim(-0.2 * top if name == "trials" else 0, top)
        linear_ticks(axes[name].yaxis, "share" if name == "trials" else "fish")
        axes[name].set_yticks(
            [tick for tick in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, top) if tick <= top]
        )
    legend: dict[str, Any] = {
        f"Run year {found.run_year}": Line2D([], [], **_dot(markersize=4)),
        "Past seasons": Patch(**_PAST),
        "Gap": Patch(**_GAP),
        "Week without a trial": Line2D([], [], **_UNTRIED),
        "Strange value": Line2D([], [], **_STRANGE),
        _day(found): Line2D([], [], **_TODAY),
    }
    if undrawn:
        legend["Strange: see list"] = Line2D([], [], **_UNDRAWN)
    _frame(figure, drawn, found, 0.55, legend)
    return figure
