"""Figures of survival and travel time from each trap to Delta entry.

`fit` is a survival or a travel time fit. Lines are medians and bands are 80% intervals for a new release
group. Where a prediction lies beyond the tagged fish, its line is dashed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, week_start
from srjpe.inference.fit import Fit
from srjpe.models.survival import FlowScenario, SurvivalSettings, predict_survival, predict_travel_days
from srjpe.models.survival._facts import RouteFacts, river_facts
from srjpe.models.survival.flows import flow_term
from srjpe.models.survival.river import STREAMS
from srjpe.reporting.style import BLUE, GREEN, GREY, VERMILION, literal, panels

QUANTILES = (0.1, 0.5, 0.9)
SEED = 1
POINTS = 40
PREDICT = {"survival": predict_survival, "travel_time": predict_travel_days}
QUANTITIES = {"survival": "Survival", "travel_time": "Travel time"}
COLOURS = {"survival": BLUE, "travel_time": GREEN}


def plot_by_length(
    fit: Fit, sites: pd.DataFrame, settings: SurvivalSettings, weeks: pd.DataFrame | None = None
) -> Figure:
    """Survival (F figure 6) or travel time (figure 11, bottom) by fork length, at average flows.

    `weeks`, with `site`, `fork_length` and `share` of the run, marks each trap's mean length.
    """
    lengths = np.linspace(30, 140, 111)
    figure, traps = _trap_panels(fit, sites, settings, "by fork length, at average flows")
    for axis, trap, facts in traps:
        draws = _predict(fit, trap, settings, lengths)
        _band(axis, fit, lengths, draws, _within(lengths, facts["fork_length_range"]))
        if weeks is not None and (own := _weeks_of(weeks, trap))["share"].sum() > 0:
            axis.axvline(np.average(own["fork_length"], weights=own["share"]), color=VERMILION, linewidth=1)
    marked = {} if weeks is None else {"Mean length of outmigrants": VERMILION}
    return _finish(figure, fit, "Fork length (mm)", marked)


def plot_by_flow(
    fit: Fit, sites: pd.DataFrame, settings: SurvivalSettings, fork_length: float = 50
) -> Figure | None:
    """Survival (F figure 7) or travel time (figure 11, top) over the flows that tagged fish met.

    None if the model has no flow covariate.
    """
    if "flow" not in river_facts(fit)["covariates"]:
        return None
    gauged = any("flow_curve" in facts for facts in river_facts(fit)["routes"].values())
    kind = "the week's flow" if gauged else "the month's peak flow"
    figure, traps = _trap_panels(fit, sites, settings, f"by {kind}, for fish of {fork_length:g} mm")
    for axis, trap, facts in traps:
        tagged = _within(np.full(POINTS, fork_length), facts["fork_length_range"])
        if curve := facts.get("flow_curve"):
            flows = np.linspace(curve["range_cfs"][0], 1.4 * curve["range_cfs"][1], POINTS)
            draws = _predict(fit, trap, settings, np.full(POINTS, fork_length), flow_cfs=flows)
            tagged &= _within(flows, curve["range_cfs"])
            average = float(np.interp(facts["average"]["flow"], flow_term(flows, curve), flows))
            axis.set_xlabel(f"Flow at {literal(curve['gauge'] or STREAMS[trap['route']]).title()} (cfs)")
        elif facts["flow_scale"] is None or facts["peak_cfs_range"] is None:
            _say(axis, "Flows in cfs are not known")
            continue
        else:
            flows = np.linspace(max(facts["peak_cfs_range"][0], 1), facts["peak_cfs_range"][1], POINTS)
            scenarios = [FlowScenario(peak_cfs={trap["route"]: peak}) for peak in flows]
            draws = np.hstack([_predict(fit, trap, settings, fork_length, flow) for flow in scenarios])
            average = facts["flow_scale"][0] + facts["flow_scale"][1] * facts["average"]["flow"]
            axis.set_xlabel(f"{STREAMS[trap['route']].title()} peak flow (cfs)")
        _band(axis, fit, flows, draws, tagged)
        axis.axvline(average, color=VERMILION, linewidth=1)
        axis.xaxis.set(major_locator=MaxNLocator(4), major_formatter=StrMethodFormatter("{x:,.0f}"))
    return _finish(figure, fit, "Flow (cfs)", {"The tagging studies' average": VERMILION})


def plot_by_week(
    fit: Fit,
    sites: pd.DataFrame,
    settings: SurvivalSettings,
    weeks: pd.DataFrame,
    flow: FlowScenario | None = None,
    season: Season | None = None,
) -> Figure:
    """Travel time (F figure 12) or survival (figure 13) by the week in which fish pass the trap.

    `weeks` has `site`, `week` and that week's `fork_length`; and may have its `flow_cfs`.
    """
    shown = sites[sites["site"].isin(weeks["site"])]
    usual = " and usual flow" if "flow_cfs" in weeks and weeks["flow_cfs"].notna().any() else ""
    figure, traps = _trap_panels(
        fit, shown, settings, f"by week, at that week's fork length{usual}", sharex=True
    )
    for axis, trap, facts in traps:
        own = _weeks_of(weeks, trap)
        own = own.assign(day=[week_start(COMMON_RUN_YEAR, week, season) for week in own["week"]]).sort_values(
            "day"
        )
        lengths = own["fork_length"].to_numpy(float)
        cfs = own["flow_cfs"].to_numpy(float) if "flow_cfs" in own and "flow_curve" in facts else None
        draws = _predict(fit, trap, settings, lengths, flow, cfs)
        _band(
            axis,
            fit,
            own["day"].to_numpy("datetime64[D]"),
            draws,
            _within(lengths, facts["fork_length_range"]),
        )
        axis.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))
        axis.tick_params(labelbottom=True)
    return _finish(figure, fit, "Week of passing the trap", {})


def plot_survival_intervals(survival: Mapping[str, np.ndarray]) -> Figure:
    """The survival that a forecast used (F figure 9), from its draws by the name of each tributary."""
    figure, (axis,) = panels(1, 1, (7, 1.0 + 0.38 * len(survival)), "Survival from the trap to Delta entry")
    for place, draws in enumerate(survival.values()):
        lower, median, upper = np.quantile(draws, QUANTILES)
        axis.plot([lower, upper], [place, place], color=BLUE)
        axis.plot(median, place, "o", color=BLUE)
        text = f"{median:.1%} ({lower:.1%} to {upper:.1%})"
        axis.text(
            1.02, place, text, transform=axis.get_yaxis_transform(), va="center", fontsize=9, color=GREY
        )
    axis.set_yticks(range(len(survival)), [literal(name) for name in survival])
    axis.set(xlabel="Median and 80% interval", xlim=(0, None), ylim=(len(survival) - 0.5, -0.5))
    axis.xaxis.set_major_formatter(FuncFormatter(_percent))
    return figure


def plot_uncertainty(doubts: pd.DataFrame) -> Figure | None:
    """The range that each doubt alone gives the fish at Delta entry, from `uncertainty_table`."""
    if doubts.empty:
        return None
    figure, (axis,) = panels(1, 1, (9, 1.2 + 0.5 * len(doubts)), "What makes the Delta forecast uncertain")
    words: dict[str, Any] = {"transform": axis.get_yaxis_transform(), "va": "center", "fontsize": 9}
    for place, row in enumerate(doubts.to_dict("records")):
        colour = GREY if row["source"] == "all" else BLUE
        axis.plot([row["low"], row["high"]], [place, place], color=colour, linewidth=9, solid_capstyle="butt")
        axis.text(1.02, place, row["narrowed_by"], color=GREY, **words)
    axis.text(1.02, -0.8, "What would narrow it", color=GREY, fontweight="bold", **words)
    axis.axvline(1, color="black", linewidth=0.6)
    axis.set_yticks(range(len(doubts)), doubts["doubt"])
    axis.set(xscale="log", ylim=(len(doubts) - 0.5, -0.5), xlabel="80% interval, as a multiple of the median")
    _log_ticks(axis.xaxis, (1, 2, 5))
    return figure


def plot_tag_check(check: pd.DataFrame) -> Figure | None:
    """Each year's recovered tags against their prediction, and the error against flow, from `check_tags`."""
    if check.empty:
        return None
    figure, (years, flows) = panels(2, 2, (5, 3.6), "Coded-wire tags, each year predicted from the others")
    shown = check[["recovered", "median", "q10", "q90"]].astype(float).clip(lower=0.5)
    years.vlines(check["run_year"], shown["q10"], shown["q90"], color=BLUE, alpha=0.35, linewidth=6)
    years.plot(check["run_year"], shown["median"], "_", color=BLUE, markersize=8, label="Predicted (80%)")
    years.plot(check["run_year"], shown["recovered"], "o", color=VERMILION, markersize=4, label="Recovered")
    years.set(xlabel="Run year", ylabel="Tags at the trap", yscale="log")
    years.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    flows.plot(check["flow_cfs"], shown["median"] / shown["recovered"], "o", color=BLUE, markersize=4)
    flows.axhline(1, color="black", linewidth=0.6)
    flows.set(xlabel="Flow as the fish passed (cfs)", ylabel="Predicted over recovered", yscale="log")
    flows.xaxis.set(major_locator=MaxNLocator(5), major_formatter=StrMethodFormatter("{x:,.0f}"))
    for axis in (years, flows):
        _log_ticks(axis.yaxis, (1, 2, 5))
    return figure


