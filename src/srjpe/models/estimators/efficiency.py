"""Pilger and others' (2019) model of a site's trap efficiency: random structure first, then covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.models.estimators.glmm import Glmm, fit_glmm
from srjpe.models.estimators.inputs import INTERVAL, UnsupportedError
from srjpe.models.estimators.settings import EstimatorSettings

FLOW = "flow_cfs"
RANDOM_STRUCTURES = {
    "year": (False, False),
    "year + flow by year": (True, False),
    "year + release": (False, True),
    "year + flow by year + release": (True, True),
}
"""Whether each has flow slopes by year, and a release effect."""
_MEASURES = ["parameters", "log_likelihood", "aicc", "marginal_r2", "conditional_r2", "converged"]
RANKING_COLUMNS = ["comparison", "fixed", "random", *_MEASURES, "delta_aicc", "weight"]
_LEAST_RECORDED = 0.8
_Terms = tuple[tuple[str, ...], ...]
"""Fixed effects beside the intercept, each the product of the columns it names."""


@dataclass(frozen=True)
class EfficiencyModel:
    """The best model by AICc, and the comparisons that led to it."""

    best: Glmm
    covariates: tuple[str, ...]
    """The best model's, in the order of its coefficients after the intercept."""
    random: str
    scales: dict[str, tuple[bool, float, float]]
    """For each covariate tried: whether it was logged, then its mean and SD."""
    trials: pd.DataFrame
    """Those that were fitted."""
    ranking: pd.DataFrame
    """Every candidate, by `comparison`: `random`, `fixed` or `size_class`."""
    terms: pd.DataFrame
    """Model-averaged standardised coefficients, and variance inflation factors."""
    notes: tuple[str, ...]

    def predict(self, values: Mapping[str, np.ndarray], run_year: int | None = None) -> np.ndarray:
        """Efficiency at `flow_cfs` and other covariates; any that are not given are held at their mean.

        A run year that was not fitted has no year effect.
        """
        given = {
            name: np.nan_to_num(_standardise(values[name], *scale)) if name in values else 0.0
            for name, scale in self.scales.items()
        }
        predictor = np.full(len(values[FLOW]), self.best.coefficients[0])
        for name, coefficient in zip(self.covariates, self.best.coefficients[1:], strict=True):
            predictor = predictor + coefficient * given[name]
        if run_year is not None and run_year in self.best.year_effects:
            intercept, *slope = self.best.year_effects[run_year]
            predictor = predictor + intercept + sum(slope) * given[FLOW]
        return np.asarray(expit(predictor))


def fit_efficiency_model(trials: pd.DataFrame, settings: EstimatorSettings | None = None) -> EfficiencyModel:
    """Selects a GLMM for one site's trials: `run_year, released, recaptured, flow_cfs` and covariates."""
    settings = settings or EstimatorSettings()
    kept, scales, notes = _usable(trials, settings)
    columns = {name: _standardise(kept[name].to_numpy(float), *scale) for name, scale in scales.items()}
    counts = kept[["released", "recaptured"]].to_numpy(float).T
    ones, names = np.ones(len(kept)), list(scales)

    def fit(terms: _Terms, random: str) -> Glmm:
        fixed = np.column_stack(
            [ones, *(np.prod([columns[name] for name in term], axis=0) for term in terms)]
        )
        slopes, release_effect = RANDOM_STRUCTURES[random]
        by_year = np.column_stack([ones, columns[FLOW]] if slopes else [ones])
        return fit_glmm(counts[0], counts[1], fixed, by_year, kept["run_year"].to_numpy(), release_effect)

    everything = tuple(term for order in (1, 2, 3) for term in combinations(names, order))
    structures = _rank(
        "random", {("all interactions", name): fit(everything, name) for name in RANDOM_STRUCTURES}
    )
    random = str(structures["random"].iloc[0])

    subsets = {
        " + ".join(s) or "none": s for size in range(len(names) + 1) for s in combinations(names, size)
    }
    fits = {label: fit(tuple((name,) for name in subset), random) for label, subset in subsets.items()}
    fixed_effects = _rank("fixed", {(label, random): fitted for label, fitted in fits.items()})
    chosen = str(fixed_effects["fixed"].iloc[0])
    rankings = [structures, fixed_effects]

    if "fork_length" in scales:
        size_class = np.digitize(kept["fork_length"], settings.size_classes_mm)
        classes = {f"size class {label}": (size_class == label) * 1.0 for label in np.unique(size_class)[1:]}
        columns |= classes
        sizes: _Terms = tuple((name,) for name in classes)
        by_size: dict[str, _Terms] = {
            FLOW: ((FLOW,),),
            "size_class": sizes,
            f"{FLOW} + size_class": ((FLOW,), *sizes),
            f"{FLOW} * size_class": ((FLOW,), *sizes, *((FLOW, name) for name in classes)),
        }
        if classes:
            candidates = {(label, random): fit(terms, random) for label, terms in by_size.items()}
            rankings.append(_rank("size_class", candidates))

    weighted = [(row.weight, subsets[row.fixed], fits[row.fixed]) for row in fixed_effects.itertuples()]
    terms = pd.DataFrame([_average(name, weighted) for name in ["intercept", *names]])
    correlation = np.atleast_2d(np.corrcoef([columns[name] for name in names]))
    terms["variance_inflation"] = [np.nan, *np.diag(np.linalg.inv(correlation))]
    ranking = pd.concat(rankings, ignore_index=True)
    return EfficiencyModel(fits[chosen], subsets[chosen], random, scales, kept, ranking, terms, tuple(notes))


