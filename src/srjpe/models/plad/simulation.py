"""Made-up fish and genetic samples, from a mixture of growth curves that is not the fitted model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.plad.basis import FRY_LENGTH, day_of, emergence_day, season_of

EMERGENCE = {"winter": -110.0, "spring": -25.0, "heterozygote": 5.0, "fall": 35.0}
"""The day, from January 1, on which each run's median length starts to rise."""
GROWTH_RATE = 0.007
SIZE_BINS = (40, 55, 75)
_DESIGNATIONS = {
    "spring": "SPRING",
    "fall": "FALL OR LATE FALL",
    "winter": "WINTER",
    "heterozygote": "GREB1L HETEROZYGOTE",
}


def log_length_curve(run: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of log fork length. Fry are alike in every run; lengths spread as the fish grow."""
    start = pd.Series(run).map(EMERGENCE).to_numpy(float)
    if np.isnan(start).any():
        raise SrjpeError(f"Cannot simulate run '{run[np.isnan(start)][0]}'. Use {', '.join(EMERGENCE)}.")
    growth = GROWTH_RATE * np.clip(day - start, 0, 170)
    return np.log(FRY_LENGTH) + growth, 0.05 + 0.12 * np.tanh(growth / 0.3)


def simulate_lengths(
    run: Sequence[str] | np.ndarray | pd.Series,
    dates: Sequence[object] | np.ndarray | pd.Series,
    rng: np.random.Generator,
) -> np.ndarray:
    """A fork length in whole millimetres for each fish of the given run, caught on the given date."""
    day = day_of(pd.Series(pd.to_datetime(np.asarray(dates))))
    return np.asarray(np.exp(rng.normal(*log_length_curve(np.asarray(run), day))).round())


def simulate_fish(
    locations: Sequence[str], seasons: Sequence[int], rng: np.random.Generator, fish_per_season: int = 3000
) -> pd.DataFrame:
    """A catch, `[location, date, fork_length, run]`, with `p_spring`: the truth given length and date.

    The odds of spring fall through the season, and differ by location and season.
    """
    parts = []
    for location in locations:
        level = rng.normal(0, 1)
        for season in seasons:
            day = rng.integers(-50, 145, fish_per_season)
            odds = np.exp(level + rng.normal(0, 0.4) - 2.5 * np.tanh((day - 15) / 50))
            prior = np.column_stack([0.003 * (1 + odds), odds, 0.02 * np.sqrt(odds), np.ones(len(day))])
            prior /= prior.sum(axis=1, keepdims=True)
            run = np.array(list(EMERGENCE))[rng.multinomial(1, prior).argmax(axis=1)]
            date = np.datetime64(f"{season}-01-01", "s") + day.astype("timedelta64[D]")
            fork_length = simulate_lengths(run, date, rng)
            for column, name in enumerate(EMERGENCE):
                mean, sd = log_length_curve(np.full(len(day), name), day)
                prior[:, column] *= np.exp(-0.5 * ((np.log(fork_length) - mean) / sd) ** 2) / sd
            fish = {"location": location, "date": date, "fork_length": fork_length, "run": run}
            parts.append(pd.DataFrame(fish | {"p_spring": prior[:, 1] / prior.sum(axis=1)}))
    return pd.concat(parts, ignore_index=True)


def simulate_genetics(fish: pd.DataFrame, per_season: int, rng: np.random.Generator) -> pd.DataFrame:
    """The raw genetics table for `fish[location, date, fork_length, run]`: `per_season` a location at most.

    As crews do, it takes about the same number from every fortnight and size bin, however common they are.
    """
    fish = fish.iloc[rng.permutation(len(fish))].reset_index(drop=True)
    dates = pd.to_datetime(fish["date"])
    fish = fish.assign(date=dates, season=season_of(dates), day=day_of(dates))
    fish = fish.assign(
        event=((fish["day"] + 136) // 14).astype(int), bin=np.digitize(fish["fork_length"], SIZE_BINS)
    )
    fish["turn"] = fish.groupby(["location", "season", "event", "bin"]).cumcount() + 1
    taken = fish.sort_values("turn", kind="stable").groupby(["location", "season"]).head(per_season)
    taken = taken.sort_values(["location", "season", "event", "bin", "turn"], ignore_index=True)
    # The crews call a fish spring if it is early or long for its date.
    emergence = emergence_day(taken["day"].to_numpy(), taken["fork_length"].to_numpy(), GROWTH_RATE)
    run = taken["run"].astype(str)
    genotype = run.map({"fall": "LATE", "heterozygote": "HETEROZYGOTE"}).fillna("EARLY")
    parts = taken[["location", "season", "event", "bin", "turn"]].itertuples(index=False)
    return pd.DataFrame(
        {
            "sample_id": [
                f"{location}{season % 100:02d}_{event}_{'ABCD'[size]}_{turn}"
                for location, season, event, size, turn in parts
            ],
            "datetime_collected": taken["date"],
            "fork_length_mm": taken["fork_length"].astype(float),
            "field_run_type": np.select([emergence < -90, emergence < -15], ["WINTER", "SPRING"], "FALL"),
            "final_run_designation": run.map(_DESIGNATIONS),
            "shlk_chr28_genotype": genotype,
            "gtseq_chr28_geno": genotype,
        }
    )
