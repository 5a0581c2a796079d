"""From draws of the wild and the hatchery catch to draws of the fish that passed."""

import numpy as np

from srjpe.models._hatchery.clipping import Catch
from srjpe.models._hatchery.shares import ShareClipped

GAP_SD = 1.0
"""Of the log error in taking an unsampled week's hatchery fish from the weeks on either side."""


def _filled(values: np.ndarray, beyond: float | None = None) -> np.ndarray:
    """Each draw's unsampled weeks, interpolated. Those at either end are `beyond`, or like the nearest."""
    weeks, sampled = np.arange(values.shape[1]), ~np.isnan(values[0])
    if sampled.all():
        return values
    return np.array([np.interp(weeks, weeks[sampled], draw[sampled], beyond, beyond) for draw in values])


def wild_change(wild: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """The log of what each draw of the `wild` catch makes of an abundance fitted to the catch `fitted`."""
    return _filled(np.log((wild + 0.5) / (fitted + 0.5)))


def hatchery_passage(caught: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The hatchery fish that passed each week, from draws of those `caught` and of the `chance` of that.

    They come in pulses, so no curve is fitted to them. Only gaps between sampled weeks are filled.
    """
    sampled = ~np.isnan(caught[0])
    fish, chance = caught[:, sampled], np.minimum(chance[:, sampled], 1)
    passed = np.full(caught.shape, np.nan)
    passed[:, sampled] = fish + rng.poisson(np.minimum(rng.gamma(fish) * (1 - chance) / chance, 1e15))
    error = np.where(sampled, 0, rng.normal(-(GAP_SD**2) / 2, GAP_SD, caught.shape))
    return np.asarray(np.expm1(_filled(np.log1p(passed), 0.0)) * np.exp(error))


def doubts(
    catch: Catch, stated: ShareClipped, weeks: np.ndarray, closed: np.ndarray | None = None
) -> list[str]:
    """Flags for the `weeks` that contradict the stated share, or in which a release could have gone by."""
    seen = np.pad(np.nan_to_num(catch.clipped) > 0, 1)
    gaps = np.isnan(catch.unclipped) & (seen[:-2] | seen[2:])
    gaps = gaps if closed is None else gaps & ~closed
    found = {
        "too many clipped: in week {}, more of the catch was clipped than the stated share allows, so the "
        "wild fish come out too few. Check the share": catch.too_many_clipped(stated),
        "gap among hatchery fish: week {} was not sampled, and is next to one with clipped fish. If a "
        "release went by in it, the hatchery estimate is too low": gaps,
    }
    return [text.format(", ".join(map(str, weeks[which]))) for text, which in found.items() if which.any()]
