"""Figures of one season at one trap, week by week."""

import textwrap
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from scipy.special import betaincinv

from srjpe.data.calendar import Season, days_in_week, week_start
from srjpe.errors import SrjpeError
from srjpe.models._scope import Scope
from srjpe.models.abundance._support import UNRELIABLE, findings
from srjpe.reporting._week_panel import WeekPanel
from srjpe.reporting.labels import _PROGRAMME, day_name, rounded, sentence, site_name
from srjpe.reporting.parts import add_banner, finish, linear_ticks, month_ticks
from srjpe.reporting.style import BLUE, GREEN, GREY, SKY, literal, panels

_PALE = "#DDDDDD"
_WITHOUT_DATA = "Model, without that week's data"
_PETERSEN = "Petersen estimate (95%)"
_LINE = 110
"""The characters that fit across a figure."""
_FEWEST_DAYS = 84
"""The shortest span of dates, so that a season just begun has months on its axis."""


@dataclass(frozen=True)
class _Estimate:
    """One season's `weeks`, its total in `words`, and its `flags`. With no weeks, the words say why."""

    words: str
    weeks: pd.DataFrame = field(default_factory=pd.DataFrame)
    flags: tuple[str, ...] = ()
    passed: bool = True
    as_of: str | None = None
    """The forecast's date, if the estimate is of the season so far."""


def _rows(table: pd.DataFrame, site: str, run_year: int) -> pd.DataFrame:
    return table[(table["site"] == site) & (table["run_year"] == run_year)]


def _dated(weeks: pd.DataFrame, run_year: int, season: Season | None) -> pd.DataFrame:
    """Weeks in order, with each one's `days` and its middle as a Matplotlib date, `x`."""
    days = np.array([days_in_week(run_year, week, season) for week in weeks["week"]])
    starts = date2num([week_start(run_year, week, season) for week in weeks["week"]])
    return weeks.assign(days=days, x=starts + days / 2).sort_values("x")


def _flags(weeks: pd.DataFrame, season: Season | None, *of_season: object) -> tuple[str, ...]:
    """Each part of a season's flags, and then what is said only of single weeks, with their dates."""
    said = dict.fromkeys(part for flag in of_season for part in findings(flag))
    days: dict[str, list[str]] = {}
    for row in weeks.to_dict("records"):
        for part in findings(row.get("flag")):
            if part not in said:
                days.setdefault(part, []).append(day_name(week_start(row["run_year"], row["week"], season)))
    return *said, *(
        f"week{'s' * (len(starts) > 1)} of {', '.join(starts)}: {part}" for part, starts in days.items()
    )


def _interval(row: pd.Series) -> str:
    return f"95%: {rounded(row['q025'])} to {rounded(row['q975'])}"


def _whole_season(
    weekly: pd.DataFrame, annual: pd.DataFrame, site: str, run_year: int, season: Season | None = None
) -> _Estimate:
    """A season's estimate."""
    if (weeks := _rows(weekly, site, run_year)).empty:
        raise SrjpeError(
            f"There is no estimate for {site} in {run_year}. site_years.csv lists those there are."
        )
    row = _rows(annual, site, run_year).iloc[0]
    words = f"{rounded(row['median'])} fish ({_interval(row)}; CV {row['cv']:.2f})"
    return _Estimate(words, weeks, _flags(weeks, season, row.get("flag")), bool(row["passed"]))


def _so_far(
    weeks: pd.DataFrame, total: pd.Series, season: Season | None = None
) -> tuple[_Estimate, _Estimate | None]:
    """All runs and any spring-run, from a trap's rows of season_weeks and its row of season_to_date."""
    every_run, spring = (weeks[weeks["run"] == run] for run in ("all", "spring"))
    shared = _flags(every_run, season, total["flag"], total["note"]), bool(total["passed"]), total["as_of"]
    fish = f"{rounded(total['median'])} fish so far ({_interval(total)})"
    if spring.empty:  # a river with one run
        return _Estimate(fish, every_run, *shared), None
    return _Estimate("the weeks so far", every_run, *shared), _Estimate(fish, spring, *shared)


def _panels(title: str, estimate: _Estimate, heights: list[float]) -> tuple[Figure, list[Axes]]:
    title += f", as of {day_name(estimate.as_of, year=True)}" if estimate.as_of else ""
    title = textwrap.fill(title, 85)
    return panels(
        len(heights), 1, (10, sum(heights) / len(heights)), title, sharex=True, height_ratios=heights
    )


