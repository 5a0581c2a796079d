"""When fish pass the traps and reach the Delta, as a summary of the forecast's draws."""

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fits
from srjpe.models.forecast._draws import WEIGHTS, locations_of
from srjpe.models.forecast._facts import forecast_facts
from srjpe.models.forecast.settings import TOTAL

COLUMNS = ["scenario", "tributary", "location", "week_ending", "median", "q10", "q90", "weights", "passed"]


def _cumulative(weekly: np.ndarray) -> dict[str, np.ndarray]:
    running = weekly.cumsum(axis=1)
    return dict(
        zip(
            ("median", "q10", "q90"),
            np.quantile(running / running[:, -1:], [0.5, 0.1, 0.9], axis=0),
            strict=True,
        )
    )


def _passed_by_week(draws: Fits) -> pd.DataFrame:
    """The cumulative share past the traps and into the Delta by each week, on each scenario's last date."""
    tables = []
    for fit in draws.values():
        if "weekly_trap" not in fit.posterior:
            continue
        rows = {row["tributary"]: row for row in forecast_facts(fit)["tributaries"]}
        passed = {name: row["passed"] and row["journey_passed"] for name, row in rows.items()}
        counted = [name for name, row in rows.items() if row["headline"] and row["forecast"]]
        for location in locations_of(fit):
            own, sums = fit[f"weekly_{location}"], fit[f"weekly_total_{location}"]
            curves = [(name, "", passed[name], own[:, at]) for at, name in enumerate(fit.labels("tributary"))]
            curves += [
                (TOTAL, kind, all(passed[name] for name in counted), sums[:, at])
                for at, kind in enumerate(WEIGHTS if counted else ())
            ]
            common = {"scenario": forecast_facts(fit)["scenario"], "location": location}
            for name, kind, sound, weekly in curves:
                labels = common | {"tributary": name, "weights": kind, "passed": sound}
                shares = _cumulative(weekly.astype(float))
                tables.append(pd.DataFrame(labels | {"week_ending": fit.labels("week_ending")} | shares))
    return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)


def median_dates(timing: pd.DataFrame) -> pd.DataFrame:
    """The end of the week in which half of each run has passed: `median`, and 80% from `early` to `late`."""
    key = ["scenario", "tributary", "location", "weights"]
    curves = {"median": "median", "early": "q90", "late": "q10"}
    dates = {
        name: timing[timing[curve] >= 0.5].groupby(key, sort=False)["week_ending"].min()
        for name, curve in curves.items()
    }
    return pd.DataFrame(dates).reset_index()
