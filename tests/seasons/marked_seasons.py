"""Made-up seasons with part-clipped hatchery fish, or with marked fish that come back late."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

WEEKS = np.arange(1, 25)


def hatchery_season(
    rng,
    wild=100_000,
    hatchery=150_000,
    share=0.25,
    releases=(11,),
    lingering=0.45,
    efficiency=0.06,
    week_sd=0.25,
    pulled_along=1.0,
    missed=0.0,
):
    """A weekly table, and the true totals. The wild run peaks near week 11.

    Hatchery fish are let go in the weeks of `releases`, and each week the share `lingering` stays behind.
    In those weeks the wild run is multiplied by `pulled_along`.
    """
    curve = np.exp(-(((WEEKS - rng.normal(11, 1)) / 5) ** 2) + rng.normal(0, 0.3, len(WEEKS)))
    curve *= np.where(np.isin(WEEKS, releases), pulled_along, 1)
    pulses = sum(np.where(week <= WEEKS, lingering ** np.abs(WEEKS - week), 0) for week in releases)
    passing = {"wild": rng.poisson(wild * curve / curve.sum())}
    passing["hatchery"] = rng.poisson(hatchery * pulses / pulses.sum())
    chance = expit(logit(efficiency) + rng.normal(0, week_sd, len(WEEKS)))
    caught = {group: rng.binomial(fish, chance) for group, fish in passing.items()}
    clipped = rng.binomial(caught["hatchery"], share)
    fished = (rng.random(len(WEEKS)) >= missed) | np.isin(WEEKS, releases)
    table = {
        "week": WEEKS,
        "released": 500 * fished,
        "recaptured": rng.binomial(500, chance) * fished,
        "clipped": np.where(fished, clipped, np.nan),
        "unclipped": np.where(fished, sum(caught.values()) - clipped, np.nan),
        "wild_caught": caught["wild"],
    }
    return pd.DataFrame(table), {group: fish.sum() for group, fish in passing.items()}


def delayed_season(rng, mean_delay, efficiency, every=3, released=200, fish=200_000):
    """A daily sheet of 20 weeks with recaptures on the day they were caught, its whole trials, and the run.

    `efficiency` gives each day's from its number. Marked fish reach the trap after a geometric delay.
    """
    days = np.arange(140)
    chance, curve = efficiency(days), np.exp(-(((days - 60) / 22) ** 2))
    passing = rng.poisson(fish * curve / curve.sum())
    let_go = np.where((days % every == 0) & (days < 125), released, 0)
    start = np.repeat(days, let_go)
    arrival = start + rng.geometric(1 / mean_delay, len(start))
    start, arrival = start[arrival < len(days)], arrival[arrival < len(days)]
    back = rng.random(len(start)) < chance[arrival]
    sheet = pd.DataFrame(
        {
            "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"),
            "count": rng.binomial(passing, chance),
            "released": let_go,
            "recaptured": np.bincount(arrival[back], minlength=len(days)),
        }
    )
    return sheet, sheet.assign(recaptured=np.bincount(start[back], minlength=len(days))), passing.sum()
