"""Carries each week's fish from the trap to the week in which they reach the Delta."""

from collections.abc import Sequence

import numpy as np

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit
from srjpe.models.forecast._fry import Fry

LONGEST_JOURNEY = 12
"""The weeks after the season that the table runs to. Later fish are counted as arriving then."""


def weekly_shares(
    journey: Fit, season: Season, run_year: int, fish: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """The share of a run that passes the `trap`, and that reaches the `delta`, in each week `(draws, weeks)`.

    Given weekly `fish`, it follows those, not past years' passage. Travel is rounded to weeks. Fish leave in
    mid-week and arrive in whichever week holds the day: week 53 is too short to count as a week of travel.
    """
    passage = journey["passage"] if fish is None else fish
    return carry(journey, season, run_year, [passage])[0]


def carry(
    journey: Fit, season: Season, run_year: int, runs: Sequence[np.ndarray]
) -> list[dict[str, np.ndarray]]:
    """`weekly_shares` for each of several runs `(draws, weeks)` that make the same journey."""
    ends = np.cumsum([*season.days(run_year), *[7] * LONGEST_JOURNEY])
    draws, weeks = journey["survival"].shape
    leaving = ends[:weeks] - season.days(run_year) / 2
    # The week of arrival, by week of leaving and whole weeks of travel
    week_of = np.searchsorted(ends[:-1], np.ceil(leaving[:, None] + 7 * np.arange(len(ends) + 1)))
    if fry := Fry.of(journey):
        classes, reared = fry.days(journey["smolt_days"]), fry.share * journey["fry_survival"][:, None]
        groups = [(journey["smolt_days"][None], (1 - fry.share) * journey["smolt_survival"])]
        groups += [(classes, reared / len(classes))]
    else:
        groups = [(np.minimum(journey["travel_days"], 7 * LONGEST_JOURNEY)[None], journey["survival"])]
    arrivals = np.zeros((len(runs), draws * len(ends)))
    rows, columns = len(ends) * np.arange(draws)[:, None], week_of.shape[1] * np.arange(weeks)
    for classes, survival in groups:
        survivors = [(run * survival).ravel() for run in runs]
        for days in classes:
            cells = rows + week_of.take(columns + np.minimum(np.rint(days / 7), len(ends)).astype(int))
            for own, fish in zip(arrivals, survivors, strict=True):
                own += np.bincount(cells.ravel(), fish, own.size)
    return [
        {"trap": np.pad(run, ((0, 0), (0, LONGEST_JOURNEY))), "delta": own.reshape(draws, -1)}
        for run, own in zip(runs, arrivals, strict=True)
    ]
