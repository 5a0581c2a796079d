"""Figures of the mainstem traps: when their fish pass, how many there are, and where they come from."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from srjpe.models.forecast.production import at_last_date
from srjpe.models.mainstem_passage.beside import ALL_YEARS
from srjpe.reporting.labels import as_date, day_name
from srjpe.reporting.parts import (
    band,
    finish,
    intervals,
    linear_ticks,
    log_scale,
    month_ticks,
    titled_panels,
)
from srjpe.reporting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, literal, panels

_TOTALS = {"total": ("Headline", VERMILION, 0.35), "all": ("All-tributary", PURPLE, 0.7)}
_LINEAGES = {
    "butte_mill_deer": ("Butte, Mill or Deer lineage", GREEN),
    "feather": ("Feather lineage", ORANGE),
    "other": ("Another lineage", SKY),
}


def totals_at_delta(jpe: pd.DataFrame) -> pd.DataFrame:
    """The rows of the headline and all-tributary totals at the Delta, at the forecast's last date."""
    rows = at_last_date(jpe)
    return rows[rows["tributary"].isin(list(_TOTALS)) & (rows["location"] == "delta")]


def plot_mainstem_arrival(weeks: pd.DataFrame, summary: pd.DataFrame) -> Figure | None:
    """The share of the season's spring run that has passed each mainstem trap, and the date of half."""
    if weeks.empty:
        return None
    traps = summary[summary["site"].isin(weeks["site"])]
    title = f"When spring-run juveniles pass the mainstem traps in {traps['run_year'].iloc[0]}"
    figure, axes = titled_panels(traps["name"], title, "", "Share passed", sharey=True)
    for axis, trap in zip(axes, traps.to_dict("records"), strict=True):
        rows = weeks[weeks["site"] == trap["site"]]
        ends = rows["week_ending"].to_numpy("datetime64[D]")
        band(axis, ends, rows[["passed_q10", "passed_median", "passed_q90"]].T, BLUE, "Passed (median, 80%)")
        label = f"Forecast date, {day_name(trap['as_of'])}"
        axis.axvline(date2num(as_date(trap["as_of"])), color=GREY, linestyle=":", label=label)
        half = date2num([as_date(trap[f"half_{level}"]) for level in ("q10", "median", "q90")])
        axis.plot(half, [0.5] * 3, "o-", color=VERMILION, markevery=[1], label="Half have passed (80%)")
        source = (
            f"Catch through {day_name(trap['catch_through'])}" if trap["catch_through"] else "No catch used"
        )
        words = f"Half by {day_name(trap['half_median'])}\n{source}"
        axis.text(0.98, 0.04, words, ha="right", transform=axis.transAxes, fontsize=9)
        axis.margins(x=0)
        month_ticks(axis)
        linear_ticks(axis.yaxis, "share")
    return finish(figure, traps["passed"])


def plot_beside_forecast(abundance: pd.DataFrame, lineage: pd.DataFrame, jpe: pd.DataFrame) -> Figure | None:
    """Each mainstem trap's estimates beside the creeks' and the forecast; and the lineage of its fish."""
    if "after_forecast" in abundance:
        abundance = abundance[~abundance["after_forecast"]]
    traps = abundance.groupby("name", sort=False)
    lineage = lineage[(lineage["run_year"] != ALL_YEARS) & (lineage["assigned"] > 0)]
    count = len(traps) + (not lineage.empty)
    if not count:
        return None
    figure, axes = panels(count, 1, (8.7, 2.5), "The mainstem traps beside the forecast")
    figure.set_figheight(figure.get_figheight() + 0.8)
    forecast = totals_at_delta(jpe).set_index("tributary")
    years = [*abundance["run_year"], *forecast["scenario"].astype(int)]
    for axis, (name, rows) in zip(axes, traps, strict=False):
        _draw_estimates(axis, rows, forecast)
        log_scale(
            axis, "y", [*abundance[["q025", "q975"]].to_numpy().ravel(), *forecast["q10"], *forecast["q90"]]
        )
        axis.set(xlim=(min(years) - 0.7, max(years) + 1.2), ylabel="Spring-run juveniles")
        axis.set_title(literal(name), fontsize=9.5)
        axis.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if not lineage.empty:
        _draw_lineage(axes[-1], lineage)
    return finish(figure, abundance["passed"])


def _draw_estimates(axis: Axes, rows: pd.DataFrame, forecast: pd.DataFrame) -> None:
    sound, whole = rows["flag"] == "", rows["creeks_missing"] == ""
    for chosen, label, face in (
        (sound, "At this trap (95%)", BLUE),
        (~sound, "Flagged: see its note", "white"),
    ):
        if chosen.any():
            quantiles = rows.loc[chosen, ["q025", "median", "q975"]].T
            intervals(axis, rows.loc[chosen, "run_year"], quantiles, BLUE, label, markerfacecolor=face)
    for chosen, label, face in (
        (whole, "Leaving the creeks above", GREY),
        (~whole, "Leaving some of those creeks", "white"),
    ):
        if len(creeks := rows[chosen & rows["creeks_median"].notna()]):
            axis.plot(
                creeks["run_year"] - 0.25,
                creeks["creeks_median"],
                "s",
                label=label,
                color=GREY,
                mfc=face,
                ms=4,
            )
    for total, row in forecast.iterrows():
        name, colour, shift = _TOTALS[str(total)]
        quantiles = row[["q10", "median", "q90"]].to_numpy()[:, None]
        label = f"{name} forecast, Delta (80%)"
        intervals(axis, [int(row["scenario"]) + shift], quantiles, colour, label, marker="D")


def _draw_lineage(axis: Axes, lineage: pd.DataFrame) -> None:
    place = pd.factorize(lineage["location"])[0]
    x, below = np.arange(len(lineage)) + place, np.zeros(len(lineage))
    for column, (label, colour) in _LINEAGES.items():
        if lineage[column].any():
            axis.bar(x, lineage[column], bottom=below, color=colour, label=label)
            below = below + lineage[column].to_numpy()
    axis.set_xticks(x, lineage["run_year"], fontsize=8)
    middles = pd.Series(x).groupby(lineage["name"].to_numpy()).mean()
    names = axis.secondary_xaxis(-0.14)
    names.set_xticks(middles.to_numpy(), [literal(name) for name in middles.index], fontsize=9)
    names.tick_params(length=0)
    names.spines["bottom"].set_visible(False)
    axis.set_ylabel("Fish sampled")
    axis.set_title("The lineage of genetically spring-run fish", fontsize=9.5)
    linear_ticks(axis.yaxis)
