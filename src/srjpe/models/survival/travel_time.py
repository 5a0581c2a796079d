"""Fits the travel time model to the times at which tagged fish were detected."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from srjpe.errors import SrjpeError
from srjpe.inference import stan
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.design import Design, build_design, covariate_scales
from srjpe.models.survival.preconditioning import Approximation, Priors, approximate, chain_rule, indicators
from srjpe.models.survival.river import DELTA_ENTRY, KEY, KM, STATIONS
from srjpe.models.survival.settings import SurvivalSettings, candidate_name
from srjpe.models.survival.tagged import describe_routes, tagged_fish

PROGRAM = Path(__file__).with_name("travel_time.stan")
RELEASE = "Releasepoint"
VARIABLES = {
    "intercept": ["reach"],
    "slope": ["covariate"],
    "group_sd": ["group_reach"],
    "residual_sd": ["fish_set"],
}


def fit_travel_time(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    detections: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fit:
    """Fits days per 100 km with `settings.covariates`. `detections` is the detection tables, concatenated.

    `observations` has a row for each release group heard at Delta entry, predicted as a new group: the
    geometric mean of its days from release.
    """
    covariates = settings.covariates
    tagged, notes = tagged_fish(tagged_sacramento, tagged_tributaries, covariates)
    scales = covariate_scales(tagged, covariates)
    days, dropped = days_since_release(tagged, detections)
    timed = np.isfinite(days).any(axis=1)
    if not timed.any():
        raise SrjpeError(
            " ".join(["No tagged fish has a travel time. Check the detection tables.", *dropped])
        )
    fish, log_days = tagged[timed], np.log(days[timed])

    times = TravelTimes(build_design(fish, covariates, scales), log_days)
    approximation = approximate(times.score, times.priors)
    exact = TravelTimes(build_design(fish, covariates, scales, exact=True), log_days)
    if not approximation.agrees(times.score, exact.score):
        times = exact
    design = times.design

    def name(draws: stan.Draws) -> stan.Draws:
        intercept, slope = np.split(draws["fixed_effect"], [len(design.reaches)], axis=-1)
        return draws | {"intercept": intercept, "slope": slope, "group_sd": draws["effect_sd"]}

    fit = stan.sample(
        PROGRAM,
        times.stan_data(approximation),
        sampler,
        model="travel_time",
        key=KEY,
        candidate=candidate_name(covariates),
        variables=VARIABLES,
        coords=design.coords | {"fish_set": times.sets[0]},
        derive=(["fixed_effect", "effect_sd", "residual_sd"], name),
    )
    fit.observations = times.check(fit, generator_for(sampler.seed, "travel time check"))
    fit.settings["covariates"] = list(covariates)
    # All tagged fish define a scenario's flows, so that survival and travel time assume the same ones.
    routes = {route: facts for route, facts in describe_routes(tagged).items() if route in set(fish["route"])}
    fit.info = {
        "covariates": list(covariates),
        "scales": scales,
        "routes": routes,
        "complexity": len(design.slopes),
        "detections": int(np.isfinite(days).sum()),
        "notes": notes + dropped,
    }
    return fit


def days_since_release(fish: pd.DataFrame, detections: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Days to each fish's first detection, `(fish, station)` with NaN for none, and notes on dropped rows."""
    if absent := [column for column in ("FishID", "GEN", "min_time") if column not in detections]:
        raise SrjpeError(f"The detection tables have no column {', '.join(absent)}. Add it and import again.")
    names = {name.lower(): position for position, name in enumerate(STATIONS)} | {RELEASE.lower(): -1}
    table = pd.DataFrame(
        {
            "id": detections["FishID"].astype(str).str.strip().to_numpy(),
            "position": detections["GEN"].astype(str).str.strip().str.lower().map(names).to_numpy(float),
            "time": pd.to_datetime(detections["min_time"], errors="coerce", format="ISO8601").to_numpy(),
        }
    ).sort_values("time", kind="stable")
    table["fish"] = pd.Index(fish["fish"]).get_indexer(table["id"])
    notes = []

    def drop(rows: pd.DataFrame, bad: Any, reason: str) -> pd.DataFrame:
        if bad.any():
            example = rows["id"][bad].iloc[0]
            notes.append(f"Travel time leaves out detections {reason}: {bad.sum()}, such as fish {example}.")
        return rows[~bad]

    table = drop(table, table["fish"] < 0, "of fish that are in neither table of tagged fish")
    table = drop(table, table["position"].isna(), f"at stations other than {', '.join(STATIONS)}")
    table = drop(table, table["time"].isna(), "with no readable time")
    table = drop(table, table.duplicated(["fish", "position"]), "that repeat an earlier one at the station")
    table = table.astype({"position": int})
    released = table[table["position"] < 0].set_index("fish")["time"]
    table = table[table["position"] >= 0]
    table["days"] = (table["time"] - released.reindex(table["fish"]).to_numpy()) / pd.Timedelta(days=1)
    table = drop(table, fish[KM].to_numpy()[table["fish"], table["position"]] == 0, "off the fish's route")
    table = drop(table, table["days"].isna(), f"of fish with no {RELEASE} row")
    table = drop(table, table["days"] <= 0, "timed at or before the release")
    days = np.full((len(fish), len(STATIONS)), np.nan)
    days[table["fish"], table["position"]] = table["days"]
    return days, notes


