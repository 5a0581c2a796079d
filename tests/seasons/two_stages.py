"""Made-up rivers with two stages that a trap catches at different rates. They owe nothing to the models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit


@dataclass(frozen=True)
class River:
    start: str = "2024-02-05"
    weeks: int = 16
    peaks: tuple[float, float] = (0.4, 0.6)
    """Of fry and smolts, as shares of the season."""
    width: float = 0.16
    efficiency: tuple[float, float] = (0.2, 0.05)
    smolt_trials: int = 6
    weekly_sd: float = 0.25
    """Of the logit, alike for both stages."""
    own_sd: float = 0.0
    """The same, for each stage apart."""
    offset_sd: float = 0.0
    """Of the smolts' logit, from river to river."""
    unstaged: float = 0.0
    """The share of the catch whose stage is not recorded."""
    missed: float = 0.05
    """The share of days not fished."""

    @property
    def season(self):
        first, last = pd.Timestamp(self.start) + pd.to_timedelta([0, 7 * self.weeks - 1], "D")
        return tuple((day.day_of_year - 1) // 7 + 1 for day in (first, last))

    def simulate(self, seed):
        """The catch, the trials, and the fish of each stage that passed."""
        rng = np.random.default_rng(seed)
        days = pd.date_range(self.start, periods=7 * self.weeks)
        week, time = np.arange(len(days)) // 7, np.linspace(0, 1, len(days))
        fished, shared = rng.random(len(days)) >= self.missed, rng.normal(0, self.weekly_sd, self.weeks)
        stages = zip(("fry", "smolt"), (20_000, 30_000), self.peaks, self.efficiency, strict=True)
        catch, trials, truth = [], [], {}
        for stage, size, peak, usual in stages:
            run = np.exp(-0.5 * ((time - peak) / self.width) ** 2 + rng.normal(0, 0.3, self.weeks)[week])
            run *= rng.gamma(6, 1 / 6, len(days))
            passing = rng.poisson(size * run / run.sum())
            offset = rng.normal(0, self.offset_sd) * (stage == "smolt")
            p = expit(logit(usual) + offset + shared + rng.normal(0, self.own_sd, self.weeks))
            caught, truth[stage] = rng.binomial(passing, p[week]), passing.sum()
            blank = rng.binomial(caught, self.unstaged)
            for name, count in ((stage, caught - blank), (None, blank)):
                rows = pd.DataFrame({"date": days, "life_stage": name, "count": count})
                catch.append(rows[fished & ((count > 0) | (name == "fry"))])
            busiest = np.argsort(-np.bincount(week, passing))
            for tried in busiest[: 6 if stage == "fry" else self.smolt_trials]:
                released = 500 if stage == "fry" else 300
                trials.append((days[7 * tried + 3], stage, released, rng.binomial(released, p[tried])))
        columns = ["date", "life_stage", "released", "recaptured"]
        return pd.concat(catch, ignore_index=True), pd.DataFrame(trials, columns=columns), truth


RIVERS = {
    "overlapping": River(),
    "apart in time": River(weeks=24, peaks=(0.25, 0.75), width=0.08),
    "July to March": River(start="2023-07-02", weeks=39, peaks=(0.3, 0.7), width=0.12),
    "one smolt trial": River(smolt_trials=1),
    "no smolt trial": River(smolt_trials=0, efficiency=(0.1, 0.1), offset_sd=0.8),
    "each stage varies apart": River(weekly_sd=0.2, own_sd=0.35),
    "80% unstaged": River(unstaged=0.8),
    "no smolt trial, caught alike": River(smolt_trials=0, efficiency=(0.1, 0.1)),
}
