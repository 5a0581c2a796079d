"""Each tributary's journey: when its fish leave, how long they take, and how many survive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit, Fits, label_draws
from srjpe.models.forecast.integrated import DRAWS
from srjpe.models.inseason import passage_draws
from srjpe.models.survival import (
    FlowScenario,
    SurvivalSettings,
    extrapolation_notes,
    predict_survival,
    predict_travel_days,
)
from srjpe.models.tributaries import tributary_table

_FRY_LENGTH = 36.0


def _weekly_lengths(history: pd.DataFrame, season: Season) -> np.ndarray:
    """The median over years of each week's median spring length; a week without one takes its neighbours'."""
    lengths = history.groupby("week")["median_length"].median().reindex(season.weeks).reset_index(drop=True)
    return np.asarray(lengths.interpolate(limit_direction="both").fillna(_FRY_LENGTH))


def _past_passage(history: pd.DataFrame, season: Season) -> np.ndarray:
    shares = np.exp(history.pivot(index="run_year", columns="week", values="log_weekly_mean")[season.weeks])
    return np.asarray(shares.div(shares.sum(axis=1), axis=0))


def migration_draws(
    timing: Mapping[str, Fit],
    survival: Fit,
    travel_time: Fit,
    history: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    flow: FlowScenario,
    settings: SurvivalSettings,
    seed: int,
) -> Fits:
    """By tributary, weekly draws of `passage`, `survival` and `travel_days`, and the season's survival.

    Where there is no timing model, past years' passage stands in.
    """
    journeys = {}
    for tributary, site in tributary_table(sites).iterrows():
        past = history[history["tributary"] == tributary]
        if past.empty:
            continue
        if pd.isna(site["route"]) or pd.isna(site["distance_km"]):
            raise SrjpeError(
                f"Table sites, row {site['site']}: a forecast site needs a route and distance_km."
            )
        lengths = _weekly_lengths(past, season)
        route: dict[str, Any] = {
            "route": site["route"],
            "distance_km": site["distance_km"],
            "fork_lengths": lengths,
        }
        fit = timing.get(tributary)
        draws = {
            "passage": passage_draws(fit, seed) if fit else _past_passage(past, season),
            "survival": predict_survival(survival, **route, flow=flow, settings=settings, seed=seed),
            "travel_days": predict_travel_days(travel_time, **route, flow=flow, settings=settings, seed=seed),
        }
        draws = {name: values[np.arange(DRAWS) * len(values) // DRAWS] for name, values in draws.items()}
        weights, logits = draws["passage"].mean(axis=0), logit(draws["survival"])
        mean = logits.mean(axis=0) @ weights
        info = {
            "logit_survival_mean": mean,
            "logit_survival_sd": np.sqrt(((logits - mean) ** 2).mean(axis=0) @ weights),
        }
        # The season's survival is normal on the logit scale, above a floor. Its draws keep the order of the
        # survival model's, so that tributaries that share a river have their good and bad years together.
        floor = ndtr((settings.logit_floor - mean) / info["logit_survival_sd"])
        rank = ((logits @ weights).argsort(kind="stable").argsort() + 0.5) / DRAWS
        draws["season_survival"] = expit(mean + info["logit_survival_sd"] * ndtri(floor + (1 - floor) * rank))
        dims = {name: ("week",) * (values.ndim - 1) for name, values in draws.items()}
        posterior = label_draws(
            {name: values[None] for name, values in draws.items()}, dims, {"week": season.weeks}
        )
        worst = min((survival, travel_time), key=lambda part: part.diagnostics.passed).diagnostics
        route["fork_lengths"] = []  # that fry are smaller than tagged fish is said once, for all
        beyond = extrapolation_notes(survival, **route, flow=flow, settings=settings)
        info |= {"fork_length": lengths.tolist(), "notes": beyond}
        journeys[tributary] = Fit("migration", tributary, posterior, replace(worst, seconds=0.0), info=info)
    return journeys


def migration_table(journeys: Fits) -> pd.DataFrame:
    """By tributary and week of leaving: length, and the median and 80% interval of each weekly quantity."""
    tables = []
    for tributary, fit in journeys.items():
        columns = {"tributary": tributary, "week": fit.labels("week"), "fork_length": fit.info["fork_length"]}
        for name in ("passage", "survival", "travel_days"):
            quantiles = np.quantile(fit[name], [0.5, 0.1, 0.9], axis=0)
            columns |= dict(zip((name, f"{name}_q10", f"{name}_q90"), quantiles, strict=True))
        tables.append(pd.DataFrame(columns | {"mean_passage": fit["passage"].mean(axis=0)}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["tributary", "week"])