def _caption(axis: Axes, words: str) -> None:
    axis.set_title(literal(textwrap.fill(words, _LINE)), fontsize=10, loc="left")


def _finish(figure: Figure, weeks: pd.DataFrame, flags: tuple[str, ...], passed: bool) -> Figure:
    first = weeks["x"].min() - 7
    figure.axes[-1].set_xlim(first - 3, max(weeks["x"].max() + 7, first + _FEWEST_DAYS))
    month_ticks(figure.axes[-1], 1)
    for flag in flags:
        for line in textwrap.wrap(sentence(flag.replace(f"{UNRELIABLE}:", "UNRELIABLE:")), _LINE):
            add_banner(figure, literal(line))
    return finish(figure, passed)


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


def _with_records(
    estimate: _Estimate, catch: pd.DataFrame, trials: pd.DataFrame, run_year: int, season: Season | None
) -> pd.DataFrame:
    """The weeks to draw: a whole season's own, or else all from the first record to the last."""
    weeks = estimate.weeks.reindex(columns=["week", "median", "q975", "p_median", "p_q975", "cap"])
    weeks = estimate.weeks.combine_first(weeks).astype({"week": int})
    how: Literal["left", "outer"] = "left" if len(weeks) and not estimate.as_of else "outer"
    for table, columns in (
        (catch, ["count", "flow_cfs", "flow_filled"]),
        (trials, ["released", "recaptured"]),
    ):
        weeks = weeks.merge(table.reindex(columns=["week", *columns]), on="week", how=how)
    weeks = _dated(weeks, run_year, season)
    known = weeks["x"][weeks[["median", "count", "released"]].notna().any(axis=1)]
    return weeks[weeks["x"].between(known.min(), known.max())]


def _draw_fish(axis: Axes, weeks: pd.DataFrame, words: str, one_run: bool) -> None:
    sampled, fitted = weeks["count"].notna(), weeks["median"].notna()
    if fitted.any():
        trials = weeks[fitted & (weeks["released"] > 0)]
        _, petersen = petersen_estimates(trials)
        panel = WeekPanel(
            axis, "Fish passing in the week", "fish", weeks["median"], [*weeks["q975"], *petersen[2]]
        )
        panel.bars(weeks[fitted & sampled], "median", SKY, "Model (median, 95%)")
        panel.bars(weeks[fitted & ~sampled], "median", _PALE, _WITHOUT_DATA)
        panel.points(trials, petersen, _PETERSEN)
        if len(capped := weeks[(weeks["q975"] > 0.9 * weeks["cap"]) & (weeks["cap"] <= panel.top)]):
            ends = capped["x"] - capped["days"] / 2, capped["x"] + capped["days"] / 2
            axis.hlines(capped["cap"], *ends, color="black", linewidth=1.5, label="Cap, where it binds")
        if len(later := weeks[weeks["x"] > weeks["x"][fitted].max()]):
            start, end = (later["x"] - later["days"] / 2).min(), (later["x"] + later["days"] / 2).max()
            axis.axvspan(start, end, fill=False, hatch="//", color=_PALE, label="Not in the estimate yet")
        _caption(axis, f"{sentence(words) if one_run else f'All runs: {words}'}. Numbers are the catch")
    else:
        panel = WeekPanel(axis, "Fish caught in the week", "fish", weeks["count"])
        panel.bars(weeks[sampled], "count", GREY, "Catch")
        _caption(axis, f"The catch{' of all runs' * (not one_run)}. There is no estimate: {words}")
    panel.write_above(weeks[sampled], [f"{count:,.0f}" for count in weeks["count"][sampled]])
    if len(idle := weeks["x"][~sampled]):
        strip = axis.get_xaxis_transform()
        axis.plot(idle, [0.97] * len(idle), "kx", markersize=4, transform=strip, label="Trap not fished")


def _draw_capture(axis: Axes, weeks: pd.DataFrame) -> None:
    tried, fitted = weeks["released"] > 0, weeks["p_median"].notna()
    trials = weeks[tried]
    petersen, _ = petersen_estimates(trials)
    heights = weeks["p_median"] if fitted.any() else petersen[1]
    panel = WeekPanel(axis, "Share caught", "share", heights, [*weeks["p_q975"], *petersen[2]])
    panel.bars(weeks[fitted & tried], "p_median", SKY)
    panel.bars(weeks[fitted & ~tried], "p_median", _PALE, _WITHOUT_DATA)
    panel.points(trials, petersen, _PETERSEN)
    panel.write_above(trials, [f"{row.recaptured:,.0f} / {row.released:,.0f}" for row in trials.itertuples()])
    words = "Numbers are fish recaptured / released" if len(trials) else "There were no trials this season"
    _caption(axis, f"Capture probability. {words}")


