"""Simulates the years of one site under a survey design."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from srjpe.inference.seeds import generator_for
from srjpe.models.abundance import simulate_season
from srjpe.models.design.settings import Scenario
from srjpe.models.pcap import TrapTruth, simulate_trials

FIRST_YEAR = 2001
_USUAL_PEAK = 14
"""The position in the season around which `simulate_season` puts the run."""
_PULLED_IN_FLOOD = 0.7


def _trial_weeks(weeks: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Crews release fish only in whole weeks when the trap runs throughout and the river is not in flood."""
    usable = weeks["count"].notna() & (weeks["fished"] == 1) & ~weeks["flood"] & (weeks["week"] != 53)
    positions = np.flatnonzero(usable)
    count = min(scenario.trials, len(positions))
    if scenario.timing == "even":
        positions = positions[((np.arange(count) + 0.5) * len(positions) / max(count, 1)).astype(int)]
    elif scenario.timing == "peak":
        positions = positions[np.argsort(np.abs(positions - _USUAL_PEAK), kind="stable")]
    return weeks.iloc[np.sort(positions[:count])]


def _break_assumptions(weeks: pd.DataFrame, scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    """The same season with a lopsided run, wandering efficiency, or fish that leave on floods."""
    if not (scenario.second_peak or scenario.drift_sd or scenario.flood_pulse > 1):
        return weeks
    time, fish = np.arange(len(weeks)), weeks["abundance"].to_numpy()
    if scenario.second_peak:
        since = np.maximum(time - rng.normal(5, 2), 0)
        fry, smolts = (
            since * np.exp(-since / 2) + 1e-3,
            np.exp(-0.5 * ((time - rng.normal(23, 2)) / 1.5) ** 2),
        )
        late = expit(rng.normal(logit(scenario.second_peak), 0.7))
        curve = (1 - late) * fry / fry.sum() + late * smolts / smolts.sum()
        fish = (
            curve * np.where(weeks["week"] == 53, 1 / 7, 1) * rng.lognormal(0, scenario.weekly_sd, len(time))
        )
    fish = fish * np.where(weeks["flood"], scenario.flood_pulse, 1)
    fish = fish * weeks["abundance"].sum() / fish.sum()
    walk = rng.normal(0, scenario.drift_sd / np.sqrt(len(time)), len(time)).cumsum()
    p = expit(logit(weeks["p"]) + walk - walk.mean())
    pulled = weeks["flood"] & (scenario.flood_pulse > 1) & (rng.random(len(time)) < _PULLED_IN_FLOOD)
    sampled = weeks["count"].notna() & ~pulled
    count = np.where(sampled, rng.poisson(fish * p * weeks["fished"]), np.nan)
    return weeks.assign(abundance=fish, p=p, count=count, hours_fished=weeks["hours_fished"].where(sampled))


def simulate_survey(
    site: str, scenario: Scenario, years: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weekly catch, with the true `abundance`, and the weekly trials.

    A site's runs depend on its name and the seed alone, so scenarios are compared on the same fish.
    """
    trap = TrapTruth(
        logit(scenario.capture_probability), year_sd=scenario.year_sd, trial_sd=scenario.trial_sd
    )
    seasons, trials = [], []
    for year in range(FIRST_YEAR, FIRST_YEAR + years):
        rng = generator_for(seed, "survey", site, year)
        weeks = simulate_season(
            site,
            year,
            trap,
            rng,
            total=200_000 * rng.lognormal(0, 0.5),
            weekly_sd=scenario.weekly_sd,
            missed_share=scenario.missed_share,
            flood_share=scenario.flood_share,
        )
        weeks = _break_assumptions(weeks, scenario, rng)
        start = max(0, int(weeks["abundance"].argmax()) - scenario.missed_at_peak // 2)
        weeks.loc[weeks.index[start : start + scenario.missed_at_peak], ["count", "hours_fished"]] = np.nan
        seasons.append(weeks)
        if FIRST_YEAR + years - year <= (scenario.years_with_trials or years):
            tried = _trial_weeks(weeks, scenario)
            if scenario.marked_sd:
                tried = tried.assign(p=expit(rng.normal(logit(tried["p"]), scenario.marked_sd)))
            trials.append(simulate_trials(tried, scenario.released, rng))
    return pd.concat(seasons, ignore_index=True), pd.concat(trials, ignore_index=True)
