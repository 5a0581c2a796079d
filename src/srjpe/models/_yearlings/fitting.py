"""Expands a trap's catch of yearlings, with the pooled abundance model and the doubt that is theirs alone."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models.abundance import AbundanceSettings, SiteRecord, abundance_draws, fit_seasons
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._site import CHAINS
from srjpe.models.abundance._support import LEFT_OUT, joined
from srjpe.models.abundance._week_ranges import with_dates
from srjpe.models.abundance.summaries import MOSTLY_IMPUTED, _quantiles
from srjpe.models.method import Method

_SWEEPS = (1, 4, 12)
"""For each draw: in the first run, and in any that follow a failure."""
_MANY_PER_EGG = 0.1
"""Most of a brood die as eggs or leave in their first spring, so a larger share is hard to believe."""


def as_yearlings(fit: Fit, shift: np.ndarray) -> np.ndarray:
    """Weekly fish `(draws, weeks)`, had their logit of capture been the marked fish's plus each `shift`."""
    p = expit(fit["logit_p"].astype(float))
    return np.asarray(abundance_draws(fit) * (p + (1 - p) * np.exp(-shift)[:, None]))


def _never_sampled(weeks: Sequence[int]) -> str:
    if not weeks:
        return ""
    lost = "so yearlings that left then are not in the estimate"
    return f"{LEFT_OUT}: no year sampled {with_dates(weeks)}, {lost}"


def _among_hatchery_fish(catch: pd.DataFrame, season: Season) -> set[int]:
    """The run years in which only a share of the hatchery fish are clipped."""
    weeks = catch[catch["week"].isin(season.weeks)].reindex(columns=["run_year", "share_clipped"])
    return set(weeks.loc[weeks["share_clipped"] < 1, "run_year"])


def _flag(fit: Fit, season: pd.Series, median: float, imputed: float) -> str:
    per_egg = median / season["eggs"] if season["eggs"] > 0 else 0
    return joined(
        [
            abundance_facts(fit).get("trial_flag", ""),
            f"mostly imputed: {imputed:.0%} of the estimate lies in unsampled time"
            * (imputed > MOSTLY_IMPUTED),
            f"many for the eggs: the median is {per_egg:.0%} of the brood's eggs"
            * bool(per_egg > _MANY_PER_EGG),
            "hatchery fish: any that were unclipped and of yearling size count as yearlings"
            * bool(season["hatchery"]),
            f"season under way: only those that had passed by {season['through']}" * (not season["complete"]),
        ]
    )


def _summarise(
    fit: Fit, season: pd.Series, ever: set[int], shift: np.ndarray, spring: np.ndarray, own: Season, seed: int
) -> dict[str, object]:
    """A season's estimate, for its weeks that have ended and that were `ever` sampled."""
    facts, weeks = abundance_facts(fit), np.array(fit.labels("week"))
    ended = np.arange(len(weeks)) < own.weeks_complete(
        facts["run_year"], date.fromisoformat(season["through"])
    )
    sampled = np.isin(weeks, list(ever))
    expected = as_yearlings(fit, shift) * (ended & sampled)
    rng = generator_for(seed, "whole yearlings", fit.key)
    total = np.maximum(rng.poisson(np.minimum(expected.sum(axis=1) * spring, 1e15)), season["catch"])
    imputed = float(np.mean(expected @ (1 - np.array(facts["fished"])) / expected.sum(axis=1)))
    flags = (
        _flag(fit, season, np.median(total), imputed),
        _never_sampled(weeks[ended & ~sampled].tolist()),
    )
    checked = diagnose({"total": total.reshape(CHAINS, -1)}, engine="numba", seconds=0)
    return {
        **{name: float(np.round(value)) for name, value in _quantiles(total).items()},
        "share_imputed": imputed,
        "flag": joined(flags),
        "passed": bool(checked.passed or np.ptp(total) == 0),
    }


def fit_site(
    record: SiteRecord,
    seasons: pd.DataFrame,
    genetics: tuple[int, int] | None,
    settings: YearlingSettings,
    seed: int,
) -> pd.DataFrame:
    """`seasons` of one site, with the `median`, `q025` and `q975` of their yearlings.

    Only these totals are reported, so it is they that must pass the sampler's checks.

    Args:
        record: The site's weekly yearlings, trials and capture probability.
        seasons: Its rows of `list_seasons`, with their brood's `eggs`.
        genetics: Among the samples of yearling size, the number of spring-run and the number of others.
        settings: The season, and the prior of the yearlings' efficiency.
        seed: Fixes the draws.
    """
    years, own = seasons["run_year"].tolist(), settings.season
    ever = set(
        record.catch.loc[record.catch["run_year"].isin(years) & (record.catch["days_recorded"] > 0), "week"]
    )
    hatchery = seasons["run_year"].isin(_among_hatchery_fish(record.catch, own))
    rng, draws = generator_for(seed, "yearlings", record.site), AbundanceSettings().draws
    shift = settings.priors["efficiency_shift"].quantile(rng.uniform(size=draws))
    spring = np.ones(draws) if genetics is None else rng.beta(genetics[0] + 0.5, genetics[1] + 0.5, draws)
    for sweeps in _SWEEPS:
        fits = fit_seasons(record, years, own, Method(), AbundanceSettings(sweeps=sweeps), seed, retry=False)
        by_year = {abundance_facts(fit)["run_year"]: fit for fit in fits}
        rows = [
            _summarise(by_year[season["run_year"]], season, ever, shift, spring, own, seed)
            for _, season in seasons.assign(hatchery=hatchery).iterrows()
        ]
        if all(row["passed"] for row in rows):
            break
    return seasons.join(pd.DataFrame(rows, seasons.index))
