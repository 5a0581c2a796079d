"""Which fish are fry, how well they survive a new year, and how long they rear."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference._facts import common_facts
from srjpe.inference._program import refuse_ignored, whole_source
from srjpe.inference._stan_text import Statement, behind, statements
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.rearing._fitting import PROGRAM
from srjpe.models.rearing._settings import RearingSettings

WINTER = range(1, 14)
"""The weeks whose flow the model follows: January to March."""
_EMERGENT_LENGTH = 36.0
_LENGTH_SCALE = 4.0
"""A week's fish differ in length. This logistic scale is an SD of about 7 mm around their median."""
_GROWTH_LOG_SD = 0.2
_SMOLT_LENGTH_SD = 4.0
_LEAVING_SPREAD = 11.0 * ndtri((np.arange(5) + 0.5) / 5)
"""In mm: five equal classes of fry, from those that leave small to those that leave large."""


def usual_lengths(history: pd.DataFrame, season: Season) -> np.ndarray:
    """The median over years of each week's median spring length; a week without one takes its neighbours'."""
    lengths = history.groupby("week")["median_length"].median().reindex(season.weeks).reset_index(drop=True)
    return np.asarray(lengths.interpolate(limit_direction="both").fillna(_EMERGENT_LENGTH))


def fry_share(median_lengths: ArrayLike, fry_length: float) -> np.ndarray:
    """The share of each week's fish that are shorter than `fry_length`."""
    return np.asarray(expit((fry_length - np.asarray(median_lengths, float)) / _LENGTH_SCALE))


def winter_flow(log_cfs: np.ndarray, weeks: Sequence[int]) -> np.ndarray:
    """The mean of log flows `(..., week)` over the winter; NaN where most of its weeks have none."""
    winter = log_cfs[..., np.isin(weeks, WINTER)]
    known = np.isfinite(winter).sum(axis=-1)
    return np.where(known > winter.shape[-1] / 2, np.nansum(winter, axis=-1) / np.maximum(known, 1), np.nan)


def _behind_levels(source: str) -> dict[tuple[str, ...], Statement]:
    """The statements that give `fry_level` its distribution among creeks."""
    program = statements(source)
    given = ("mean_fry_level", "fry_level_sd", "against_rate")
    densities = [one for one in program if one.is_density and "fry_level" in one.names]
    return {one.tokens: one for one in [*densities, *behind(program, ["fry_level"], given)]}


def _refuse_other_levels(fit: Fit, tributary: str) -> None:
    """Stops a new creek from being drawn from a normal, if the fit's creeks were not."""
    if program := common_facts(fit).get("program"):
        ours, theirs = _behind_levels(whole_source(PROGRAM)), _behind_levels(program["source"])
        if ours.keys() != theirs.keys():
            lines = [f"line {one.line}: `{one.text}`" for key, one in theirs.items() if key not in ours]
            raise SrjpeError(
                f"The rearing fit lacks {tributary}, whose fry_level would be drawn from "
                f"normal(mean_fry_level, fry_level_sd). That would ignore {program['file']}, "
                f"{'; '.join(lines) or 'which no longer says so'}. Fit it again with a trap estimate from "
                "that creek, or undo the edit."
            )


def new_year(fit: Fit, tributary: str, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Draws of the parts of the logit of fry survival: `level`, `luck` and the slope on `flow`.

    Calls with one `seed` share the luck that creeks share. `log_return_rate` is the rate that goes with each
    draw. A tributary that the fit lacks is drawn from among the others.
    """
    refuse_ignored(fit)
    rows = np.arange(draws) * fit.size // draws

    def normal(*labels: str) -> np.ndarray:
        return generator_for(seed, "fry", *labels).standard_normal(draws)

    if tributary in (known := fit.labels("tributary")):
        level = fit["fry_level"][rows, known.index(tributary)]
    else:
        _refuse_other_levels(fit, tributary)
        level = fit["mean_fry_level"][rows] + fit["fry_level_sd"][rows] * normal("level", tributary)
    luck = fit["year_luck_sd"][rows] * normal("year") + fit["brood_luck_sd"][rows] * normal("own", tributary)
    return {
        "level": level,
        "luck": luck,
        "flow": fit["river_flow"][rows],
        "log_return_rate": fit["log_return_rate"][rows],
    }


def rearing_draws(settings: RearingSettings, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Draws of what `days_of_fry` needs, which all tributaries share."""
    generator = generator_for(seed, "rearing")
    return {
        "growth": settings.growth * generator.lognormal(0, _GROWTH_LOG_SD, draws),
        "smolt_length": generator.normal(settings.smolt_length, _SMOLT_LENGTH_SD, draws),
        "travel_after": generator.uniform(0, 1, draws),
    }


def days_of_fry(
    lengths: ArrayLike,
    smolt_days: ArrayLike,
    growth: ArrayLike,
    smolt_length: ArrayLike,
    travel_after: ArrayLike,
) -> np.ndarray:
    """Days from the trap to the Delta for each of five equal classes of fry: `(5, ...)`.

    A fry grows to the length at which its class leaves. It may rear anywhere on the way, so only a share of
    a smolt's journey, `travel_after`, is left by then. No fry is faster than a smolt.
    """
    to_grow = np.add.outer(_LEAVING_SPREAD, np.subtract(smolt_length, lengths)).clip(0)
    return np.asarray(np.maximum(to_grow / growth + np.multiply(travel_after, smolt_days), smolt_days))
