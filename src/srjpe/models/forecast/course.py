"""A tributary's way to the Delta: each week's flow, and the survival and travel time that go with it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any, Final

import numpy as np
import xarray as xr

from srjpe.data.calendar import Season
from srjpe.inference._program import refuse_ignored
from srjpe.inference.fit import Fit, label_draws
from srjpe.models.forecast._facts import CourseFacts, journey_facts
from srjpe.models.forecast.integrated import DRAWS
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.survival import (
    FlowScenario,
    SurvivalSettings,
    extrapolation_notes,
    predict_survival,
    predict_travel_days,
)
from srjpe.models.survival._facts import FlowCurve, river_facts, survival_facts
from srjpe.models.survival.flows import _USUAL_PEAK_RATIO
from srjpe.models.survival.prediction import SOURCES, _stated_peak
from srjpe.models.survival.seasons import FlowHistory

_MODELS: Final = ("survival", "travel_time")
_PREDICTORS = ("intercept", "slope", "group_sd", "fry_slope", "by_month")
_FACTS = ("covariates", "scales", "routes", "without_tags")


def _flow_curve(fit: Fit, route: str) -> FlowCurve | None:
    routes = river_facts(fit)["routes"]
    return routes[route].get("flow_curve") if route in routes else None


@dataclass(frozen=True)
class Course:
    """One tributary's way to the Delta. A journey carries it, to work out any date's survival."""

    survival: Fit
    travel_time: Fit
    facts: CourseFacts
    """As JSON values: the trap's route and lengths, the gauges' flows, the settings and what is stated."""

    @classmethod
    def of(cls, journey: Fit) -> "Course":
        """The course that a journey carries."""
        fits, facts = [], journey_facts(journey)["course"]
        for model in _MODELS:
            prefix, stored = f"{model}.", facts[model]
            own = {
                str(name).removeprefix(prefix): (
                    [str(dim).removeprefix(prefix) for dim in array.dims],
                    array.values,
                )
                for name, array in journey.posterior.variables.items()
                if str(name).startswith(prefix)
            }
            fits.append(Fit(model, journey.key, xr.Dataset(own), journey.diagnostics, **stored))
        return cls(fits[0], fits[1], facts)

    @staticmethod
    def pack(fit: Fit) -> tuple[xr.Dataset, dict[str, Any]]:
        """What prediction needs of a fit, as `DRAWS` draws under names of their own, and JSON values."""
        refuse_ignored(fit)
        rows = np.arange(DRAWS) * fit.size // DRAWS
        dims = {name: fit.posterior[name].dims[2:] for name in _PREDICTORS if name in fit.posterior}
        draws = label_draws(
            {f"{fit.model}.{name}": fit[name][rows][None].astype(np.float32) for name in dims},
            {f"{fit.model}.{name}": [f"{fit.model}.{dim}" for dim in own] for name, own in dims.items()},
            {f"{fit.model}.{dim}": fit.labels(str(dim)) for own in dims.values() for dim in own},
        )
        info = {name: value for name, value in river_facts(fit).items() if name in _FACTS}
        return draws, {
            "candidate": fit.candidate,
            "settings": {"groups": fit.settings.get("groups")},
            "info": info,
        }

    @property
    def curve(self) -> FlowCurve | None:
        """The route's flow curve, if survival follows its gauge."""
        curve = _flow_curve(self.survival, self.facts["route"])
        followed = curve and curve["gauge"] and "flow" in river_facts(self.survival)["covariates"]
        return curve if followed and self.facts["route"] in self.facts["flows"]["routes"] else None

    def stated(self, scenario: str) -> FlowScenario:
        """The flows that are stated for a scenario."""
        return FlowScenario(**self.facts["stated"] if self._is_stated(scenario) else {})

    def _is_stated(self, scenario: str) -> bool:
        return bool(scenario != AVERAGE_YEAR or self.facts["state_average_year"])

    def flows(self, scenario: str, as_of: str) -> tuple[np.ndarray | None, np.ndarray]:
        """Draws of each week's flow, or None without a gauge; and whether each week's is as recorded."""
        if not self.curve:
            return None, np.zeros(len(Season(**self.facts["season"]).weeks), bool)
        return self._flows_on(self.facts["route"], scenario, as_of)

    def _flows_on(self, route: str, scenario: str, as_of: str) -> tuple[np.ndarray, np.ndarray]:
        season, stated = Season(**self.facts["season"]), self.stated(scenario)
        ratio = curve["peak_ratio"] if (curve := _flow_curve(self.survival, route)) else None
        history, year, past = FlowHistory.from_json(self.facts["flows"]), self.facts["run_year"], 0
        if scenario != AVERAGE_YEAR:
            year = int(scenario)
            day = self.facts.get("flows_as_of", as_of)
            past = season.weeks_complete(year, date.fromisoformat(str(day)[:10]))
        recorded = np.isfinite(history.recorded(route, year, past))
        peak = _stated_peak(route, stated)
        cfs = history.draw(route, year, past, DRAWS, self.facts["seed"], None if peak else stated.year_type)
        return np.where(recorded, cfs, peak * (ratio or _USUAL_PEAK_RATIO)) if peak else cfs, recorded

    def predict(
        self, fit: Fit, scenario: str, cfs: np.ndarray | None, sources: Collection[str] = SOURCES
    ) -> np.ndarray:
        """Weekly draws of `survival` or `travel_time`, at flows of `cfs`: the smolts', if fry rear."""
        facts, stated = self.facts, self.stated(scenario)
        arguments: dict[str, Any] = {
            "route": facts["route"],
            "distance_km": facts["distance_km"],
            "fork_lengths": facts["fork_lengths"],
            "seed": facts["seed"],
            "settings": SurvivalSettings(**facts["settings"]),
            "weeks": Season(**facts["season"]).weeks,
            "covariates": facts["covariates"] if self._is_stated(scenario) else None,
            "flow_cfs": cfs if _flow_curve(fit, facts["route"]) else None,
        }
        if "rearing" in facts:
            arguments["fork_lengths"] = np.maximum(facts["fork_lengths"], facts["rearing"]["fry_length"])
        if arguments["flow_cfs"] is not None and "water_year_type" not in river_facts(fit)["covariates"]:
            stated = FlowScenario()  # the flows hold all that was stated
        if fit.model == "survival":
            return predict_survival(fit, flow=stated, sources=sources, **arguments)
        return predict_travel_days(fit, flow=stated, **arguments)

    def notes(self, scenario: str, as_of: str, recorded: np.ndarray) -> list[str]:
        """What a reader should know of this survival."""
        facts, info = self.facts, survival_facts(self.survival)
        notes = extrapolation_notes(
            self.survival,
            route=facts["route"],
            distance_km=facts["distance_km"],
            fork_lengths=[],  # that fry are smaller than tagged fish is said once, for all
            flow=self.stated(scenario),
            settings=SurvivalSettings(**facts["settings"]),
        )
        if reason := info.get("without_tags", "the fit was made without them"):
            notes.append(f"Survival rests on spring smolts alone, untested by coded-wire tags: {reason}.")
        if not self.curve and "flow" in info["covariates"]:
            notes.append("Survival does not follow the season's flows, as it uses no gauge on this route.")
        if self.curve and scenario != AVERAGE_YEAR:
            past = Season(**facts["season"]).weeks_complete(
                int(scenario), date.fromisoformat(str(as_of)[:10])
            )
            if (lacking := past - recorded.sum()) > 1:
                notes.append(
                    f"{lacking} of the {past} weeks so far have no flow at {self.curve['gauge']}, and take "
                    "past years' instead. Import that site's flows."
                )
        return notes
