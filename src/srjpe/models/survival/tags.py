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
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.survival._facts import AcousticPrior, RiverFacts
from srjpe.models.survival.design import fry_term, slope_terms
from srjpe.models.survival.flows import flow_term
from srjpe.models.survival.preconditioning import Priors, approximate, with_short_warmup
from srjpe.models.survival.river import DELTA_ENTRY, KEY, REACHES
from srjpe.models.survival.settings import SurvivalSettings

PROGRAM = Path(__file__).with_name("tags.stan")
ROUTE = "sacramento"
UPPER_REACHES = [REACHES[ROUTE][position] for position in range(DELTA_ENTRY + 1)]
FRY = "fry"
SMOLT_MM = 75
"""Smaller fish grow on the way, and reach the trap at about this length."""
CAPTURE_PRIORS = {
    "error in the trials' level": (0.0, 1.0),
    "error in the trials' flow slope": (0.0, 1.0),
    "hatchery fish": (-0.5, 1.0),
    "length": (0.0, 1.0),
    "flow": (0.0, 1.0),
    "length x flow": (0.0, 2.0),
}
"""The prior mean and SD of each way that the tags' log capture probability may depart from the trials'."""
VARIABLES = {
    "coefficient": ["coefficient_name"],
    "capture": ["capture_term"],
    **{name: [] for name in ("bypass", "trial_weight", "year_sd", "cohort_cv")},
}
_LOGISTIC_NORMAL = 0.346
"""The mean of `inv_logit(eta + u)` is near `inv_logit(eta / sqrt(1 + this * variance of u))`."""
_YEAR_SD = 0.5
"""The prior median of the SD among years."""
_CHECK_REPEATS = 4


def usable(cohorts: pd.DataFrame | None) -> pd.DataFrame:
    """The cohorts that are not left out."""
    return pd.DataFrame() if cohorts is None else cohorts[cohorts["left_out"] == ""].reset_index(drop=True)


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
        data = rows | {
            "n_cohorts": len(year_of),
            "year_of": year_of + 1,
            "n_coefficients": len(self.names),
            "terms": rows["terms"].transpose(1, 0, 2),
            "hundreds_km": rows["hundreds_km"].T,
            "acoustic_mean": np.append(self.prior["mean"], 0),
            "acoustic_root": linalg.block_diag(
                np.linalg.cholesky(self.prior["covariance"]), self.settings.fry_slope_sd
            ),
        }
        mean, sd = np.transpose([(0.0, 1.0)] * len(self.names) + list(CAPTURE_PRIORS.values()))
        priors = Priors(mean, sd, np.array([_YEAR_SD]), np.zeros(len(years), int))
        return data | approximate(partial(_score, data), priors, steps=15).stan_data()

    def sample(self, sampler: Sampler, label: str, without: int | None = None) -> Fit:
        """Fits the tags."""
        return stan.sample(
            PROGRAM,
            self.stan_data(without),
            with_short_warmup(sampler),
            model="survival",
            key=f"{KEY} and coded-wire tags, {label}",
            variables=VARIABLES,
            coords={"coefficient_name": self.names, "capture_term": list(CAPTURE_PRIORS)},
        )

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
    standard, others = np.split(effects, [data["n_coefficients"]])
    logits = data["terms"] @ (data["acoustic_mean"] + data["acoustic_root"] @ standard)
    log_survival = (data["hundreds_km"] * log_expit(logits)).sum(axis=0)
    mean = np.exp(
        data["log_exposure"] + log_survival + linear @ others + (data["departure"] - data["flood"]) / 2
    )
    of_survival = np.einsum("rc,rck->ck", data["hundreds_km"] * expit(-logits), data["terms"])
    slopes, damping = np.hstack([of_survival @ data["acoustic_root"], linear]), 1 + mean / 2
    return slopes.T @ ((data["recovered"] - mean) / damping), (slopes.T * mean / damping) @ slopes


def moved_with(others: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Draws of the parameters that tags do not bear on, once the shared ones go from `before` to `after`.

    Given the shared ones they are as they were, so each moves along its regression on them.
    """
    flat = others.reshape(len(others), -1)
    response = np.linalg.lstsq(before - before.mean(axis=0), flat - flat.mean(axis=0), rcond=None)[0]
    return np.asarray(flat + (after - before) @ response).reshape(others.shape)
