"""What coded-wire tags add to the acoustic fish's evidence on survival."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.special import expit, log_expit

from srjpe.inference import stan
from srjpe.inference._priors import Prior
from srjpe.inference._program import Program, refuse_ignored
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models._stated_priors import as_normal, record_priors
from srjpe.models.survival import _priors
from srjpe.models.survival._facts import AcousticPrior, RiverFacts
from srjpe.models.survival.design import fry_term, slope_terms
from srjpe.models.survival.flows import flow_term
from srjpe.models.survival.preconditioning import _stand_ins, _warmup_for, approximate
from srjpe.models.survival.river import DELTA_ENTRY, KEY, REACHES
from srjpe.models.survival.settings import SurvivalSettings

PROGRAM = Path(__file__).with_name("tags.stan")
ROUTE = "sacramento"
UPPER_REACHES = [REACHES[ROUTE][position] for position in range(DELTA_ENTRY + 1)]
FRY = "fry"
SMOLT_MM = 75
"""Smaller fish grow on the way, and reach the trap at about this length."""
CAPTURE_PRIORS = {term: as_normal(_priors.SurvivalPriors()[name]) for term, name in _priors.CAPTURE.items()}
"""The mean and SD of each capture term's default prior. A fit reads the settings, and not these."""
VARIABLES = {
    "coefficient": ["coefficient_name"],
    "capture": ["capture_term"],
    **{name: [] for name in ("bypass", "trial_weight", "year_sd", "cohort_cv")},
}
_LOGISTIC_NORMAL = 0.346
"""The mean of `inv_logit(eta + u)` is near `inv_logit(eta / sqrt(1 + this * variance of u))`."""
_STANDARD = Prior("normal", (0.0, 1.0))
_CHECK_REPEATS = 4


def usable(cohorts: pd.DataFrame | None) -> pd.DataFrame:
    """The cohorts that are not left out."""
    return pd.DataFrame() if cohorts is None else cohorts[cohorts["left_out"] == ""].reset_index(drop=True)


def _program(settings: SurvivalSettings) -> Program:
    return Program(PROGRAM).or_own("tags", settings.stan_programs)


def _fry_slope_prior(settings: SurvivalSettings) -> tuple[float, float]:
    """The median of the prior of `fry_slope`, and its spread as an SD, which is 0 if the slope is fixed."""
    centre, spread = as_normal(settings._priors_in_force()["fry_slope"])
    return centre, 0.0 if settings.fry_slope_sd == 0 else spread


def shared_slopes(info: RiverFacts) -> list[str]:
    """The slopes that apply on the tags' route."""
    return list(slope_terms(info["covariates"], ROUTE, 0, _average(info)))


def _average(info: RiverFacts) -> dict[str, Any]:
    return dict.fromkeys(info["scales"], 0.0) | info["routes"][ROUTE]["average"]


def acoustic_prior(coefficients: np.ndarray, group_sd: np.ndarray) -> AcousticPrior:
    """As JSON values, a normal summary of draws of the upper reaches' intercepts and `shared_slopes`."""
    return {
        "mean": coefficients.mean(axis=0).tolist(),
        "covariance": np.cov(coefficients.T).tolist(),
        "group_variance": (group_sd**2).mean(axis=0).tolist(),
    }


