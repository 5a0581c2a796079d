"""Figures of past years at the Delta, and of the adults that came back from them."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast._survival_cautions import MAX_RETURN_RATE
from srjpe.models.rearing._history import well_counted
from srjpe.reporting.labels import tributary_name
from srjpe.reporting.latest import forecast_scenario, latest_forecast
from srjpe.reporting.parts import band, finish, intervals, log_scale, titled_panels
from srjpe.reporting.style import BLUE, GREEN, GREY, VERMILION

_OTHER_STOCKS = (0.0007, 0.0243)
"""The worst and best return rates in 18 broods of wild winter run."""
_QUANTILES = ["q10", "median", "q90"]


def _year_ticks(axis: Axes) -> None:
    axis.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))


def plot_delta_history(delta_history: pd.DataFrame, jpe: pd.DataFrame) -> Figure | None:
    """Each earlier year at Delta entry beside the forecast, for the total and each tributary."""
    if delta_history.empty:
        return None
    history = delta_history[delta_history["run_year"] < int(forecast_scenario(jpe))].dropna(subset="median")
    if history.empty:
        return None
    now = latest_forecast(jpe).query("location == 'delta'").dropna(subset="median")
    names = [name for name in dict.fromkeys([TOTAL, *now["tributary"]]) if name in set(history["tributary"])]
    title = "Juveniles at Delta entry in past years, with 80% intervals"
    figure, axes = titled_panels(map(tributary_name, names), title, "Run year", "Fish")
    for axis, name in zip(axes, names, strict=True):
        own, forecast = (table[table["tributary"] == name] for table in (history, now))
        trapped, filled = (own[own["trapped"] == wanted] for wanted in (True, False))
        intervals(axis, trapped["run_year"], trapped[_QUANTILES].T, BLUE, "Trapped")
        label = "Filled in, wholly or partly"
        intervals(axis, filled["run_year"], filled[_QUANTILES].T, GREY, label, markerfacecolor="white")
        intervals(axis, forecast["scenario"].astype(int), forecast[_QUANTILES].T, VERMILION, "The forecast")
        log_scale(axis, "y", pd.concat([own[_QUANTILES], forecast[_QUANTILES]]))
        _year_ticks(axis)
    return finish(figure, history["passed"].all() and now["passed"].all())


def plot_return_rates(return_rates: pd.DataFrame) -> Figure | None:
    """Each brood's adults as a share of its fish at Delta entry. A brood with no adults is not drawn."""
    rates = well_counted(return_rates).query("return_rate > 0")
    if rates.empty:
        return None
    creeks = dict(iter(rates.groupby("tributary")))
    title = "The share of the fish at Delta entry that came back as adults"
    figure, axes = titled_panels(map(tributary_name, map(str, creeks)), title, "Run year", "Return rate")
    for axis, own in zip(axes, creeks.values(), strict=True):
        axis.axhspan(*_OTHER_STOCKS, color=GREEN, alpha=0.12, linewidth=0, label="Range of wild winter run")
        axis.axhline(MAX_RETURN_RATE, color=VERMILION, linewidth=1, label="Not credible as a usual rate")
        for trapped, label, face in ((True, "Trapped", BLUE), (False, "Filled in", "white")):
            rows = own[own["trapped"] == trapped]
            axis.plot(rows["run_year"], rows["return_rate"], "o", color=BLUE, ms=4, mfc=face, label=label)
        log_scale(axis, "y", [*rates["return_rate"], *_OTHER_STOCKS, MAX_RETURN_RATE], "share")
        _year_ticks(axis)
    return finish(figure)


def plot_adult_check(adult_check: pd.DataFrame) -> Figure | None:
    """Each year's adults against their prediction, from `check_adults`."""
    if adult_check.empty:
        return None
    creeks = dict(iter(adult_check.groupby("tributary")))
    title = "Returning adults, each year predicted without its own counts"
    figure, axes = titled_panels(map(tributary_name, map(str, creeks)), title, "Year of return", "Adults")
    for axis, own in zip(axes, creeks.values(), strict=True):
        shown = own[["adults", *_QUANTILES]].clip(lower=1)
        band(axis, own["year"], shown[_QUANTILES].T, BLUE, "Predicted (80%)")
        axis.plot(own["year"], shown["adults"], "o", color=VERMILION, markersize=3.5, label="Counted")
        log_scale(axis, "y", shown)
        _year_ticks(axis)
    return finish(figure, adult_check["passed"])
