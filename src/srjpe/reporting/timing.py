"""Figures of when fish leave their tributaries and reach the Delta. Bands are 80% intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, days_in_week, week_end
from srjpe.inference.fit import Fits
from srjpe.models._scope import Scope, final_location
from srjpe.models.forecast import TOTAL, ForecastSettings
from srjpe.reporting.labels import _PROGRAMME, as_date, day_name, scenario_name, tributary_name
from srjpe.reporting.latest import _tributaries, forecast_scenario
from srjpe.reporting.parts import band, finish, linear_ticks, month_ticks, titled_panels
from srjpe.reporting.style import BLUE, GREY, VERMILION

_USUAL_DATES = ForecastSettings().dates


def _ends(weeks: Sequence[int], season: Season | None) -> np.ndarray:
    return np.array([week_end(COMMON_RUN_YEAR, week, season) for week in weeks], dtype="datetime64[D]")


def plot_run_timing(
    migration_draws: Fits,
    dates: Sequence[str] = _USUAL_DATES,
    season: Season | None = None,
    scope: Scope = _PROGRAMME,
) -> Figure | None:
    """The share of a new year's run that has passed each trap, with the forecast `dates` (F figure 4)."""
    if not migration_draws:
        return None
    title = f"When {scope.fish} pass the trap" + "s" * (len(migration_draws) > 1)
    figure, axes = titled_panels(map(tributary_name, migration_draws), title, "", "Share passed", sharey=True)
    for axis, journey in zip(axes, migration_draws.values(), strict=True):
        passed = np.quantile(journey["passage"].cumsum(axis=1), [0.1, 0.5, 0.9], axis=0)
        band(axis, _ends(journey.labels("week"), season), passed, BLUE, "A new year (median, 80%)")
        label = f"Forecast dates: {', '.join(map(day_name, dates))}"
        days = date2num([as_date(day, season) for day in dates])
        axis.vlines(days, 0, 1, color=GREY, linestyle=":", lw=0.9, label=label)
        month_ticks(axis)
        linear_ticks(axis.yaxis, "share")
    return finish(figure)


def plot_timing_and_length(
    migration: pd.DataFrame, season: Season | None = None, scope: Scope = _PROGRAMME
) -> Figure | None:
    """The share of the run that leaves each day, and how long those fish are (F figure 8)."""
    if migration.empty:
        return None
    groups = migration.groupby("tributary", sort=False)
    measured = bool(migration["fork_length"].notna().any())
    title, y = f"When {scope.fish} leave" + ", and at what size" * measured, "Share of the run in a day"
    figure, axes = titled_panels([tributary_name(name) for name, _ in groups], title, "", y)
    for axis, (_, weeks) in zip(axes, groups, strict=True):
        days = np.array([days_in_week(COMMON_RUN_YEAR, week, season) for week in weeks["week"]])
        middles = _ends(weeks["week"], season) - days // 2
        label = "Share leaving, mean of years" + " (left)" * measured
        axis.fill_between(middles, weeks["mean_passage"] / days, color=BLUE, alpha=0.45, lw=0, label=label)
        axis.set_ylim(bottom=0)
        linear_ticks(axis.yaxis, "share")
        month_ticks(axis)
        if not measured:
            continue
        right = axis.twinx()
        right.plot(middles, weeks["fork_length"], color=VERMILION, label="Median fork length (right)")
        right.set_ylim(0, 1.05 * migration["fork_length"].max())
        right.yaxis.set_major_formatter("{x:.0f} mm")
        right.locator_params(axis="y", nbins=4)
        right.tick_params(labelsize=8, colors=VERMILION)
        right.spines["top"].set_visible(False)
    return finish(figure)


def draw_arrival(axis: Axes, curves: pd.DataFrame) -> None:
    """One tributary's, or the total's, rows of the timing table, with the week in which half have arrived."""
    followed = final_location(curves) == "delta" or curves.empty
    lines = [
        ("trap", GREY, "--", "Past the traps (median, 80%)"),
        ("delta", BLUE, "-", "At Delta entry (median, 80%)"),
    ]
    for location, colour, dashes, label in (
        lines if followed else [("trap", BLUE, "-", "Passed (median, 80%)")]
    ):
        rows = curves[curves["location"] == location]
        ends = rows["week_ending"].to_numpy("datetime64[D]")
        band(axis, ends, rows[["q10", "median", "q90"]].T, colour, label, linestyle=dashes)
    if len(later := rows.loc[rows["median"] >= 0.5, "week_ending"]):
        half = date2num(as_date(later.min()))
        axis.axvline(half, color=BLUE, linestyle=":", linewidth=1)
        words = f"Half {'arrive' if followed else 'pass'}\nby {day_name(later.min())}"
        early = half < date2num(ends[len(ends) // 2])
        place = (0.98, 0.04, "right") if early else (0.03, 0.8, "left")
        axis.text(*place[:2], words, ha=place[2], transform=axis.transAxes, color=BLUE, fontsize=9)
    axis.margins(x=0)
    month_ticks(axis)
    linear_ticks(axis.yaxis, "share")


def plot_arrival(timing: pd.DataFrame, scenario: str | None = None) -> Figure | None:
    """Passage at the traps and any arrival at the Delta, by tributary and in total (F figures 17 and 18).

    `scenario` is the run year unless it is `average_year`.
    """
    if timing.empty:
        return None
    scenario = forecast_scenario(timing, scenario)
    rows = timing[timing["scenario"] == scenario]
    followed = final_location(timing) == "delta"
    if not followed and _tributaries(rows) == 1:
        rows = rows[rows["tributary"] != TOTAL]
    groups = rows.groupby("tributary", sort=False)
    names = ["Headline total" if name == TOTAL else tributary_name(name) for name, _ in groups]
    title = f"{'Arrival at the Delta' if followed else 'When the fish pass'} in {scenario_name(scenario)}"
    figure, axes = titled_panels(names, title, "", "Share of the run", sharey=True)
    for axis, (_, curves) in zip(axes, groups, strict=True):
        draw_arrival(axis, curves)
    return finish(figure, rows["passed"])
