"""The share of each week's catch that is spring run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, run_year_weeks, week_of, week_start
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.plad._facts import plad_facts
from srjpe.models.plad.basis import LENGTHS, YEARLING_EMERGENCE, day_of, emergence_day
from srjpe.models.plad.design import Layout, group_label
from srjpe.models.plad.locations import location_of
from srjpe.models.plad.prediction import _drawn_scales, fitted_layouts, spring_probability
from srjpe.models.plad.samples import PLAUSIBLE_LENGTHS
from srjpe.models.plad.settings import PladSettings

GRID = np.geomspace(*LENGTHS, 20)
"""The lengths at which the model is evaluated. Each fish is split between the two nearest."""
BORROWED_FISH = 2.0
"""What the lengths of other weeks are worth to a week, in measured fish."""
TYPICAL_WEIGHT = 0.01
"""The weight of the genetic samples' lengths, where a well-measured week has 1 at no distance."""
_MARGIN = 1e-6


@dataclass(frozen=True)
class SpringShare:
    """One site and run year, by week of the season."""

    share: np.ndarray
    """`(draws, weeks)`, strictly between 0 and 1."""
    median_length: np.ndarray
    """The median fork length of spring fish, in mm. NaN where no fish was measured."""
    measured: np.ndarray
    """The effective number of measured fish: fewer than the count when days were subsampled."""


def spring_shares(
    fit: Fit,
    lengths: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    *,
    site: str,
    run_year: int,
    draws: int,
    seed: int,
    weeks_known: int | None = None,
) -> SpringShare:
    """Averages P(spring) over one site-year's measured catch, `lengths[date, week, fork_length, count]`.

    Where `lengths` has `site` and `run_year` columns, other sites and years are passed over.
    Draw `i` uses posterior draw `i * fit.size // draws`. Effects of a season with no genetic samples are
    drawn once for all weeks, and alike for every site that shares them and is given the same `seed`.
    With `weeks_known`, only the season's first weeks are worked out.
    """
    refuse_ignored(fit)
    stages = fitted_layouts(fit)
    location = location_of(site, sites, stages["spring"].sampled)
    for column, wanted in (("site", site), ("run_year", run_year)):
        if column in lengths:
            lengths = lengths[lengths[column] == wanted]
    catch = _Catch.of(lengths, season, run_year)
    weeks = len(season.weeks)
    measured = catch.measured(weeks, settings.max_measured_per_day)
    own = _proportions(_on_grid(catch.week, catch.fork_length, catch.count, weeks))
    borrowed = _borrowed(own, measured, np.array(plad_facts(fit)["typical_lengths"]), season, settings)
    weights = _proportions(own * measured[:, None] + BORROWED_FISH * borrowed)

    weeks = weeks_known or weeks
    weights, measured = weights[:weeks], measured[:weeks]
    day, fork_length = np.repeat(catch.mean_day(season, run_year)[:weeks], len(GRID)), np.tile(GRID, weeks)
    chosen = np.arange(draws) * fit.size // draws
    chance = {
        stage: _chance(fit, stage, layout, day, fork_length, (location, int(run_year)), chosen, seed)
        for stage, layout in stages.items()
    }
    spring = spring_probability(chance, settings).reshape(weeks, len(GRID), draws)

    # The mean and variance of the share under a Dirichlet posterior for the week's lengths, as a beta.
    by_length = weights[:, None, :].astype(spring.dtype)
    mean = by_length @ spring
    variance = (by_length @ (spring - mean) ** 2)[:, 0].T / (measured + BORROWED_FISH + 1)
    mean = np.clip(mean[:, 0].T.astype(float), _MARGIN, 1 - _MARGIN)
    size = np.maximum(mean * (1 - mean) / (variance + 1e-14) - 1, BORROWED_FISH)
    share = generator_for(seed, "spring share", site, int(run_year)).beta(mean * size, (1 - mean) * size)
    return SpringShare(
        np.clip(share, _MARGIN, 1 - _MARGIN), catch.median_length(spring.mean(axis=2)), measured
    )


def typical_lengths(samples: pd.DataFrame, settings: PladSettings) -> list[list[float]]:
    """The lengths of the genetic samples, yearlings aside, on `GRID` for weeks 1 to 53: the last resort."""
    day, fork_length = samples["day"].to_numpy(), samples["fork_length"].to_numpy()
    young = emergence_day(day, fork_length, settings.growth_rate) > YEARLING_EMERGENCE
    fish = samples[young] if young.any() else samples
    week = week_of(fish["date"]).to_numpy() - 1
    counts = _on_grid(week, fish["fork_length"].to_numpy(), np.ones(len(fish)), 53)
    apart = np.abs(np.arange(53)[:, None] - np.arange(53))
    return list(_proportions(np.exp(-np.minimum(apart, 53 - apart)) @ counts).round(4).tolist())


def _days(dates: pd.Series, season: Season, run_year: int) -> np.ndarray:
    """As the genetic samples count them. Where run years are calendar years, autumn has the next brood."""
    return day_of(dates, None if run_year_weeks(season)[0] == 1 else run_year)


