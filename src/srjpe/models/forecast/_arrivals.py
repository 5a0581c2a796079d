"""Carries each week's fish from the trap to the week in which they reach the Delta."""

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
    ends = np.cumsum([*season.days(run_year), *[7] * LONGEST_JOURNEY])
    leaving = ends[: passage.shape[1]] - season.days(run_year) / 2
    groups = [(np.minimum(journey["travel_days"], 7 * LONGEST_JOURNEY), journey["survival"])]
    if fry := Fry.of(journey):
        classes, reared = fry.days(journey["smolt_days"]), fry.share * journey["fry_survival"][:, None]
        groups = [(journey["smolt_days"], (1 - fry.share) * journey["smolt_survival"])]
        groups += [(days, reared / len(classes)) for days in classes]
    arrivals = np.zeros((len(passage), len(ends)))
    week_of = np.searchsorted(ends[:-1], np.arange(ends[-1] + 1))
    rows = len(ends) * np.arange(len(passage))[:, None]
    for days, survival in groups:
        weeks = week_of[np.minimum(np.ceil(leaving + 7 * np.round(days / 7)), ends[-1]).astype(int)]
        fish = np.bincount((rows + weeks).ravel(), (passage * survival).ravel(), arrivals.size)
        arrivals += fish.reshape(arrivals.shape)
    return {"trap": np.pad(passage, ((0, 0), (0, LONGEST_JOURNEY))), "delta": arrivals}
