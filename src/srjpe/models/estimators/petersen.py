"""The pooled and stratified Petersen estimators, with Chapman's correction."""

import numpy as np

from srjpe.models.estimators.inputs import INTERVAL, Estimate, TrapSeason, UnsupportedError
from srjpe.models.estimators.settings import EstimatorSettings


def pooled_petersen(season: TrapSeason, settings: EstimatorSettings) -> Estimate:
    """One capture probability for the whole season."""
    season.require_trials()
    return _petersen(season, np.zeros(len(season.weeks), dtype=int), settings)


def stratified_petersen(season: TrapSeason, settings: EstimatorSettings) -> Estimate:
    """One capture probability for each run of adjacent weeks."""
    season.require_trials()
    if season.choices.pool_after:
        strata = np.searchsorted(season.positions(season.choices.pool_after), np.arange(len(season.weeks)))
    else:
        released, recaptured = season.weeks[["released", "recaptured"]].to_numpy().T
        strata = pool_weeks(released, recaptured, settings.min_recaptures_per_stratum)
    count = strata.max() + 1
    return _petersen(season, strata, settings, f"{count} strata" if count > 1 else "one stratum, as pooled")


def pool_weeks(released: np.ndarray, recaptured: np.ndarray, least: int) -> np.ndarray:
    """Each week's stratum. Trials are pooled in order until they hold `least` recaptures.

    A short remainder joins the last stratum, and a week without a trial joins that of its nearest trial.
    """
    trials = np.flatnonzero(released > 0)
    strata, current, held = [], 0, 0.0
    for week in trials:
        strata.append(current)
        held += recaptured[week]
        if held >= least:
            current, held = current + 1, 0.0
    nearest = np.abs(np.arange(len(released))[:, None] - trials).argmin(axis=1)
    return np.asarray(np.minimum(strata, max(current - 1, 0))[nearest])


def _petersen(season: TrapSeason, strata: np.ndarray, settings: EstimatorSettings, *notes: str) -> Estimate:
    from scipy.stats import norm  # slow to import

    weeks = season.weeks
    released, recaptured, catch, sampled = (
        np.bincount(strata, np.nan_to_num(values))
        for values in (weeks["released"], weeks["recaptured"], weeks["adjusted"], season.sampled * 1.0)
    )
    if (empty := np.flatnonzero((catch > 0) & (recaptured == 0))).size:
        first = weeks["week"][strata == empty[0]].iloc[0]
        raise UnsupportedError(f"the stratum from week {first} has no recapture: pool it with a neighbour")
    if (fewest := recaptured[sampled > 0].min()) < settings.min_recaptures_per_stratum:
        notes = (*notes, f"rests on only {fewest:.0f} recaptures, so it is biased low")
    abundance = np.where(catch > 0, (released + 1) * (catch + 1) / (recaptured + 1) - 1, 0)
    variance = (released + 1) * (recaptured + catch + 1) * (released - recaptured) * catch
    variance = variance / ((recaptured + 1) ** 2 * (recaptured + 2))
    total = abundance.sum()
    lower, upper = total * np.exp(norm.ppf(INTERVAL) * np.sqrt(np.log1p(variance.sum() / total**2)))
    per_fish = np.divide(abundance, catch, out=np.zeros(len(catch)), where=catch > 0)
    return Estimate(total, lower, upper, weeks["adjusted"].to_numpy() * per_fish[strata], notes)
