"""Figures of the forecast. Intervals are 80%, and `scenario` is the run year unless it is `average_year`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter
from scipy.special import expit, log_expit, logit

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits
from srjpe.models._scope import Scope, final_location
from srjpe.models.forecast import ALL, TOTAL
from srjpe.models.forecast.so_far import is_a_count
from srjpe.reporting.labels import (
    _PROGRAMME,
    ESTIMATORS,
    _flag_kinds,
    _where,
    day_name,
    rounded,
    scenario_name,
    sentence,
    tributary_name,
)
from srjpe.reporting.latest import (
    _from_spawners,
    _tributaries,
    forecast_dates,
    forecast_scenario,
    latest_forecast,
)
from srjpe.reporting.parts import finish, intervals, log_scale, titled_panels
from srjpe.reporting.style import BLUE, GREEN, GREY, ORANGE, SKY, fish, literal, panels
from srjpe.reporting.timing import draw_arrival

_INTERVAL = ["q10", "median", "q90"]
_MARKS = {"stock_recruit": (-0.2, ORANGE, "s"), "inseason": (0.0, GREEN, "^"), "integrated": (0.2, BLUE, "o")}


def _flagged(tributary: str, flags: Mapping[str, str] | None) -> str:
    flag = (flags or {}).get(tributary, "")
    return tributary_name(tributary) + f"\n(so far: {_flag_kinds(flag)})" * bool(flag)


def plot_forecast(
    jpe: pd.DataFrame,
    timing: pd.DataFrame,
    scenario: str | None = None,
    flags: Mapping[str, str] | None = None,
    scope: Scope = _PROGRAMME,
) -> Figure:
    """Each tributary's fish at the Delta, or else at its trap, and when their total gets there.

    `flags` are those of the tributaries' fish so far.
    """
    rows, location = latest_forecast(jpe, scenario), final_location(jpe)
    rows, where = rows[rows["location"] == location], _where(location, _tributaries(jpe))
    if alone := location == "trap" and _tributaries(jpe) == 1 and rows["headline"].all():
        rows = rows.iloc[:1]
    scenario, as_of = rows[["scenario", "as_of"]].iloc[0]
    title = f"{sentence(scope.fish)} {where}: {scenario_name(scenario)}, as of {day_name(as_of)}"
    size = (4.6, max(3.1, 0.9 + (0.36 if flags else 0.28) * len(rows)))
    figure, (left, right) = panels(2, 2, size, title, width_ratios=[1.1, 1])
    for place, row in enumerate(rows.itertuples()):
        colour, width = (BLUE if row.headline else GREY), (3 if row.tributary == TOTAL else 1.5)
        left.plot([row.q10, row.q90], [place, place], color=colour, linewidth=width, solid_capstyle="butt")
        left.plot(row.median, place, "o", color=colour, ms=4 + width, mfc=colour if row.headline else "white")
        if pd.notna(row.median):
            offset: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
            left.annotate(rounded(row.median), (row.median, place), fontsize=8, color=colour, **offset)
    if not rows["headline"].all():
        left.plot([], [], "o-", color=GREY, markerfacecolor="white", label="Not in the total")
    partial = rows["headline"].any() and rows.loc[rows["headline"], "median"].isna().any()
    names = [
        f"Total{' (incomplete)' * bool(partial)}",
        *(_flagged(name, flags) for name in rows["tributary"].iloc[1:]),
    ]
    if alone:
        names = [_flagged(next(name for name in jpe["tributary"] if name not in (TOTAL, ALL)), flags)]
    left.set_yticks(range(len(rows)), [literal(name) for name in names])
    left.get_yticklabels()[0].set_fontweight("bold")
    left.set(xlabel="Fish (median and 80% interval, log scale)", ylim=(len(rows) - 0.5, -0.9))
    log_scale(left, "x", rows[_INTERVAL])
    draw_arrival(right, timing[(timing["scenario"] == scenario) & (timing["tributary"] == TOTAL)])
    right.set_ylabel("Share of the total")
    return finish(figure, rows["passed"])


def _by_date(axis: Axes, rows: pd.DataFrame, dates: list[str], informed: set[str], spawners: bool) -> None:
    """The three estimators at each date. The in-season one is drawn only on `informed` dates."""
    # Early in a season the catch alone can span ten orders of magnitude, which would flatten the rest.
    steady = pd.concat([rows["median"], rows.loc[rows["estimator"] != "inseason", _INTERVAL].stack()])
    log_scale(axis, "y", rows[_INTERVAL].clip(steady.min() / 5, steady.max() * 5))
    low, high = axis.get_ylim()
    for estimator, (shift, colour, marker) in _MARKS.items():
        own = rows[rows["estimator"] == estimator].set_index("as_of")[_INTERVAL].reindex(dates)
        if estimator == "inseason":
            own.loc[~own.index.isin(informed)] = np.nan
        x = np.arange(len(dates)) + shift
        named = "climatology" if estimator == "stock_recruit" and not spawners else estimator
        intervals(axis, x, own.T, colour, ESTIMATORS[named], marker=marker)
        for beyond, edge, arrow in ((own["q10"] < low, low, "1"), (own["q90"] > high, high, "2")):
            if beyond.any():
                style: dict[str, Any] = {"color": colour, "markersize": 9, "label": "Goes beyond the panel"}
                axis.plot(x[beyond], np.full(beyond.sum(), edge), arrow, clip_on=False, **style)
    axis.set_xticks(range(len(dates)), map(day_name, dates), fontsize=9 if len(dates) < 5 else 7.5)
    axis.set_xlim(-0.5, len(dates) - 0.5)


def _informed(evidence: pd.DataFrame, scenario: str, tributary: str) -> set[str]:
    rows = evidence[
        (evidence["scenario"] == scenario) & evidence["share_mean"].notna() & is_a_count(evidence)
    ]
    return set(rows.loc[rows["headline"] if tributary == TOTAL else rows["tributary"] == tributary, "as_of"])


def plot_totals(jpe: pd.DataFrame, evidence: pd.DataFrame, scenario: str | None = None) -> Figure:
    """The headline total at the traps and any at Delta entry, by forecast date (F figure 16)."""
    scenario = forecast_scenario(jpe, scenario)
    rows = jpe[(jpe["scenario"] == scenario) & (jpe["tributary"] == TOTAL)]
    title, y = f"The total for {scenario_name(scenario)}, by forecast date", "Fish (median, 80%; log scale)"
    locations = list(dict.fromkeys(["trap", final_location(jpe)]))
    names = [sentence(_where(location, _tributaries(jpe))) for location in locations]
    figure, axes = titled_panels(names, title, "Forecast as of", y)
    for axis, location in zip(axes, locations, strict=True):
        own = rows[rows["location"] == location]
        _by_date(
            axis,
            own,
            forecast_dates(jpe, scenario),
            _informed(evidence, scenario, TOTAL),
            _from_spawners(jpe, evidence),
        )
    return finish(figure, rows["passed"])


def plot_estimators(
    jpe: pd.DataFrame,
    evidence: pd.DataFrame,
    scenario: str | None = None,
    flags: Mapping[str, str] | None = None,
    scope: Scope = _PROGRAMME,
) -> Figure:
    """Stock-recruit, in-season and integrated forecasts at each trap, by forecast date (F figure 14)."""
    scenario = forecast_scenario(jpe, scenario)
    rows = jpe[
        (jpe["scenario"] == scenario) & ~jpe["tributary"].isin([TOTAL, ALL]) & (jpe["location"] == "trap")
    ]
    groups = rows.groupby("tributary", sort=False)
    figure, axes = titled_panels(
        [_flagged(name, flags) for name, _ in groups],
        f"{sentence(scope.fish)} at each trap in {scenario_name(scenario)}, by forecast date",
        "Forecast as of",
        "Fish (median, 80%; log scale)",
    )
    for axis, (name, own) in zip(axes, groups, strict=True):
        _by_date(
            axis,
            own,
            forecast_dates(jpe, scenario),
            _informed(evidence, scenario, name),
            _from_spawners(jpe, evidence),
        )
    return finish(figure, rows["passed"])


def _density(axis: Axes, mean: float, sd: float, draws: np.ndarray | None) -> tuple[float, float]:
    """An input's normal curve over the histogram of its posterior, both scaled to one. Gives their range."""
    x = mean + sd * np.linspace(-3.2, 3.2, 81)
    axis.plot(x, np.exp(-(((x - mean) / sd) ** 2) / 2), "--", color="black", lw=1, label="Its submodel alone")
    if draws is None:
        return x[0], x[-1]
    counts, edges = np.histogram(draws, 25, tuple(np.quantile(draws, [0.002, 0.998])))
    axis.stairs(counts / counts.max(), edges, fill=True, color=SKY, label="Weighed together")
    return min(x[0], edges[0]), max(x[-1], edges[-1])


