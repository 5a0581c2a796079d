"""Credits recaptures that are listed by when they were caught to the releases that they came from."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from srjpe.data.problems import plural
from srjpe.data.uncounted import DAYS_TO_RECAPTURE

Unit = Literal["day", "week", "stratum"]
LONGEST_DAYS = 21
"""A fish caught longer than this after the last release is not credited to it."""
USUAL_DAYS = 6
"""Releases up to this many days before a recapture may each have given it. Later ones are remarked on."""
_LONGEST: dict[Unit, str] = {
    "day": f"{LONGEST_DAYS} days",
    "week": f"{LONGEST_DAYS // 7} weeks",
    "stratum": f"{LONGEST_DAYS} strata",
}
_ROUNDS = 500


@dataclass(frozen=True)
class Credit:
    """What `credit` makes of one trap's rows. A remark has the rows that it is about, and its text."""

    recaptured: np.ndarray
    """For each row, the fish that came back from its release. Missing if they have yet to be counted."""
    faults: list[tuple[np.ndarray, str]] = field(default_factory=list)
    """Recaptures that cannot be credited. If there are any, `recaptured` is as it was given."""
    notes: list[tuple[np.ndarray, str]] = field(default_factory=list)


def listed_when_caught(released: np.ndarray, recaptured: np.ndarray) -> bool:
    """Whether any row has recaptures and no release. If none has, each row is a whole trial."""
    return bool(((recaptured > 0) & ~(released > 0)).any())


def credit(time: np.ndarray, released: np.ndarray, recaptured: np.ndarray, unit: Unit) -> Credit:
    """Moves recaptures to the rows of their releases. `time` counts whole units, and blanks are NaN.

    A recapture goes to the last release at or before its time. By day, it is shared among the releases of
    the last `USUAL_DAYS`, if there are several.
    """
    if not listed_when_caught(released, recaptured):
        return Credit(recaptured)
    releases, back = np.flatnonzero(released > 0), np.flatnonzero(recaptured > 0)
    releases = releases[np.argsort(time[releases], kind="stable")]
    delays = time[back, None] - time[releases].astype(float)
    least = np.min(delays, axis=1, where=delays >= 0, initial=np.inf)
    delay = np.full(len(time), np.nan)
    delay[back] = least
    days = delay * (7 if unit == "week" else 1)
    if faults := _faults(days, released, recaptured, unit):
        return Credit(recaptured, faults)

    reach = np.maximum(least, USUAL_DAYS if unit == "day" else 0)
    row, release = np.nonzero((delays >= 0) & (delays <= reach[:, None]))
    lag = delays[row, release].astype(int)
    share = _shares(row, lag, released[releases][release], recaptured[back])
    fish = np.bincount(release, share * recaptured[back][row], len(releases))
    credited = np.zeros(len(time))
    credited[releases] = np.diff(np.cumsum(fish).round(6).round(), prepend=0)  # whole fish, and none lost
    counted_until = time[~np.isnan(recaptured)].max()
    credited[(released > 0) & (credited == 0) & np.isnan(recaptured) & (time >= counted_until)] = np.nan

    moved, shared = delay > 0, np.zeros(len(time), dtype=bool)
    shared[back[row[(share > 0.05) & (share < 0.95) & (lag > least[row])]]] = True
    remarks = [
        (
            moved,
            f"there are recaptures and no release, so recaptures are taken to be listed by the {unit} they "
            f"were caught. All {recaptured[back].sum():,.0f} are credited to the "
            f"{plural(len(releases), 'release')} that they followed.",
        ),
        (
            shared,
            "the recaptures could be from several releases. They are shared by the numbers released and by "
            "the delays that the table shows.",
        ),
        (
            (days > USUAL_DAYS + 1) & (unit != "stratum"),
            "the recaptures are over a week after the last release, and are credited to it. Check that no "
            "release is missing.",
        ),
    ]
    return Credit(credited, [], [(rows, text) for rows, text in remarks if rows.any()])


def _faults(
    days: np.ndarray, released: np.ndarray, recaptured: np.ndarray, unit: Unit
) -> list[tuple[np.ndarray, str]]:
    """`days` is the time since the last release, for each row with recaptures."""
    alone, usual = days > 0, np.median(np.nan_to_num(recaptured[released > 0])) if any(released > 0) else 0
    # Among rows that are whole trials, one as large as they are has more likely lost its number released.
    like_a_trial = (days > DAYS_TO_RECAPTURE) & (recaptured > max(usual / 2, 2))
    like_a_trial &= usual >= 2 and alone.sum() <= max(1, (released > 0).sum() / 4)
    remedy = "Add the release, or put the fish in the row of the release that they came from."
    faults = [
        (np.isinf(days), f"fish were recaptured before any were released. {remedy}"),
        (
            np.isfinite(days) & (days > LONGEST_DAYS),
            f"fish were recaptured over {_LONGEST[unit]} after the last release. {remedy}",
        ),
        (
            like_a_trial & (days <= LONGEST_DAYS),
            "more fish were recaptured than released. The other rows are whole trials, so this may be one "
            f"that lacks its number released. {remedy}",
        ),
    ]
    return [(rows, text) for rows, text in faults if rows.any()]


def _shares(row: np.ndarray, lag: np.ndarray, released: np.ndarray, recaptured: np.ndarray) -> np.ndarray:
    """For each pairing of a `row` of recaptures with a release, the share of them that came from it.

    A release is expected to give recaptures in proportion to its size, times a rate for each delay. The
    rates are found by maximum likelihood, with the EM algorithm.
    """
    rate = 0.5 ** np.arange(lag.max() + 1.0)
    for _ in range(_ROUNDS):
        weight = released * np.maximum(rate[lag], 1e-12)
        share = weight / np.bincount(row, weight)[row]
        rate = np.bincount(lag, share * recaptured[row]).astype(float)
    return np.asarray(share)
