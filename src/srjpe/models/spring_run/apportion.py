"""Multiplies weekly abundance by the spring share, draw by draw, and keeps what later models need."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logit

from srjpe.data.calendar import Season
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits
from srjpe.models import abundance
from srjpe.models.abundance._closed import LOG_NO_FISH
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.plad import PladSettings, spring_shares

SHARE_MARGIN = 1e-5
"""Cumulative shares stay this far from 0 and 1, so that they have a logit."""
_NO_FISH = 1e-3
"""Stands in for any smaller weekly number, whose log would be arbitrary."""


@dataclass(frozen=True)
class SpringDraws:
    """One site-year's draws `(draws, weeks)` of the spring share and spring fish, and their length."""

    share: np.ndarray
    fish: np.ndarray
    median_length: np.ndarray
    measured: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """The effective number of fish measured in each week."""


def _one_run(fit: Fit, lengths: pd.DataFrame, settings: PladSettings) -> SpringDraws:
    fish, weeks = np.maximum(abundance.abundance_draws(fit), _NO_FISH), fit.labels("week")
    rows = lengths[lengths["count"] > 0].sort_values("fork_length")
    by_week = rows.groupby("week")["count"]
    medians = rows[by_week.cumsum() >= by_week.transform("sum") / 2].groupby("week")["fork_length"].first()
    daily = rows.groupby(["week", "date"])["count"].sum().clip(upper=settings.max_measured_per_day)
    measured = daily.groupby("week").sum().reindex(weeks, fill_value=0).to_numpy(float)
    median_length = medians.reindex(weeks).to_numpy(float, na_value=np.nan)
    return SpringDraws(np.ones(fish.shape), fish, median_length, measured)


def apportion(
    fit: Fit,
    lengths: pd.DataFrame,
    plad: Fit | None,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> SpringDraws:
    """The spring-run part of an abundance fit, from that site-year's measured `lengths`.

    Without `plad` the river has one run, and the part is the whole.
    """
    site, run_year, weeks = abundance_facts(fit)["site"], abundance_facts(fit)["run_year"], fit.labels("week")
    known = lengths[lengths["week"].isin(weeks)]
    if plad is None:
        return _one_run(fit, known, settings)
    shares = spring_shares(
        plad,
        known,
        sites,
        season,
        settings,
        site=site,
        run_year=run_year,
        draws=fit.size,
        seed=seed,
        weeks_known=len(weeks),
    )
    fish = np.maximum(abundance.abundance_draws(fit) * shares.share, _NO_FISH)
    return SpringDraws(shares.share, fish, shares.median_length, shares.measured)


def cumulative_logit(weekly: np.ndarray) -> np.ndarray:
    """The logit of the share of each row's total that has passed by the end of each week."""
    running = np.cumsum(weekly, axis=-1)
    return np.asarray(logit(np.clip(running / running[..., -1:], SHARE_MARGIN, 1 - SHARE_MARGIN)))


def _moments(fish: np.ndarray) -> dict[str, np.ndarray]:
    running = fish.cumsum(axis=1)
    quantities = {
        "log_weekly": np.log(fish / running[:, -1:]),
        "logit_passed": cumulative_logit(fish),
        "log_to_date": np.log(running),
    }
    columns = {"to_date_mean": running.mean(axis=0)}
    for name, draws in quantities.items():
        columns |= {f"{name}_mean": draws.mean(axis=0), f"{name}_sd": draws.std(axis=0)}
    return columns


def _site_year(
    plad: Fit | None,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
    task: tuple[Fit, pd.DataFrame],
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    fit, lengths = task
    spring = apportion(fit, lengths, plad, sites, season, settings, seed)
    weekly = abundance.weekly_table({fit.name: fit}, [spring.share]).assign(
        median_length=spring.median_length
    )
    moments = weekly[["site", "run_year", "week", "median_length"]].assign(**_moments(spring.fish))
    moments.loc[moments["week"].isin(abundance_facts(fit).get("closed_weeks", [])), "log_weekly_mean"] = (
        LOG_NO_FISH
    )
    annual = abundance.annual_table({fit.name: fit}, [spring.share])
    log_total = np.log(spring.fish.sum(axis=1))
    total = annual[["site", "run_year"]].assign(log_mean=log_total.mean(), log_sd=log_total.std())
    return weekly, annual, moments, total.assign(log_draws=[log_total.astype(np.float32)])


def spring_tables(
    fits: Fits,
    lengths: pd.DataFrame,
    plad: Fit | None,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Weekly and annual spring-run abundance, weekly moments, and each log total with its draws.

    The moments are the mean and SD of the log of each week's share of the season (`log_weekly`), of the logit
    of the share passed (`logit_passed`), and of the log of the fish so far (`log_to_date`).
    Without `plad` the moments and totals are of all fish, and the first two tables have no rows.
    """
    rows = lengths.groupby(["site", "run_year"]).indices
    tasks = [
        (fit, lengths.iloc[rows.get((abundance_facts(fit)["site"], abundance_facts(fit)["run_year"]), [])])
        for fit in fits.values()
    ]
    parts = run_tasks(partial(_site_year, plad, sites, season, settings, seed), tasks, "Site-years")
    weekly, annual, moments, totals = (
        pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)
    )
    return (weekly, annual, moments, totals) if plad else (weekly[:0], annual[:0], moments, totals)