@dataclass(frozen=True)
class TravelTimes:
    """The lognormal likelihood of travel times, through its sufficient statistics."""

    design: Design
    log_days: np.ndarray
    """`(fish, station)`, with NaN where the fish was not detected."""

    @cached_property
    def sums(self) -> list[np.ndarray]:
        """By row and station: the number of detections, and the sums of log days and of their squares."""
        values = np.nan_to_num(self.log_days)
        return [self.design.weights @ each for each in (np.isfinite(self.log_days) * 1.0, values, values**2)]

    @cached_property
    def sets(self) -> tuple[list[str], np.ndarray]:
        """The sets of fish, each with its own residual SD, and the set of each row."""
        upper = self.design.rows["route"] == "sacramento"
        names, set_of = np.unique(np.where(upper, "sacramento", "tributaries"), return_inverse=True)
        return names.tolist(), set_of

    @property
    def priors(self) -> Priors:
        """The priors of the travel time model."""
        counts = [len(self.design.reaches), len(self.design.slopes)]
        sd_scale = np.ones(len(self.design.group_reaches))
        return Priors(
            np.repeat([1.0, 0.0], counts), np.repeat([1.5, 1.0], counts), sd_scale, self.design.sd_of
        )

    @cached_property
    def _predictors(self) -> sparse.csr_array:
        design = self.design
        terms = sparse.csr_array(design.terms.reshape(-1, design.terms.shape[2]))
        return sparse.hstack([terms, indicators(design.effect_of, len(design.sd_of))], format="csr")

    def _by_set(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sets[1], values.sum(axis=1))

    def _expected(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Days in each reach, days to each station, and an estimate of each set's residual variance."""
        count, total, squares = self.sums
        in_reach = self.design.hundreds_km * np.exp(self._predictors @ effects).reshape(count.shape)
        to_station = np.where(in_reach > 0, in_reach.cumsum(axis=1), 1)
        residual = self._by_set(squares + np.log(to_station) * (count * np.log(to_station) - 2 * total))
        return in_reach, to_station, (np.maximum(residual, 0) + 0.25) / (self._by_set(count) + 1)

    def score(self, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and information of the log likelihood, at the residual SDs that fit best."""
        count, total, _ = self.sums
        in_reach, to_station, variance = self._expected(effects)
        slope = np.tril(in_reach[:, None, :] / to_station[:, :, None])
        precision = 1 / variance[self.sets[1], None]
        return chain_rule(
            self._predictors,
            np.einsum("rs,rsi->ri", precision * (total - count * np.log(to_station)), slope),
            np.einsum("rs,rsi,rsj->rij", precision * np.maximum(count, 0), slope, slope),
        )

    def stan_data(self, approximation: Approximation) -> dict[str, Any]:
        """The data of `travel_time.stan`."""
        count, total, squares = self.sums
        names, set_of = self.sets
        crossed = self.design.effect_of.T >= 0
        own = {
            "detections": count.T[crossed],
            "sum_log_days": total.T[crossed],
            "n_sets": len(names),
            "in_set": np.eye(len(names))[:, np.broadcast_to(set_of, crossed.shape)[crossed]],
            "set_detections": self._by_set(count),
            "set_squares": self._by_set(squares),
            "residual_estimate": np.sqrt(self._expected(approximation.mode)[2]),
        }
        return self.design.stan_data() | approximation.stan_data() | own

    def check(self, fit: Fit, generator: np.random.Generator) -> pd.DataFrame | None:
        """Each group's geometric mean days to Delta entry, beside the prediction for a new group."""
        design = self.design
        count, total = (values[:, DELTA_ENTRY] for values in self.sums[:2])
        coefficients = np.hstack([fit["intercept"], fit["slope"]]).T
        effects = (
            fit["group_sd"][:, design.sd_of] * generator.standard_normal((fit.size, len(design.sd_of)))
        ).T
        observed, predicted = {}, []
        for group, rows in design.rows.groupby("group").indices.items():
            if heard := round(count[rows].sum()):
                pace = np.exp(design.terms[rows] @ coefficients + effects[design.effect_of[rows]])
                days = (design.hundreds_km[rows, :, None] * pace)[:, : DELTA_ENTRY + 1].sum(axis=1)
                error = generator.normal(0, fit["residual_sd"][:, self.sets[1][rows[0]]] / np.sqrt(heard))
                predicted.append(count[rows] @ np.log(days) / heard + error)
                observed[group] = np.exp(total[rows].sum() / heard)
        if not observed:
            return None
        return predictive_check(list(observed), np.array(list(observed.values())), np.exp(predicted).T)
