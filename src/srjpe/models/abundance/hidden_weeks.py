"""Tests the filling of gaps on real fish: hides a block of a season's weeks, and predicts their catch."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._closed import open_weeks
from srjpe.models.abundance._facts import pattern_facts
from srjpe.models.abundance.fitting import fit_seasons, site_patterns
from srjpe.models.abundance.inputs import AbundanceSettings, SiteRecord, season_catch
from srjpe.models.abundance.summaries import abundance_draws
from srjpe.models.method import Method

Block = Literal["start", "peak", "end"]
EVERY = "all"
_GROUPS = 4


class HiddenWeeksSettings(BaseModel):
    """Which weeks are hidden, and where."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sites: tuple[str, ...] = ()
    """By default, every site."""
    blocks: dict[Block, int | None] = {"start": 8, "peak": 4, "end": 8}
    """The weeks in each block."""
    min_share_sampled: float = Field(0.85, gt=0, le=1)
    """Of its weeks that are not closed, for a season to be tested."""


def year_groups(years: Collection[int], among: int) -> list[list[int]]:
    """Years to leave out of a site's pattern together: up to a quarter of the site's, well spaced."""
    count = int(np.ceil(len(years) / max(np.ceil(among / _GROUPS), 1)))
    return [sorted(years)[start::count] for start in range(count)]


def _block(record: SiteRecord, run_year: int, weeks: list[int], block: Block, length: int) -> list[int]:
    """The peak is where the site's other years peak. This year's largest weeks would be a biased choice."""
    start = len(weeks) - length if block == "end" else 0
    if block == "peak":
        others = record.catch[record.catch["run_year"] != run_year]
        counts = others.pivot(index="run_year", columns="week", values="count").reindex(columns=weeks)
        shares = counts.div(counts.sum(axis=1), axis=0).mean().fillna(0).to_numpy()
        if not shares.any():
            return []
        start = int(np.convolve(shares, np.ones(length), "valid").argmax())
    return weeks[max(start, 0) : start + length]


def _predict(
    model: tuple[Season, Method, AbundanceSettings, int],
    task: tuple[SiteRecord, int, Block, list[int], Fit | None],
) -> dict[str, Any]:
    record, run_year, block, weeks, pattern = task
    season, method, _, seed = model
    catch, trials = record.catch, record.trials
    hidden = (catch["run_year"] == run_year) & catch["week"].isin(weeks)
    trials = trials[(trials["run_year"] != run_year) | ~trials["week"].isin(weeks)]
    blind = replace(record, catch=catch.assign(count=catch["count"].mask(hidden)), trials=trials)
    (fit,) = fit_seasons(blind, [run_year], *model, pattern=pattern)
    whole = season_catch(record, run_year, season, method)
    tested = np.isin(season.weeks, weeks) & ~np.isnan(whole.catch)
    expected = (abundance_draws(fit) * expit(fit["logit_p"]) * whole.exposure)[:, tested].sum(axis=1)
    predicted = generator_for(seed, "hidden weeks", fit.key, block).poisson(np.minimum(expected, 1e15))
    return (
        {"site": record.site, "run_year": run_year, "block": block, "weeks": int(tested.sum())}
        | {"caught": whole.catch[tested].sum()}
        | dict(zip(("median", "q025", "q975"), np.quantile(predicted, [0.5, 0.025, 0.975]), strict=True))
        | {"passed": fit.diagnostics.passed and (pattern is None or pattern.diagnostics.passed)}
    )


def predict_hidden_weeks(
    records: dict[str, SiteRecord],
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: HiddenWeeksSettings,
    seed: int,
) -> pd.DataFrame:
    """For each well-sampled season and block, the fish `caught`, and their prediction by a fit without them.

    The block's trials are hidden too, though the site's capture probability was fitted with them.
    """
    for site in set(settings.sites) - set(records):
        raise SrjpeError(
            f"hidden_weeks.sites names {site!r}, which has no abundance. Choose from {', '.join(records)}."
        )
    groups, usual = [], {site: open_weeks(record, season, abundance) for site, record in records.items()}
    for record in (records[site] for site in settings.sites or records):
        sampled = record.catch[record.catch["count"].notna() & record.catch["week"].isin(usual[record.site])]
        weeks = sampled.groupby("run_year").size()
        years = weeks.index[weeks >= settings.min_share_sampled * len(usual[record.site])].tolist()
        groups += [(record, group) for group in year_groups(years, len(weeks))]
    patterns = site_patterns(groups, season, method, abundance, seed)
    tasks = []
    for record, years in groups:
        for year in years:
            unseen = [
                fit
                for fit in patterns
                if fit.key == record.site and year not in pattern_facts(fit)["run_years"]
            ]
            sampled = record.catch.query("run_year == @year").dropna(subset="count")["week"]
            for block, length in settings.blocks.items():
                hidden = _block(record, year, usual[record.site], block, length) if length else []
                if (
                    2 * sampled.isin(hidden).sum() > len(hidden)
                    and sampled.isin(set(season.weeks) - set(hidden)).any()
                ):
                    tasks.append((record, year, block, hidden, unseen[0] if unseen else None))
    if not tasks:
        raise SrjpeError(
            "No season is sampled well enough to hide weeks of it. Lower hidden_weeks.min_share_sampled."
        )
    rows = run_tasks(partial(_predict, (season, method, abundance, seed)), tasks, "Hidden blocks")
    return pd.DataFrame(rows).sort_values(["site", "run_year"], kind="stable", ignore_index=True)


def score_hidden_weeks(predictions: pd.DataFrame) -> pd.DataFrame:
    """By site and block, and over `all`: median bias, the share of 95% intervals that held, and log errors.

    One fish is added to every count, so that an empty block has a ratio.
    """
    error, low, high = (
        np.log((predictions[name] + 1) / (predictions["caught"] + 1)) for name in ("median", "q025", "q975")
    )
    rows = predictions.assign(
        error=error,
        held=(low <= 0) & (high >= 0),
        score=high - low + 40 * (low.clip(lower=0) - high.clip(upper=0)),
    )
    rows = pd.concat(
        [rows.assign(site=EVERY, block=EVERY), rows.assign(site=EVERY), rows.assign(block=EVERY)]
    )
    table = rows.groupby(["site", "block"], sort=False).agg(
        n=("error", "size"),
        bias=("error", lambda errors: np.expm1(errors.median())),
        rmse_log=("error", lambda errors: np.sqrt((errors**2).mean())),
        coverage95=("held", "mean"),
        interval_score=("score", "mean"),
        passed=("passed", "all"),
    )
    return table.reset_index()
