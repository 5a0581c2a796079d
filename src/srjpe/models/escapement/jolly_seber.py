"""The Jolly-Seber superpopulation estimator (Schwarz et al. 1993), with end corrections and zero fixes."""

import numpy as np

from srjpe.data.carcass.survey import RELEASED
from srjpe.models.escapement.histories import Histories

SURVIVAL_FOR_ZERO = 1e-6


def tally(histories: Histories, counts: np.ndarray) -> dict[str, np.ndarray]:
    """The statistics n, m, R, r and z, each `(periods, replicates)`, of counts `(histories, replicates)`."""
    period = np.arange(histories.events.shape[1])
    seen, released = histories.seen, histories.events == RELEASED
    seen_before, seen_later = histories.first[:, None] < period, histories.last[:, None] > period
    members = {
        "handled": seen,
        "recaptured": seen & seen_before,
        "released": released,
        "seen_again": released & seen_later,
        "missed": ~seen & seen_before & seen_later,
    }
    return {name: member.T @ counts for name, member in members.items()}


def jolly_seber(statistics: dict[str, np.ndarray], *, as_printed: bool = False) -> dict[str, np.ndarray]:
    """Estimates by period from `tally`. The escapement is the sum of `arrivals`.

    `survival` is to the next period, and `arrivals` are since the one before. The published correction for
    the start holds every arrival up to period 2. The published sum then adds those between periods 1 and 2
    a second time, which is done here only if `as_printed`.
    """
    handled, recaptured, released = (statistics[name] for name in ("handled", "recaptured", "released"))
    tagged = recaptured + (released + 1) * statistics["missed"] / (statistics["seen_again"] + 1)
    tagged[-1] = tagged[-2] * _ratio(recaptured[-1], recaptured[-2])
    present = (handled + 1) * tagged / (recaptured + 1)
    present[0] = present[1] * _ratio(handled[0], handled[1])
    survival = _ratio(tagged[1:], (tagged - recaptured + released)[:-1])
    survival[survival == 0] = SURVIVAL_FOR_ZERO

    between = (present[1:] - survival * (present - handled + released)[:-1]) / np.sqrt(survival)
    start = (present[1] - survival[0] * released[0]) / np.sqrt(survival[0])
    between[0] = start + between[0] if as_printed else start
    return {
        "tagged": tagged,
        "present": present,
        "survival": np.vstack([survival, np.full_like(survival[:1], np.nan)]),
        "arrivals": np.vstack([handled[:1], between]),
    }


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """`top / bottom`, or 1 where `bottom` is zero: the form that three of the published fixes share."""
    return np.divide(top, bottom, out=np.ones_like(top), where=bottom != 0)
