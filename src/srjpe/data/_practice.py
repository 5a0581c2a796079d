"""A made-up creek, as its crew would record it, and the true numbers behind the records.

Fry leave in autumn and smolts in late winter, and the trap catches fry three times as readily.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

_RUN_YEARS = range(2018, 2027)
_LAST_CHECK = pd.Timestamp(2025, 10, 14)
"""The last season is under way."""
_FISH_PER_REDD, _CROWDED_REDDS = 900, 900
_TRIAL_FISH = 5
"""A crew makes a week's trial only if it expects to catch this many of a stage that day."""


@dataclass(frozen=True)
class _Stage:
    name: str
    share: float
    peak_day: int
    """Counted from July 2."""
    spread_days: int
    efficiency: float
    length_mm: int
    marked: int


_STAGES = (_Stage("Fry", 0.7, 85, 22, 0.06, 37, 400), _Stage("Smolt", 0.3, 230, 14, 0.02, 92, 300))


def _stage_by_day(
    stage: _Stage, fish: float, days: pd.DatetimeIndex, rng: np.random.Generator
) -> pd.DataFrame:
    """The fish that pass each day, and the share of them that the trap would catch."""
    week = np.arange(len(days)) // 7
    peak = stage.peak_day + rng.normal(0, 5)
    shape = np.exp(-0.5 * ((np.arange(len(days)) - peak) / stage.spread_days) ** 2)
    shape *= rng.lognormal(0, 0.2, week.max() + 1)[week]
    passing = rng.poisson(fish * stage.share * rng.lognormal(0, 0.1) * shape / shape.sum())
    efficiency = stage.efficiency * rng.lognormal(0, 0.1, week.max() + 1)[week]
    length = np.round(stage.length_mm + rng.normal(0, 1.5, len(days)))
    table = {"day": days, "passing": passing, "efficiency": efficiency, "length": length}
    return pd.DataFrame(table).assign(stage=stage.name, marked=stage.marked)


def _seasons(rng: np.random.Generator, stages: Sequence[_Stage]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each day and stage, and the redds of each brood."""
    seasons, redds = [], []
    for run_year in _RUN_YEARS:
        count = round(rng.lognormal(5.4, 0.55))
        fish = count * _FISH_PER_REDD * np.exp(rng.normal(0, 0.25) - count / _CROWDED_REDDS)
        days = pd.date_range(date(run_year - 1, 7, 2), date(run_year, 3, 31))
        out = rng.random(len(days)) < 0.03  # debris
        out |= (days >= pd.Timestamp(run_year - 1, 12, 23)) & (days <= pd.Timestamp(run_year, 1, 7))  # ice
        seasons += [
            _stage_by_day(stage, fish, days, rng).assign(run_year=run_year, fished=~out) for stage in stages
        ]
        redds.append((run_year - 1, count))
    return pd.concat(seasons, ignore_index=True), pd.DataFrame(redds, columns=["Spawn Year", "Total Redds"])


def practice_creek(
    seed: int = 1, stages: Sequence[_Stage] = _STAGES
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The crew's worksheets by name; and the fish that truly passed, by `run_year` and `life_stage`."""
    rng = np.random.default_rng(seed)
    days, redds = _seasons(rng, stages)
    truth = days.groupby(["run_year", days["stage"].str.lower().rename("life_stage")])["passing"].sum()
    checks = days[days["fished"] & (days["day"] <= _LAST_CHECK)].sort_values(["day", "stage"])
    caught = rng.binomial(checks["passing"], checks["efficiency"])
    log = pd.DataFrame(
        {"Check Date": checks["day"], "Stage": checks["stage"], "Unmarked": caught}
        | {"Mean FL": checks["length"].where(caught > 0)}
    )
    enough = checks["passing"] * checks["efficiency"] >= _TRIAL_FISH
    tried = checks[enough & (checks["day"].dt.day_of_week == 1) & (checks["day"] < _LAST_CHECK)]
    trials = pd.DataFrame(
        {"Trial": tried["stage"].str[0] + tried["day"].dt.strftime("%y%m%d"), "Released On": tried["day"]}
        | {"Marked Stage": tried["stage"], "No. Marked": tried["marked"]}
        | {"Recap Date": tried["day"] + pd.Timedelta(days=1)}
        | {"Recaps": rng.binomial(tried["marked"], tried["efficiency"])}
    )
    sheets = {"Daily log": log, "Efficiency": trials, "Redd survey": redds}
    return sheets, truth.rename("fish").reset_index()