@dataclass(frozen=True)
class TagModel:
    """Cohorts of tags, with a survival fit's `info` and an `acoustic_prior`."""

    cohorts: pd.DataFrame
    info: RiverFacts
    prior: AcousticPrior
    settings: SurvivalSettings

    @property
    def names(self) -> list[str]:
        """The survival coefficients. The last, how the length slope differs for fry, is the tags' alone."""
        return [*UPPER_REACHES, *shared_slopes(self.info), FRY]

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """The data of `tags.stan` that have a row for each cohort, in their first axis."""
        cohorts, info, facts = self.cohorts, self.info, self.info["routes"][ROUTE]
        length, ones = cohorts["fork_length"].to_numpy(), np.ones(len(cohorts))
        values = _average(info)
        if "flow_curve" in facts:
            values["flow"] = flow_term(cohorts["flow_cfs"], facts["flow_curve"])
        if "size" in values:
            values["size"] = (length - info["scales"]["size"][0]) / info["scales"]["size"][1]
        slopes = [*slope_terms(info["covariates"], ROUTE, 0, values).values(), fry_term(length, info)]
        terms = [np.column_stack([value * ones for value in (*own, *slopes)]) for own in np.eye(3)]
        # Recoveries follow the mean survival over release groups, which is less extreme than the median's.
        flattening = np.sqrt(1 + _LOGISTIC_NORMAL * np.array(self.prior["group_variance"]))
        # Each reach's ends, in km above Delta entry, cut to the stretch between the trap and the release.
        trap = self.settings.tags.trap_km
        ends = np.append(np.inf, np.cumsum([0, *facts["later_km"][::-1]])[::-1])
        ends = np.clip(ends, trap, trap + cohorts[["distance_km"]].to_numpy())
        large, flow = np.log(np.maximum(length, SMOLT_MM) / SMOLT_MM), np.log(cohorts["flow_cfs"])
        flow -= flow.mean()
        exposure = cohorts[["marked", "effort", "share_read", "capture_trend"]].prod(axis=1)
        return {
            "terms": np.stack(terms, axis=1) / flattening[:, None],
            "hundreds_km": -np.diff(ends, axis=1) / 100,
            "log_exposure": np.log(exposure.to_numpy()),
            "capture_terms": np.column_stack(
                [cohorts["level_error"], cohorts["slope_error"], ones, large, flow, large * flow]
            ),
            "flood": cohorts["flood"].to_numpy(),
            "departure": np.log(cohorts["capture"] / cohorts["capture_trend"]).to_numpy(),
            "recovered": cohorts["recovered"].to_numpy(int),
        }

    def stan_data(self, without: int | None = None) -> dict[str, Any]:
        """The data of `tags.stan`, lacking one run year if asked."""
        kept = self.cohorts["run_year"].to_numpy(int) != without
        rows = {name: values[kept] for name, values in self.arrays.items()}
        year_of, years = pd.factorize(self.cohorts["run_year"][kept], sort=True)
        priors = self.settings._priors_in_force()
        fry_centre, fry_scale = _fry_slope_prior(self.settings)
        variances, directions = np.linalg.eigh(self.prior["covariance"])  # an edit can make it singular
        data = rows | {
            "n_cohorts": len(year_of),
            "year_of": year_of + 1,
            "n_years": len(years),
            "n_slopes": len(shared_slopes(self.info)),
            "terms": rows["terms"].transpose(1, 0, 2),
            "hundreds_km": rows["hundreds_km"].T,
            "acoustic_mean": np.array(self.prior["mean"]),
            "acoustic_root": directions * np.sqrt(variances.clip(0)),
            "fry_centre": fry_centre,
            "fry_scale": fry_scale,
        }
        stand_ins = _stand_ins(
            fixed=[(_STANDARD, len(self.names)), *((priors[name], 1) for name in _priors.CAPTURE.values())],
            sds=[(priors["year_sd"], 1)],
            sd_of=np.zeros(len(years), int),
        )
        approximation = approximate(partial(_score, data), stand_ins, steps=15)
        return data | priors.data_for(_priors.TAGS) | approximation.stan_data()

    def sample(self, sampler: Sampler, label: str, without: int | None = None) -> Fit:
        """Fits the tags, lacking one run year if asked. `label` seeds the fit."""

        def stacked(draws: stan.Draws) -> stan.Draws:
            shape = *draws["intercept"].shape[:2], -1
            parts = [draws[name].reshape(shape) for name in (*shared, "fry_slope")]
            return draws | {"coefficient": np.concatenate(parts, axis=2)}

        program, settings = _program(self.settings), self.settings
        shared = ["intercept", "slope"] if shared_slopes(self.info) else ["intercept"]
        fit = stan.sample(
            program,
            self.stan_data(without),
            _warmup_for(program, sampler),
            model="survival",
            key=f"{KEY} and coded-wire tags, {label}",
            variables=VARIABLES,
            coords={"coefficient_name": self.names, "capture_term": list(_priors.CAPTURE)},
            derive=([*shared, "fry_slope", *(name for name in VARIABLES if name != "coefficient")], stacked),
        )
        own = _priors.without(_priors.TAGS, "fry_slope", absent=settings.fry_slope_sd == 0)
        record_priors(fit, program, settings._priors_in_force(), own)
        return fit

    def log_expected(self, fit: Fit) -> np.ndarray:
        """`(draws, cohorts)`: the log of the recoveries expected in a year with no effect of its own."""
        return self._log_expected(fit, slice(None))

    def _log_expected(self, fit: Fit, cohorts: np.ndarray | slice) -> np.ndarray:
        data = {name: values[cohorts] for name, values in self.arrays.items()}
        logits = np.einsum("dk,crk->dcr", fit["coefficient"], data["terms"])
        return np.asarray(
            data["log_exposure"]
            + (data["hundreds_km"] * log_expit(logits)).sum(axis=2)
            + fit["capture"] @ data["capture_terms"].T
            - np.outer(fit["bypass"], data["flood"])
            + np.outer(fit["trial_weight"], data["departure"])
        )

    def held_out(self, sampler: Sampler, year: int) -> dict[str, Any]:
        """One row of `check_tags`, from a fit that lacks the year."""
        return self._predicted(self.sample(sampler, f"without {year}", year), year, sampler.seed)

    def _predicted(
        self, fit: Fit, year: int, seed: int, draws: np.ndarray | slice = slice(None)
    ) -> dict[str, Any]:
        refuse_ignored(fit)
        own = self.cohorts["run_year"].to_numpy(int) == year
        cohorts, rng = self.cohorts[own], generator_for(seed, "new year of tags", year)
        year_effect = fit["year_sd"][draws, None] * rng.standard_normal((_CHECK_REPEATS, fit.size, 1))
        mean = np.exp(self._log_expected(fit, own)[draws] + year_effect)
        variance = fit["cohort_cv"][draws, None] ** 2
        totals = rng.poisson(rng.gamma(1 / variance, mean * variance).sum(axis=2))
        exposure = np.exp(self.arrays["log_exposure"][own])
        return dict(zip(("median", "q10", "q90"), np.quantile(totals, [0.5, 0.1, 0.9]), strict=True)) | {
            "run_year": year,
            "marked": round(cohorts["marked"].sum()),
            "recovered": round(cohorts["recovered"].sum()),
            "flow_cfs": np.exp(np.average(np.log(cohorts["flow_cfs"]), weights=exposure)),
            "passed": fit.diagnostics.passed,
        }