def _log_ticks(axis: Any, steps: tuple[int, ...]) -> None:
    axis.set(
        major_locator=LogLocator(subs=steps),
        major_formatter=StrMethodFormatter("{x:,g}"),
        minor_formatter=NullFormatter(),
    )


def _trap_panels(
    fit: Fit, sites: pd.DataFrame, settings: SurvivalSettings, subject: str, **shared: Any
) -> tuple[Figure, list[tuple[Axes, dict[Any, Any], RouteFacts]]]:
    """A panel for the first trap of each tributary, with the trap and the facts of its route."""
    routed = sites.dropna(subset=["route", "distance_km"]).sort_values("forecast_order", kind="stable")
    traps = routed.drop_duplicates("tributary").to_dict("records")
    start = "the tagged fish's release sites" if settings.first_reach == "release" else "the trap"
    title = f"{QUANTITIES[fit.model]} from {start} to Delta entry\n{subject}"
    figure, axes = panels(len(traps), 4 if len(traps) > 6 else 3, (3.1, 2.6), title, sharey=True, **shared)
    figure.set_figwidth(max(figure.get_figwidth(), 8))
    figure.set_figheight(figure.get_figheight() + 0.8)
    drawable = []
    for axis, trap in zip(axes, traps, strict=True):
        axis.set_title(literal(trap["site"] if pd.isna(trap["name"]) else trap["name"]), fontsize=10)
        if trap["route"] in river_facts(fit)["routes"]:
            drawable.append((axis, trap, river_facts(fit)["routes"][trap["route"]]))
        else:
            _say(axis, "No tagged fish on this route")
    return figure, drawable


