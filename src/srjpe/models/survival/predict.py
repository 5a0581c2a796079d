"""Survival and travel time from a trap to Delta entry, for a new release group."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.design import slope_terms
from srjpe.models.survival.river import DELTA_ENTRY, GROUP_REACHES, REACHES
from srjpe.models.survival.settings import FlowScenario, SurvivalSettings


def predict_survival(
    fit: Fit,
    *,
    route: str,
    distance_km: float,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None = None,
    settings: SurvivalSettings,
    seed: int,
) -> np.ndarray:
    """Survival from a trap to Delta entry, `(draws, lengths)`, for fork lengths in mm.

    `distance_km` is the trap's first reach. Each draw has one new group effect per reach, which calls with
    the same `seed` share: use one seed for all the tributaries of a forecast year.
    """
    reaches = _reaches(fit, "survival", route, distance_km, fork_lengths, flow, settings, seed)
    survival = np.exp(sum(km / 100 * log_expit(predictor) for km, predictor in reaches))
    return np.clip(survival, expit(settings.logit_floor), np.nextafter(1, 0))


def predict_travel_days(
    fit: Fit,
    *,
    route: str,
    distance_km: float,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None = None,
    settings: SurvivalSettings,
    seed: int,
) -> np.ndarray:
    """The median fish's days from a trap to Delta entry, `(draws, lengths)`. See `predict_survival`."""
    reaches = _reaches(fit, "travel_time", route, distance_km, fork_lengths, flow, settings, seed)
    return np.sum([km / 100 * np.exp(predictor) for km, predictor in reaches], axis=0)


def extrapolation_notes(
    fit: Fit,
    *,
    route: str,
    distance_km: float,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None = None,
    settings: SurvivalSettings,
) -> list[str]:
    """How a prediction with these arguments goes beyond what the route's tagged fish met."""
    facts, notes = _route(fit, route), []
    lengths = np.asarray(fork_lengths, dtype=float).reshape(-1)
    low, high = facts["fork_length_range"]
    if outside := int(((lengths < low) | (lengths > high)).sum()):
        notes.append(
            f"{outside} of {len(lengths)} fork lengths are outside the {low:.0f} to {high:.0f} mm of the "
            f"fish tagged on the {route} route."
        )
    farthest = facts["release_km_range"][1]
    if settings.first_reach == "trap" and distance_km > farthest:
        notes.append(
            f"The first reach is {distance_km:.0f} km, and at most {farthest:.0f} km for the fish tagged on "
            f"the {route} route."
        )
    peak, tagged = _stated_peak(route, flow or FlowScenario()), facts["peak_cfs_range"]
    if peak and tagged and not tagged[0] <= peak <= tagged[1]:
        notes.append(
            f"A peak flow of {peak:,.0f} cfs is outside the {tagged[0]:,.0f} to {tagged[1]:,.0f} cfs that "
            f"tagged fish met on the {route} route."
        )
    return notes


def _route(fit: Fit, route: str) -> dict[str, Any]:
    if route not in fit.info["routes"]:
        raise SrjpeError(
            f"The {fit.model} fit has no tagged fish on the route '{route}'. In the sites table, set route "
            f"to one of {', '.join(fit.info['routes'])}, or import fish that were tagged on that route."
        )
    return dict(fit.info["routes"][route])


def _stated_peak(route: str, scenario: FlowScenario) -> float | None:
    return {str(name): cfs for name, cfs in scenario.peak_cfs.items()}.get(route)


def _reaches(
    fit: Fit,
    model: str,
    route: str,
    distance_km: float,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None,
    settings: SurvivalSettings,
    seed: int,
) -> list[tuple[float, np.ndarray]]:
    """The length and the linear predictor of each reach above Delta entry."""
    if fit.model != model:
        raise SrjpeError(f"This prediction needs a {model} fit, but was given a {fit.model} fit.")
    facts = _route(fit, route)
    first_km = distance_km if settings.first_reach == "trap" else facts["release_km"]
    if not 0 <= first_km < np.inf:
        raise SrjpeError(f"distance_km is {distance_km} on the {route} route. Correct it in the sites table.")
    lengths = np.asarray(fork_lengths, dtype=float).reshape(-1)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise SrjpeError("Every fork length must be a number above 0, in mm. Fill or remove the others.")

    values = dict.fromkeys(fit.info["scales"], 0.0) | _conditions(fit, route, flow or FlowScenario())
    if "size" in values:
        mean, sd = fit.info["scales"]["size"]
        values["size"] = (lengths - mean) / sd

    def draws(variable: str, dimension: str, label: str) -> np.ndarray:
        return fit[variable][:, [fit.labels(dimension).index(label)]]

    predictors = []
    for position, reach in REACHES[route].items():
        if position <= DELTA_ENTRY:
            z = generator_for(seed, model, "new group", reach).standard_normal((fit.size, 1))
            effect = z * draws("group_sd", "group_reach", GROUP_REACHES[route][position])
            predictor = draws("intercept", "reach", reach) + effect + np.zeros(len(lengths))
            for name, value in slope_terms(fit.info["covariates"], route, position, values).items():
                predictor += draws("slope", "covariate", name) * value
            predictors.append(predictor)
    return list(zip([first_km, *facts["later_km"]], predictors, strict=True))


def _conditions(fit: Fit, route: str, scenario: FlowScenario) -> dict[str, Any]:
    """The standardised flow and the year type of a scenario. One that would have no effect is refused."""
    facts, covariates = fit.info["routes"][route], set(fit.info["covariates"])
    conditions = dict(facts["average"])
    if scenario.year_type:
        if not covariates & {"flow", "water_year_type"}:
            raise SrjpeError(
                f"The {fit.model} model ({fit.candidate}) is the same in every year type. Add flow or "
                "water_year_type to the survival covariates, or remove year_type from the scenario."
            )
        if scenario.year_type in facts["year_types"]:
            conditions = dict(facts["year_types"][scenario.year_type])
        elif route not in scenario.peak_cfs or "water_year_type" in covariates:
            raise SrjpeError(
                f"No fish were tagged on the {route} route in a {scenario.year_type} year. "
                f"WY3 gives their year types as: {', '.join(facts['year_types']) or 'none'}. Choose one of "
                "those, or state peak_cfs."
            )
    if peak := _stated_peak(route, scenario):
        if "flow" not in covariates:
            raise SrjpeError(
                f"The {fit.model} model ({fit.candidate}) does not depend on flow. Add flow to the survival "
                "covariates, or remove peak_cfs from the scenario."
            )
        if facts["flow_scale"] is None:
            raise SrjpeError(
                f"Maxflow.z of the {route} route's tagged fish does not follow their peak flow in cfs, so "
                "peak_cfs cannot be converted. Standardise it with one mean and SD, or state year_type."
            )
        mean, sd = facts["flow_scale"]
        conditions["flow"] = (peak - mean) / sd
    return conditions
