"""Figures of one season at one trap, week by week."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from scipy.special import betaincinv

from srjpe.data.calendar import days_in_week, week_start
from srjpe.errors import SrjpeError
from srjpe.models.abundance._support import UNRELIABLE, flagged_seasons
from srjpe.reporting.labels import rounded, site_name
from srjpe.reporting.parts import add_banner, finish, intervals, linear_ticks, month_ticks
from srjpe.reporting.style import BLUE, GREEN, GREY, SKY, VERMILION, panels

_PALE = "#DDDDDD"
_WITHOUT_DATA = "Model, without that week's data"


def _rows(table: pd.DataFrame, site: str, run_year: int) -> pd.DataFrame:
    return table[(table["site"] == site) & (table["run_year"] == run_year)]


def _weeks(weekly: pd.DataFrame, site: str, run_year: int) -> pd.DataFrame:
    """A site-year's estimates, with each week's `days` and its middle as a Matplotlib date, `x`."""
    if (rows := _rows(weekly, site, run_year)).empty:
        raise SrjpeError(
            f"There is no estimate for {site} in {run_year}. site_years.csv lists those there are."
        )
    days = np.array([days_in_week(run_year, week) for week in rows["week"]])
    return rows.assign(
        days=days, x=date2num([week_start(run_year, week) for week in rows["week"]]) + days / 2
    )


def _bars(axis: Axes, weeks: pd.DataFrame, prefix: str, colour: str, label: str | None = None) -> None:
    if len(weeks):
        axis.bar(weeks["x"], weeks[f"{prefix}median"], 0.88 * weeks["days"], color=colour, label=label)
        axis.vlines(
            weeks["x"], weeks[f"{prefix}q025"], weeks[f"{prefix}q975"], color="#333333", linewidth=0.8
        )


def _total(annual: pd.DataFrame) -> str:
    row = annual.iloc[0]
    interval = f"95%: {rounded(row['q025'])} to {rounded(row['q975'])}"
    return f"{rounded(row['median'])} fish ({interval}; CV {row['cv']:.2f})"


def _finish(figure: Figure, annual: pd.DataFrame) -> Figure:
    if flagged_seasons(annual, UNRELIABLE):
        add_banner(figure, "UNRELIABLE: the efficiency trials do not support this estimate")
    return finish(figure, annual["passed"])


def _write_above(axis: Axes, x: Iterable[float], texts: Iterable[str], top: float) -> None:
    """Numbers in a strip above the data, which reach `top`."""
    axis.set_ylim(0, 1.42 * top)
    style: dict[str, Any] = {
        "rotation": 90,
        "ha": "center",
        "va": "top",
        "fontsize": 7.5,
        "color": GREY,
        "in_layout": False,
    }
    style["bbox"] = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    for place, text in zip(x, texts, strict=True):
        axis.text(place, 1.41 * top, text, **style)


def petersen_estimates(weeks: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """(Lower, estimate, upper) of capture probability and of abundance, for weeks with trials.

    The 95% intervals are the trial's, by Clopper and Pearson. With no recaptures, abundance is missing.
    """
    released, recaptured = weeks["released"].to_numpy(float), weeks["recaptured"].to_numpy(float)
    missed = released - recaptured
    lower = np.where(recaptured > 0, betaincinv(recaptured, missed + 1, 0.025), 0.0)
    upper = np.where(missed > 0, betaincinv(recaptured + 1, missed, 0.975), 1.0)
    capture = np.array([lower, recaptured / released, upper])
    return capture, weeks["count"].to_numpy(float) / np.where(recaptured > 0, capture[::-1], np.nan)


def plot_site_year(
    weekly_abundance: pd.DataFrame,
    annual_abundance: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
) -> Figure:
    """Weekly abundance and capture probability beside the catch, trials and flow (A figure 8)."""
    weeks = _weeks(weekly_abundance, site, run_year)
    for table, columns in (
        (weekly_catch, ["count", "flow_cfs"]),
        (weekly_trials, ["released", "recaptured"]),
    ):
        weeks = weeks.merge(_rows(table, site, run_year)[["week", *columns]], on="week", how="left")
    annual, sampled, tried = (
        _rows(annual_abundance, site, run_year),
        weeks["count"].notna(),
        weeks["released"] > 0,
    )
    title = f"{site_name(sites, site)}, run year {run_year}"
    figure, (above, middle, below) = panels(3, 1, (10, 2.3), title, sharex=True, height_ratios=[3, 2.6, 1])
    trials = weeks[tried]
    capture, abundance = petersen_estimates(trials)
    petersen: dict[str, Any] = {
        "label": "Petersen estimate (95%)" if len(trials) else None,
        "markerfacecolor": "white",
    }

    _bars(above, weeks[sampled], "", SKY, "Model (median, 95%)")
    _bars(above, weeks[~sampled], "", _PALE, _WITHOUT_DATA)
    above.plot(weeks.loc[~sampled, "x"], weeks.loc[~sampled, "q975"], "x", color="black", markersize=4)
    above.lines[-1].set_label(None if sampled.all() else "Trap not fished")
    intervals(above, trials["x"] + 0.2 * trials["days"], abundance, VERMILION, **petersen)
    top = np.nanmax([*weeks["q975"], *abundance[1]])
    capped = weeks[weeks["q975"] > 0.9 * weeks.get("cap", np.inf)]
    if len(capped):
        ends = capped["x"] - capped["days"] / 2, capped["x"] + capped["days"] / 2
        above.hlines(capped["cap"], *ends, color="black", linewidth=1.5, label="Cap, where it binds")
    counts = [f"{count:,.0f}" for count in weeks.loc[sampled, "count"]]
    _write_above(above, weeks.loc[sampled, "x"], counts, top)
    above.set_title(f"All runs: {_total(annual)}. Numbers are the catch", fontsize=10, loc="left")
    above.set_ylabel("Fish passing in the week")
    linear_ticks(above.yaxis)

    _bars(middle, trials, "p_", SKY)
    _bars(middle, weeks[~tried], "p_", _PALE, _WITHOUT_DATA)
    intervals(middle, trials["x"] + 0.2 * trials["days"], capture, VERMILION, **petersen)
    counts = [f"{row.recaptured:,.0f} / {row.released:,.0f}" for row in trials.itertuples()]
    _write_above(middle, trials["x"], counts, 1.1 * max([*weeks["p_q975"], *capture[1]]))
    words = "Numbers are fish recaptured / released" if len(trials) else "There were no trials this season"
    middle.set_title(f"Capture probability. {words}", fontsize=10, loc="left")
    middle.set_ylabel("Share caught")
    linear_ticks(middle.yaxis, "share")

    below.plot(weeks["x"], weeks["flow_cfs"], ".-", color=BLUE)
    below.set(ylabel="Flow (cfs)", ylim=(0, None))
    linear_ticks(below.yaxis)
    month_ticks(below, 1)
    return _finish(figure, annual)


def plot_spring_share(
    weekly_abundance: pd.DataFrame,
    annual_abundance: pd.DataFrame,
    weekly_spring: pd.DataFrame,
    annual_spring: pd.DataFrame,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
) -> Figure:
    """All runs, the share that is spring-run, and their product (A figure 10, F figure 5)."""
    every_run, spring = _weeks(weekly_abundance, site, run_year), _weeks(weekly_spring, site, run_year)
    annual = _rows(annual_spring, site, run_year)
    title = f"Spring-run fish at {site_name(sites, site)}, run year {run_year}"
    figure, axes = panels(3, 1, (10, 2.1), title, sharex=True)
    rows = (
        (every_run, "", SKY, f"All runs: {_total(_rows(annual_abundance, site, run_year))}"),
        (spring, "share_", _PALE, "The share that is spring-run, from fork length and date"),
        (spring, "", GREEN, f"Spring-run: {_total(annual)}"),
    )
    for axis, (weeks, prefix, colour, words) in zip(axes, rows, strict=True):
        _bars(axis, weeks, prefix, colour)
        axis.set_title(words, fontsize=10, loc="left")
        axis.set_ylabel("Spring-run share" if prefix else "Fish in the week")
        linear_ticks(axis.yaxis, "share" if prefix else "fish")
    axes[-1].set_xlabel("Bars are medians, and lines are 95% intervals", fontsize=9)
    month_ticks(axes[-1], 1)
    return _finish(figure, annual)