@dataclass(frozen=True)
class _Catch:
    """Measured catch within the season. `week` is a position in the season."""

    week: np.ndarray
    day: np.ndarray
    fork_length: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, lengths: pd.DataFrame, season: Season, run_year: int) -> "_Catch":
        if lengths.empty:
            return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0))
        week = pd.Index(season.weeks).get_indexer(lengths["week"])
        fork_length, count = (
            lengths[name].to_numpy(float, na_value=np.nan) for name in ("fork_length", "count")
        )
        shortest, longest = PLAUSIBLE_LENGTHS
        kept = (week >= 0) & (count > 0) & (fork_length >= shortest) & (fork_length <= longest)
        return cls(week[kept], _days(lengths["date"], season, run_year)[kept], fork_length[kept], count[kept])

    def measured(self, weeks: int, most_per_day: int) -> np.ndarray:
        """Kish's effective sample size, each day's count being spread over the fish measured that day."""
        _, first, which = np.unique(self.day, return_index=True, return_inverse=True)
        daily = np.bincount(which, self.count)
        total = np.bincount(self.week[first], daily, weeks)
        squares = np.bincount(self.week[first], daily**2 / np.minimum(daily, most_per_day), weeks)
        return np.divide(total**2, squares, out=np.zeros(weeks), where=squares > 0)

    def mean_day(self, season: Season, run_year: int) -> np.ndarray:
        """The mean day of each week's fish, or the week's middle."""
        starts = pd.Series(
            np.array([week_start(run_year, week, season) for week in season.weeks], "datetime64[s]")
        )
        middle = _days(starts, season, run_year) + (season.days(run_year) - 1) / 2
        total = np.bincount(self.week, self.count, len(middle))
        days = np.bincount(self.week, self.count * self.day, len(middle))
        return np.divide(days, total, out=middle, where=total > 0)

    def median_length(self, spring: np.ndarray) -> np.ndarray:
        """Each week's median length, weighting fish by `spring`, P(spring) by week and `GRID` length."""
        medians = np.full(len(spring), np.nan)
        order = np.argsort(self.fork_length)
        for week in np.unique(self.week[self.week < len(spring)]):
            rows = order[self.week[order] == week]
            chance = np.interp(np.log(self.fork_length[rows]), np.log(GRID), spring[week])
            running = np.cumsum(self.count[rows] * chance)
            medians[week] = self.fork_length[rows][np.searchsorted(running, running[-1] / 2)]
        return medians


def _on_grid(week: np.ndarray, fork_length: np.ndarray, count: np.ndarray, weeks: int) -> np.ndarray:
    position = np.interp(np.log(fork_length), np.log(GRID), np.arange(len(GRID)))
    below = np.minimum(position.astype(int), len(GRID) - 2)
    counts = np.zeros((weeks, len(GRID)))
    np.add.at(counts, (week, below), count * (below + 1 - position))
    np.add.at(counts, (week, below + 1), count * (position - below))
    return counts


def _proportions(counts: np.ndarray) -> np.ndarray:
    total = counts.sum(axis=1, keepdims=True)
    return np.divide(counts, total, out=np.zeros(counts.shape), where=total > 0)


def _borrowed(
    own: np.ndarray, measured: np.ndarray, typical: np.ndarray, season: Season, settings: PladSettings
) -> np.ndarray:
    """For each week, the lengths of the weeks near it, fading to `typical` far from any."""
    apart = np.abs(np.arange(len(own))[:, None] - np.arange(len(own)))
    weight = (apart > 0) * np.exp(-apart / settings.borrowing_weeks) * measured / (measured + BORROWED_FISH)
    return _proportions(weight @ own + TYPICAL_WEIGHT * typical[np.array(season.weeks) - 1])


def _chance(
    fit: Fit,
    stage: str,
    layout: Layout,
    day: np.ndarray,
    fork_length: np.ndarray,
    where: tuple[str, int],
    chosen: np.ndarray,
    seed: int,
) -> np.ndarray:
    """One regression's probability, `(fish, draws)`. Single precision halves the time."""
    posterior = fit[stage]
    by_shape: dict[str, np.ndarray] = {}
    for term, scale in zip(layout.terms, _drawn_scales(fit, stage, layout, chosen), strict=True):
        columns = term.columns_of(*where)
        if columns is None:
            rng = generator_for(seed, "plad", stage, term.name, group_label(term.grouping, *where))
            sd = scale[:, None] * layout.widening(term, where[0])
            coefficients = rng.normal(0, sd, (len(chosen), term.width))
        else:
            coefficients = posterior[chosen, columns]
        by_shape[term.shape] = by_shape.get(term.shape, 0) + coefficients
    basis = np.hstack([layout.basis(shape, day, fork_length) for shape in by_shape], dtype=np.float32)
    chance = -basis @ np.hstack(list(by_shape.values()), dtype=np.float32).T
    with np.errstate(over="ignore"):  # in place, as fresh arrays of this size cost more than the arithmetic
        np.exp(chance, out=chance)
    chance += 1
    return np.asarray(np.reciprocal(chance, out=chance))
