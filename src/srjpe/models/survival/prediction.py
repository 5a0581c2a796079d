"""Survival and travel time from a trap to Delta entry, for a new release group."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr

from srjpe.errors import SrjpeError
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.survival._facts import RouteFacts, river_facts
from srjpe.models.survival.design import fry_term, slope_terms
from srjpe.models.survival.flows import _softplus, flow_term
from srjpe.models.survival.river import DELTA_ENTRY, GROUP_REACHES, REACHES
from srjpe.models.survival.settings import FlowScenario, SurvivalSettings
from srjpe.models.survival.tags import _fry_slope_prior

SOURCES = ("estimates", "grouping", "year", "first reach", "fry")
"""The doubts in a prediction: the coefficients' errors, how releases are grouped, a new year's own effects,
mortality above the release sites, and the length slope of fry."""
SEASON_SHARE = 0.5
"""Where releases are grouped by month, the share of their effects' variance that lasts a whole season."""
_MONTHS = 13


def predict_survival(
    fit: Fit,
    *,
    route: str,
    distance_km: float,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None = None,
    settings: SurvivalSettings,
    seed: int,
    flow_cfs: ArrayLike | None = None,
    weeks: ArrayLike | None = None,
    covariates: Mapping[str, float | str] | None = None,
    sources: Collection[str] = SOURCES,
) -> np.ndarray:
    """Survival from a trap to Delta entry, `(draws, lengths)`, for fork lengths in mm.

    `distance_km` is the trap's first reach. Each draw has new group effects, which calls with the same
    `seed` share: use one seed for all the tributaries of a forecast year.

    `flow_cfs` is the week's flow at the route's gauge, shaped `(lengths,)` or `(draws, lengths)`; where it is
    NaN, `flow` applies. `weeks` is each length's week of the year, and lets group effects change by month.
    `covariates` states values of the user's own. Any of `SOURCES` that `sources` lacks is held at its centre.
    """
    draws = _Draws(fit, "survival", seed, sources)
    lengths, values = _values(fit, route, fork_lengths, flow, flow_cfs, covariates)
    km = _distances(fit, route, distance_km, settings)
    facts = _route(fit, route)
    # With no gauge, it levels off at the highest peak.
    if settings.flow == "gauge" and facts["flow_scale"] and facts["peak_cfs_range"]:
        centre, scale = facts["flow_scale"]
        values["flow"] = min(values["flow"], (facts["peak_cfs_range"][1] - centre) / scale)
    if settings.first_reach == "uncertain" and "first reach" in sources:
        untested = max(distance_km - facts["release_km"], 0)
        km[0] = km[0] + untested * generator_for(seed, "first reach", route).uniform(-1, 1, (fit.size, 1))
    fry = draws.fry_slope(route, settings) * fry_term(lengths, river_facts(fit))
    logits = draws.predictors(route, values, len(lengths), weeks)
    survival = np.exp(
        sum(each / -100 * _softplus(-fry - logit) for each, logit in zip(km, logits, strict=True))
    )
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
    flow_cfs: ArrayLike | None = None,
    weeks: ArrayLike | None = None,
    covariates: Mapping[str, float | str] | None = None,
) -> np.ndarray:
    """The median fish's days from a trap to Delta entry, `(draws, lengths)`. See `predict_survival`."""
    draws = _Draws(fit, "travel_time", seed, SOURCES)
    lengths, values = _values(fit, route, fork_lengths, flow, flow_cfs, covariates)
    reaches = zip(
        _distances(fit, route, distance_km, settings),
        draws.predictors(route, values, len(lengths), weeks),
        strict=True,
    )
    return np.sum([km / 100 * np.exp(predictor) for km, predictor in reaches], axis=0)


def own_covariates(fit: Fit) -> set[str]:
    """The user's own covariates in a fit, whose values a forecast may state."""
    return set(river_facts(fit)["scales"]) - {"size"}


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
    if settings.first_reach != "release" and distance_km > farthest:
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


def _route(fit: Fit, route: str) -> RouteFacts:
    if route not in (routes := river_facts(fit)["routes"]):
        raise SrjpeError(
            f"The {fit.model} fit has no tagged fish on the route '{route}'. In the sites table, set route "
            f"to one of {', '.join(routes)}, or import fish that were tagged on that route."
        )
    return routes[route]


def _stated_peak(route: str, scenario: FlowScenario) -> float | None:
    return {str(name): cfs for name, cfs in scenario.peak_cfs.items()}.get(route)


def _distances(fit: Fit, route: str, distance_km: float, settings: SurvivalSettings) -> list[Any]:
    """The length of each reach above Delta entry."""
    facts = _route(fit, route)
    first_km = facts["release_km"] if settings.first_reach == "release" else distance_km
    if not 0 <= first_km < np.inf:
        raise SrjpeError(f"distance_km is {distance_km} on the {route} route. Correct it in the sites table.")
    return [first_km, *facts["later_km"]]