def _usable(
    trials: pd.DataFrame, settings: EstimatorSettings
) -> tuple[pd.DataFrame, dict[str, tuple[bool, float, float]], list[str]]:
    """The trials that pass the limits, the scales of the covariates they record, and what was left out."""
    limits, notes = settings.efficiency, []
    trials = trials[trials["released"] > 0]
    if FLOW not in trials or not (trials[FLOW] > 0).any():
        raise UnsupportedError("the efficiency model needs the flow during each trial")

    def keep(table: pd.DataFrame, rows: pd.Series, why: str) -> pd.DataFrame:
        if not rows.all():
            notes.append(f"{(~rows).sum()} trials left out {why}")
        return table[rows]

    efficient = trials["recaptured"] >= limits.min_efficiency * trials["released"]
    kept = keep(trials, efficient, f"for recapturing under {100 * limits.min_efficiency:g}%")
    logged = {}
    for name in dict.fromkeys([FLOW, *limits.covariates]):
        log = name == FLOW or name in limits.log_covariates
        values = kept[name].astype(float) if name in kept else pd.Series(np.nan, kept.index)
        recorded = values > 0 if log else values.notna()
        if name == FLOW or recorded.mean() >= _LEAST_RECORDED:
            kept, logged[name] = keep(kept, recorded, f"for lack of {name}"), log
        else:
            notes.append(f"{name} not tried: too few trials record it")
    enough = kept.groupby("run_year")["released"].transform("size") >= limits.min_trials_per_year
    kept = keep(kept, enough, f"in years with under {limits.min_trials_per_year}")
    if (years := kept["run_year"].nunique()) < limits.min_years:
        raise UnsupportedError(
            f"the efficiency model needs {limits.min_years} years with {limits.min_trials_per_year} trial "
            f"weeks that recaptured {100 * limits.min_efficiency:g}% or more; there are {years}"
        )
    scales = {}
    for name, log in logged.items():
        values = np.log(kept[name].astype(float)) if log else kept[name].astype(float)
        if values.nunique() > 1:
            scales[name] = (log, float(values.mean()), float(values.std()))
        elif name == FLOW:
            raise UnsupportedError("the efficiency model needs trials at different flows")
        else:
            notes.append(f"{name} not tried: it does not vary")
    return kept.reset_index(drop=True), scales, notes


def _standardise(values: np.ndarray, log: bool, mean: float, sd: float) -> np.ndarray:
    return np.asarray(((np.log(np.where(values > 0, values, np.nan)) if log else values) - mean) / sd)


def _rank(comparison: str, fits: Mapping[tuple[str, str], Glmm]) -> pd.DataFrame:
    """Candidates, best first. One that did not converge comes last, with no weight."""
    table = pd.DataFrame(
        {"comparison": comparison, "fixed": fixed, "random": random}
        | {name: getattr(fit, name) for name in _MEASURES}
        for (fixed, random), fit in fits.items()
    )
    aicc = table["aicc"].where(table["converged"], np.inf)
    if not np.isfinite(aicc).any():
        raise UnsupportedError("the efficiency model could not be fitted: too few trials for its covariates")
    table["delta_aicc"] = aicc - aicc.min()
    table["weight"] = np.exp(-table["delta_aicc"] / 2) / np.exp(-table["delta_aicc"] / 2).sum()
    return table.sort_values("delta_aicc", kind="stable", ignore_index=True)


def _average(term: str, models: Sequence[tuple[float, tuple[str, ...], Glmm]]) -> dict[str, object]:
    """A coefficient averaged by Akaike weight, as 0 in the models without it."""
    from scipy.stats import norm  # slow to import

    rows = []
    for weight, subset, fit in models:
        terms = ["intercept", *subset]
        if weight > 0 and term in terms:
            rows.append((weight, fit.coefficients[terms.index(term)], fit.standard_errors[terms.index(term)]))
        else:
            rows.append((weight, 0.0, 0.0))
    weights, values, errors = np.array(rows).T
    mean = weights @ values
    lower, upper = mean + norm.ppf(INTERVAL) * np.sqrt(weights @ (errors**2 + (values - mean) ** 2))
    return {"term": term, "estimate": mean, "lower": lower, "upper": upper}