def _draw_flow(axis: Axes, weeks: pd.DataFrame) -> None:
    axis.plot(weeks["x"], weeks["flow_cfs"], ".-", color=BLUE)
    if len(filled := weeks[weeks["flow_filled"].eq(True) & weeks["flow_cfs"].notna()]):
        label = "Flow filled in"
        axis.plot(filled["x"], filled["flow_cfs"], "s", color=BLUE, mfc="white", markersize=4, label=label)
    if weeks["flow_cfs"].isna().all():
        _caption(axis, "There is no record of flow")
    axis.set(ylabel="Flow (cfs)", ylim=(0, 1.15 * max(weeks["flow_cfs"].fillna(0).max(), 1)))
    linear_ticks(axis.yaxis)


def _plot_abundance(
    estimate: _Estimate,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
    season: Season | None = None,
    scope: Scope = _PROGRAMME,
) -> Figure:
    """An estimate, or the lack of one, beside the season's catch, trials and flow."""
    catch, trials = (_rows(table, site, run_year) for table in (weekly_catch, weekly_trials))
    weeks = _with_records(estimate, catch, trials, run_year, season)
    title = f"{site_name(sites, site)}, run year {run_year}"
    gauged = weeks["flow_cfs"].notna().any() or scope.delta
    figure, (above, middle, *below) = _panels(title, estimate, [3.2, 2.7, 1] if gauged else [3.2, 2.7])
    _draw_fish(above, weeks, estimate.words, scope.one_run)
    _draw_capture(middle, weeks)
    for axis in below:
        _draw_flow(axis, weeks)
    return _finish(figure, weeks, estimate.flags, estimate.passed)


def _plot_spring(
    every_run: _Estimate,
    spring: _Estimate,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
    season: Season | None = None,
) -> Figure:
    """The estimates of all runs and of spring-run, and the share that links them."""
    title = f"Spring-run fish at {site_name(sites, site)}, run year {run_year}"
    figure, axes = _panels(title, spring, [2.1, 2.1, 2.1])
    rows = (
        (every_run, "", SKY, f"All runs: {every_run.words}"),
        (spring, "share_", _PALE, "The share that is spring-run, from fork length and date"),
        (spring, "", GREEN, f"Spring-run: {spring.words}"),
    )
    for axis, (estimate, prefix, colour, words) in zip(axes, rows, strict=True):
        weeks = _dated(estimate.weeks, run_year, season)
        label = "Spring-run share" if prefix else "Fish in the week"
        heights = weeks[f"{prefix}median"], weeks[f"{prefix}q975"]
        WeekPanel(axis, label, "share" if prefix else "fish", *heights).bars(weeks, f"{prefix}median", colour)
        _caption(axis, words)
    axes[-1].set_xlabel("Bars are medians, and lines are 95% intervals", fontsize=9)
    only_all = [f"for all runs, {flag}" for flag in every_run.flags if flag not in spring.flags]
    return _finish(figure, weeks, (*spring.flags, *only_all), spring.passed and every_run.passed)


def plot_site_year(
    weekly_abundance: pd.DataFrame,
    annual_abundance: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
    season: Season | None = None,
    scope: Scope = _PROGRAMME,
) -> Figure:
    """Weekly abundance and capture probability beside the catch, trials and flow (A figure 8)."""
    estimate = _whole_season(weekly_abundance, annual_abundance, site, run_year, season)
    return _plot_abundance(estimate, weekly_catch, weekly_trials, sites, site, run_year, season, scope)


def plot_spring_share(
    weekly_abundance: pd.DataFrame,
    annual_abundance: pd.DataFrame,
    weekly_spring: pd.DataFrame,
    annual_spring: pd.DataFrame,
    sites: pd.DataFrame,
    site: str,
    run_year: int,
    season: Season | None = None,
) -> Figure:
    """All runs, the share that is spring-run, and their product (A figure 10, F figure 5)."""
    every_run = _whole_season(weekly_abundance, annual_abundance, site, run_year, season)
    spring = _whole_season(weekly_spring, annual_spring, site, run_year, season)
    return _plot_spring(every_run, spring, sites, site, run_year, season)