def _values(
    fit: Fit,
    route: str,
    fork_lengths: ArrayLike,
    flow: FlowScenario | None,
    flow_cfs: ArrayLike | None,
    covariates: Mapping[str, float | str] | None,
) -> tuple[np.ndarray, dict[str, Any]]:
    """The lengths, and each covariate as the model takes it."""
    facts = _route(fit, route)
    lengths = np.asarray(fork_lengths, dtype=float).reshape(-1)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise SrjpeError("Every fork length must be a number above 0, in mm. Fill or remove the others.")
    stated = {name: value for name, value in (covariates or {}).items() if name in own_covariates(fit)}
    values = _conditions(fit, route, flow or FlowScenario())
    for name, (mean, sd) in river_facts(fit)["scales"].items():
        value = lengths if name == "size" else stated.get(name, mean)
        if isinstance(value, str):
            raise SrjpeError(f"The survival covariate {name} is a number, but is stated as {value!r}.")
        values[name] = (value - mean) / sd
    if flow_cfs is not None:
        cfs = np.asarray(flow_cfs, dtype=float)
        if "flow_curve" not in facts:
            raise SrjpeError(f"This {fit.model} fit has monthly peak flows, not a gauge's. State peak_cfs.")
        if (cfs <= 0).any():
            raise SrjpeError("Every flow_cfs must be above 0. Give NaN where the flow is not known.")
        known = np.isfinite(cfs)
        values["flow"] = np.where(
            known, flow_term(np.where(known, cfs, 1), facts["flow_curve"]), values["flow"]
        )
    return lengths, values


@lru_cache(maxsize=32)
def _normal(seed: int, labels: tuple[str, ...], shape: tuple[int, int]) -> np.ndarray:
    """Every tributary and date of a forecast asks for the same ones."""
    draws = generator_for(seed, *labels).standard_normal(shape)
    draws.flags.writeable = False
    return draws


@dataclass(frozen=True)
class _Draws:
    """A fit's draws as columns, with the doubts that are not among `sources` taken out."""

    fit: Fit
    model: str
    seed: int
    sources: Collection[str]

    def __post_init__(self) -> None:
        if self.fit.model != self.model:
            raise SrjpeError(
                f"This prediction needs a {self.model} fit, but was given a {self.fit.model} fit."
            )
        refuse_ignored(self.fit)

    @cached_property
    def by_month(self) -> np.ndarray:
        if "by_month" in self.fit.posterior:
            return np.asarray(self.fit["by_month"][:, None] > 0)
        return np.full((self.fit.size, 1), self.fit.settings.get("groups") == "month")

    def of(self, variable: str, dimension: str, label: str) -> np.ndarray:
        values = self.fit[variable][:, [self.fit.labels(dimension).index(label)]].astype(float)
        if {"estimates", "grouping"} <= set(self.sources):
            return values
        grouping = self.by_month.astype(int)
        sums, counts = np.bincount(grouping[:, 0], values[:, 0]), np.bincount(grouping[:, 0])
        centre = sums[grouping] / counts[grouping]
        between, within = centre - values.mean(), values - centre
        return np.asarray(
            values.mean() + between * ("grouping" in self.sources) + within * ("estimates" in self.sources)
        )

    def normal(self, *labels: str, columns: int = 1) -> np.ndarray:
        return _normal(self.seed, (self.model, *labels), (self.fit.size, columns))

    def fry_slope(self, route: str, settings: SurvivalSettings) -> np.ndarray:
        """How much steeper the length slope is for fry. Tags measure it, but on the Sacramento alone."""
        centre, spread = _fry_slope_prior(settings)
        if "fry_slope" not in self.fit.posterior:
            scores, prior = self.normal("fry") * ("fry" in self.sources), settings.priors["fry_slope"]
            return centre + spread * scores if prior.normal else prior.quantile(ndtr(scores))
        slope = self.fit["fry_slope"][:, None].astype(float)
        if "fry" not in self.sources:
            return np.full_like(slope, slope.mean())
        return slope + spread / 2 * self.normal("fry", route) * (route != "sacramento")

    def new_effect(self, reach: str, weeks: ArrayLike | None) -> np.ndarray:
        """A new group's standardised effect."""
        lasting = self.normal("new group", reach)
        if "year" not in self.sources:
            return np.zeros_like(lasting)
        if weeks is None:
            return lasting
        share = np.where(self.by_month, SEASON_SHARE, 1.0)
        monthly = np.sqrt(share) * lasting + np.sqrt(1 - share) * self.normal(
            "new month", reach, columns=_MONTHS
        )
        return np.asarray(monthly.take((np.asarray(weeks, dtype=int) - 1) * 7 // 30, axis=1))

    def predictors(
        self, route: str, values: Mapping[str, Any], columns: int, weeks: ArrayLike | None
    ) -> list[np.ndarray]:
        """The linear predictor of each reach above Delta entry."""
        predictors = []
        for position, reach in REACHES[route].items():
            if position <= DELTA_ENTRY:
                sd = self.of("group_sd", "group_reach", GROUP_REACHES[route][position])
                predictor = (
                    self.of("intercept", "reach", reach)
                    + sd * self.new_effect(reach, weeks)
                    + np.zeros(columns)
                )
                for name, value in slope_terms(
                    river_facts(self.fit)["covariates"], route, position, values
                ).items():
                    predictor += self.of("slope", "covariate", name) * value
                predictors.append(predictor)
        return predictors


def _conditions(fit: Fit, route: str, scenario: FlowScenario) -> dict[str, Any]:
    """The standardised flow and the year type of a scenario. One that would have no effect is refused."""
    facts, covariates = river_facts(fit)["routes"][route], set(river_facts(fit)["covariates"])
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
        if curve := facts.get("flow_curve"):
            return conditions | {"flow": flow_term(peak * curve["peak_ratio"], curve)}
        if facts["flow_scale"] is None:
            raise SrjpeError(
                f"Maxflow.z of the {route} route's tagged fish does not follow their peak flow in cfs, so "
                "peak_cfs cannot be converted. Standardise it with one mean and SD, or state year_type."
            )
        mean, sd = facts["flow_scale"]
        conditions["flow"] = (peak - mean) / sd
    return conditions