def _score(data: Mapping[str, Any], effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A rough gradient and information of the likelihood, for preconditioning; its constants are guesses."""
    years = np.eye(data["year_of"].max())[data["year_of"] - 1]
    linear = np.hstack([data["capture_terms"], years])
    centre = np.append(data["acoustic_mean"], data["fry_centre"])
    root = linalg.block_diag(data["acoustic_root"], data["fry_scale"])
    standard, others = np.split(effects, [len(centre)])
    logits = data["terms"] @ (centre + root @ standard)
    log_survival = (data["hundreds_km"] * log_expit(logits)).sum(axis=0)
    mean = np.exp(
        data["log_exposure"] + log_survival + linear @ others + (data["departure"] - data["flood"]) / 2
    )
    of_survival = np.einsum("rc,rck->ck", data["hundreds_km"] * expit(-logits), data["terms"])
    slopes, damping = np.hstack([of_survival @ root, linear]), 1 + mean / 2
    return slopes.T @ ((data["recovered"] - mean) / damping), (slopes.T * mean / damping) @ slopes


def moved_with(others: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Draws of the parameters that tags do not bear on, once the shared ones go from `before` to `after`.

    Given the shared ones they are as they were, so each moves along its regression on them.
    """
    flat = others.reshape(len(others), -1)
    response = np.linalg.lstsq(before - before.mean(axis=0), flat - flat.mean(axis=0), rcond=None)[0]
    return np.asarray(flat + (after - before) @ response).reshape(others.shape)
