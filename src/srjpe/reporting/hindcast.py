"""How the forecast has done, and how its timing compares with the mainstem traps."""

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year
from srjpe.models.forecast import TOTAL
from srjpe.reporting.parts import log_scale
from srjpe.reporting.style import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, fish_ticks, literal, panels

_NARROW = 30
"""Within this factor of one another, the years need ticks between the powers of ten."""
_ESTIMATORS = {
    "climatology": ("Past years", GREY),
    "stock_recruit": ("Stock-recruit", ORANGE),
    "inseason": ("In-season", GREEN),
    "paper": ("As in the paper", PURPLE),
    "integrated": ("Integrated", BLUE),
}


def hindcast_calibration(forecasts: pd.DataFrame, season: Season | None = None) -> Figure:
    """By date: the integrated forecast against the full-season estimate, and the intervals' coverage."""
    forecasts = forecasts[forecasts["tributary"] != TOTAL]
    dates = sorted(set(forecasts["as_of"]), key=lambda day: date_in_run_year(COMMON_RUN_YEAR, day, season))
    figure, axes = panels(
        2 * len(dates),
        len(dates),
        (3.2, 3.0),
        "Hindcast: each year forecast without it",
        sharex="row",
        sharey="row",
    )
    final = forecasts[forecasts["estimator"] == "integrated"]
    levels = np.linspace(0, 1, 21)
    for day, above, below in zip(dates, axes[: len(dates)], axes[len(dates) :], strict=True):
        rows = forecasts[forecasts["as_of"] == day]
        for name, years in rows[rows["estimator"] == "integrated"].groupby("tributary"):
            bars = [years["median"] - years["q10"], years["q90"] - years["median"]]
            above.errorbar(
                years["estimate"], years["median"], bars, fmt="o", ms=3, lw=0.6, label=literal(name).title()
            )
        when = date_in_run_year(COMMON_RUN_YEAR, day, season)
        above.set(
            xscale="log",
            yscale="log",
            title=f"As of {when:%B} {when.day}",
            xlabel="Full-season estimate (fish)",
        )
        above.plot(ends := [rows["estimate"].min(), rows["estimate"].max()], ends, color="black", lw=0.7)
        above.xaxis.set_major_formatter(fish_ticks())
        above.yaxis.set_major_formatter(fish_ticks())
        if final["estimate"].max() < _NARROW * final["estimate"].min():
            log_scale(above, "x", final["estimate"])
            log_scale(above, "y", final[["estimate", "q10", "q90"]])
        for estimator, (label, colour) in _ESTIMATORS.items():
            if not (rows["estimator"] == estimator).any():
                continue
            needed = 2 * np.abs(rows.loc[rows["estimator"] == estimator, "pit"].to_numpy() - 0.5)
            below.plot(levels, (needed[:, None] <= levels).mean(axis=0), color=colour, label=label)
        below.plot([0, 1], [0, 1], color="black", lw=0.7)
        below.set_xlabel("Stated interval")
        below.xaxis.set_major_formatter(PercentFormatter(1))
        below.yaxis.set_major_formatter(PercentFormatter(1))
    for axis, label in ((axes[0], "Integrated forecast, 80% (fish)"), (axes[len(dates)], "Years inside it")):
        axis.set_ylabel(label)
        axis.legend(fontsize=8, frameon=False)
    return figure


def mainstem_timing(table: pd.DataFrame) -> Figure:
    """Forecast arrival at the Delta, beside passage at the mainstem traps over their years."""
    figure, (axis,) = panels(1, size=(7.5, 3.8), title="Forecast arrival against the mainstem traps")
    for colour, (series, rows) in zip(PALETTE, table.groupby("series", sort=False), strict=False):
        dates, years = pd.to_datetime(rows["week_ending"]), rows["years"].iloc[0]
        label = (
            f"{series}, {years} years" if years else f"{series[0].upper()}{series[1:]}, from the creeks above"
        )
        axis.plot(dates, rows["median"], color=colour, label=literal(label), lw=1.5 if years else 2.5)
        axis.fill_between(dates, rows["q10"], rows["q90"], color=colour, alpha=0.13, lw=0)
    axis.set_xlim(right=pd.to_datetime(table.loc[table["q10"] < 0.999, "week_ending"]).max())
    axis.xaxis.set_major_locator(MonthLocator())
    axis.xaxis.set_major_formatter(DateFormatter("%b 1"))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    axis.set_ylabel("Spring run passed (median, 80%)")
    axis.legend(fontsize=8, frameon=False, loc="lower right")
    return figure
