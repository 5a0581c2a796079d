"""One made-up season at a trap, as the daily records that a crew would keep."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_start
from srjpe.models.plad import simulate_lengths

MEASURED_PER_DAY = 10
RELEASED = 500
_TRIAL_WEEKS = [3, 6, 10, 13, 16, 19, 22]


def simulate_records(
    run_year: int, passing: dict[str, np.ndarray], p: np.ndarray, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Raw tables without their place columns, from the fish of each run `passing` by week and the weekly `p`.

    `measured` holds the measured fish with their true run, for genetic sampling.
    """
    season = Season()
    days = season.days(run_year)
    week = np.repeat(np.arange(len(days)), days)
    dates = pd.date_range(week_start(run_year, season.first_week), periods=len(week))
    fished = (rng.random(len(days)) > 0.06)[week] & (rng.random(len(week)) > 0.05)
    caught = np.array([rng.poisson((fish * p / days)[week]) for fish in passing.values()]).T * fished[:, None]
    sampled = np.array(
        [rng.multivariate_hypergeometric(day, min(day.sum(), MEASURED_PER_DAY)) for day in caught]
    )
    day, run = np.divmod(np.repeat(np.arange(sampled.size), sampled.ravel()), len(passing))
    measured = pd.DataFrame({"date": dates[day], "run": np.array(list(passing))[run], "count": 1})
    measured["fork_length"] = simulate_lengths(measured["run"], measured["date"], rng)
    unmeasured = pd.DataFrame({"date": dates, "count": (caught - sampled).sum(axis=1)})[fished]
    releases = pd.DataFrame(
        {
            "date_released": dates[np.searchsorted(week, _TRIAL_WEEKS)],
            "release_id": [f"{run_year}-{number}" for number in _TRIAL_WEEKS],
            "number_released": RELEASED,
        }
    )
    recaptured = {
        "date": releases["date_released"] + pd.Timedelta(days=1),
        "release_id": releases["release_id"],
    }
    return {
        "measured": measured,
        "catch": pd.concat([measured.drop(columns="run"), unmeasured]).sort_values("date", kind="stable"),
        "trap_visits": pd.DataFrame(
            {"trap_start_date": dates - pd.Timedelta(days=1), "trap_stop_date": dates}
        )[fished],
        "releases": releases,
        "recaptures": pd.DataFrame(recaptured | {"count": rng.binomial(RELEASED, p[_TRIAL_WEEKS])}),
    }