def _predict(
    fit: Fit,
    trap: dict[Any, Any],
    settings: SurvivalSettings,
    lengths: Any,
    flow: FlowScenario | None = None,
    flow_cfs: np.ndarray | None = None,
) -> np.ndarray:
    where = {"route": trap["route"], "distance_km": trap["distance_km"]}
    return PREDICT[fit.model](
        fit, **where, fork_lengths=lengths, flow=flow, settings=settings, seed=SEED, flow_cfs=flow_cfs
    )


def _weeks_of(weeks: pd.DataFrame, trap: dict[Any, Any]) -> pd.DataFrame:
    return weeks[weeks["site"] == trap["site"]].dropna(subset="fork_length")


def _within(values: np.ndarray, limits: list[float]) -> np.ndarray:
    return (limits[0] <= values) & (values <= limits[1])


def _band(axis: Axes, fit: Fit, x: np.ndarray, draws: np.ndarray, observed: np.ndarray) -> None:
    lower, median, upper = np.quantile(draws, QUANTILES, axis=0)
    colour = COLOURS[fit.model]
    axis.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    axis.plot(x, median, color=colour, linestyle="--", linewidth=1.2)
    axis.plot(x, np.where(observed, median, np.nan), color=colour, linewidth=2)


def _percent(share: float, _position: object) -> str:
    return f"{100 * share:.3g}%"


def _say(axis: Axes, text: str) -> None:
    axis.text(0.5, 0.5, text, transform=axis.transAxes, ha="center", color=GREY)


def _finish(figure: Figure, fit: Fit, xlabel: str, marks: Mapping[str, str]) -> Figure:
    for axis in figure.axes:
        axis.set_xlabel(axis.get_xlabel() or xlabel, fontsize=9)
        if (place := axis.get_subplotspec()) and place.is_first_col():
            axis.set_ylabel("Survival" if fit.model == "survival" else "Days")
        if fit.model == "survival":
            axis.yaxis.set_major_formatter(FuncFormatter(_percent))
    if figure.axes:
        figure.axes[0].set_ylim(bottom=0)
    colour = COLOURS[fit.model]
    handles = [
        Line2D([], [], color=colour, linewidth=2, label="Median"),
        Line2D([], [], color=colour, linestyle="--", label="Beyond the tagged fish"),
        Patch(color=colour, alpha=0.2, label="80% interval"),
        *(Line2D([], [], color=mark, linewidth=1, label=label) for label, mark in marks.items()),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=9)
    return figure
