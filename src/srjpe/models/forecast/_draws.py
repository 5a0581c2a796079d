"""The forecast's draws, the dataset `forecast_draws`. The forecast's tables summarise them.

There is one `Fit` for each scenario and date. `trap` and `delta` are fish by tributary and estimator. A
scenario's last date also has the `integrated` estimator's fish by week, and the survival behind them.
"""

import numpy as np

from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast._arrivals import LONGEST_JOURNEY
from srjpe.models.forecast._facts import forecast_facts
from srjpe.models.forecast.settings import AVERAGE_YEAR

LOCATIONS = ("trap", "delta")
WEIGHTS = ("preseason", "inseason")
"""The total's weeks follow past years' timing and the stock-recruit medians, or else the forecast itself."""
SURVIVAL = ("season_survival", "fry_survival", "as_smolts")


def locations_of(fit: Fit) -> list[str]:
    """Those of `LOCATIONS` at which one date's draws have fish. A river without a Delta has only the trap."""
    return [location for location in LOCATIONS if location in fit.posterior]


def latest(draws: Fits) -> Fit | None:
    """The run year's draws on its last date."""
    dated = [fit for fit in draws.values() if forecast_facts(fit)["scenario"] != AVERAGE_YEAR]
    return max(dated, key=lambda fit: forecast_facts(fit)["as_of"], default=None)


def latest_survival(draws: Fits) -> Fits:
    """By tributary, the survival over the whole season that the latest forecast has, with its notes."""
    if (fit := latest(draws)) is None or SURVIVAL[0] not in fit.posterior:
        return {}
    survival = fit.posterior[[name for name in SURVIVAL if name in fit.posterior]]
    rows = {row["tributary"]: row for row in forecast_facts(fit)["tributaries"]}
    return {
        name: Fit(
            "migration", name, survival.sel(tributary=name), fit.diagnostics, info={**rows[name]["journey"]}
        )
        for name in fit.labels("tributary")
    }


def latest_at_traps(draws: Fits) -> dict[str, np.ndarray]:
    """By tributary, the latest forecast's fish at the trap."""
    if (fit := latest(draws)) is None:
        return {}
    fish = fit["trap"][:, :, fit.labels("estimator").index("integrated")]
    return dict(zip(fit.labels("tributary"), fish.T.astype(float), strict=True))


def latest_passage(draws: Fits) -> dict[str, np.ndarray]:
    """By tributary, the share `(draws, weeks)` of the latest forecast's fish that pass in each week."""
    if (fit := latest(draws)) is None or "weekly_trap" not in fit.posterior:
        return {}
    fish = fit["weekly_trap"][:, :, : -LONGEST_JOURNEY if "delta" in fit.posterior else None].astype(float)
    shares = dict(
        zip(fit.labels("tributary"), (fish / fish.sum(axis=2, keepdims=True)).swapaxes(0, 1), strict=True)
    )
    return {
        row["tributary"]: shares[row["tributary"]]
        for row in forecast_facts(fit)["tributaries"]
        if row["forecast"]
    }