def _back_transform(axis: Axes, low: float, high: float, share: bool) -> None:
    """Labels a log or logit axis in fish or percentages."""
    if share:
        ticks = logit([1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999])
        formatter = FuncFormatter(lambda value, _: f"{100 * expit(value):.5g}%")
    else:
        steps = (1,) if high - low > 5 else (1, 2, 5) if high - low > 1.5 else (1, 1.5, 2, 3, 4, 5, 7)
        ticks = np.log(np.outer(10.0 ** np.arange(12), steps).ravel())
        formatter = FuncFormatter(lambda value, _: fish(np.exp(value)))
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    axis.xaxis.set(
        major_locator=FixedLocator(ticks[:: 1 + len(ticks) // 5].tolist()), major_formatter=formatter
    )
    axis.set_xlim(low, high)


def plot_evidence(
    evidence: pd.DataFrame, srjpe_fits: Fits, tributary: str, scenario: str | None = None
) -> Figure:
    """How the paper's model revises each of its three inputs, by forecast date (F figure 15)."""
    scenario = forecast_scenario(evidence, scenario)
    if tributary not in (known := evidence["tributary"].unique()):
        raise SrjpeError(f"There is no forecast for {tributary!r}. Choose from {', '.join(known)}.")
    rows = evidence[(evidence["scenario"] == scenario) & (evidence["tributary"] == tributary)].set_index(
        "as_of"
    )
    dates, passed = forecast_dates(evidence, scenario), rows["passed"].all()
    title = f"The paper's model: {tributary_name(tributary)}, {scenario_name(scenario)}"
    figure, axes = panels(3 * len(dates), len(dates), (max(2.7, 8 / len(dates)), 1.7), title)
    grid = np.array(axes).reshape(3, -1)
    names = {"prior": "Fish in the\nwhole season", "observed": "Fish so far", "share": "Share passed\nso far"}
    ranges: dict[str, list[float]] = {name: [] for name in names}
    for column, as_of in zip(grid.T, dates, strict=True):
        row, fit, draws = rows.loc[as_of], srjpe_fits.get(f"{scenario} as of {as_of}"), {}
        if fit is not None and tributary in fit.labels("tributary"):
            place, passed = fit.labels("tributary").index(tributary), passed and fit.diagnostics.passed
            total, share = fit["log_abundance"][:, place], fit["logit_share"][:, place]
            draws = {"prior": total, "observed": total + log_expit(share), "share": share}
        column[0].set_title(f"As of {day_name(as_of)}", fontsize=10, y=1)
        for axis, name in zip(column, names, strict=True):
            if pd.isna(mean := row[f"{name}_mean"]) or row[f"{name}_sd"] < 1e-6:
                words = "No estimate" if pd.isna(mean) else "The season is over"
                axis.text(0.5, 0.4, words, ha="center", color=GREY, transform=axis.transAxes)
            else:
                ranges[name] += _density(axis, mean, row[f"{name}_sd"], draws.get(name))
    for line, (name, label) in zip(grid, names.items(), strict=True):
        line[0].set_ylabel(label, fontsize=9)
        for axis in line:
            axis.set(xticks=[], yticks=[], ylim=(0, 1.05))
            axis.spines["left"].set_visible(False)
            if ranges[name]:
                _back_transform(axis, min(ranges[name]), max(ranges[name]), name == "share")
    return finish(figure, passed)
