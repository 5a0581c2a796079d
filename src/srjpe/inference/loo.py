"""Leave-one-out cross-validation and the choice between candidates."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from srjpe.inference.fit import Fit

MAX_PARETO_K = 0.7
COMPARISON_COLUMNS = [
    *("model", "key", "covariate", "n", "elpd_loo", "se", "elpd_diff", "se_diff", "selected"),
    *("rank", "complexity", "passed", "note"),
]


def log_mean_exp(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The log of the mean of `exp(values)`."""
    return np.asarray(logsumexp(values, axis=axis) - np.log(values.shape[axis]))


def psis_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log weights `(draws, units)` that remove each unit from a posterior, and each one's Pareto k."""
    from arviz_stats.base import array_stats  # takes a second to import

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        weights, pareto_k = array_stats.psislw(np.ascontiguousarray(log_likelihood.T))
    return weights.T, np.nan_to_num(pareto_k, nan=np.inf)


def leave_one_out(log_likelihood: np.ndarray, refit: Callable[[int], float] | None = None) -> pd.DataFrame:
    """Each unit's `elpd` and `pareto_k`, by PSIS (Vehtari, Gelman and Gabry 2017).

    `log_likelihood` is `(draws, units)`, with each unit's own random effect integrated out. Where Pareto k
    is too high, `refit(unit)` gives the exact log predictive density and `refitted` is true.
    """
    weights, pareto_k = psis_weights(log_likelihood)
    elpd = logsumexp(weights + log_likelihood, axis=0)
    refitted = (pareto_k > MAX_PARETO_K) & (refit is not None)
    if refit is not None:
        elpd[refitted] = [refit(int(unit)) for unit in np.flatnonzero(refitted)]
    return pd.DataFrame({"elpd": elpd, "pareto_k": pareto_k, "refitted": refitted})


def standard_error(pointwise: np.ndarray) -> float:
    """The standard error of a sum of pointwise scores."""
    return float(np.sqrt(len(pointwise) * np.var(pointwise, ddof=1))) if len(pointwise) > 1 else np.nan


def compare(candidates: Sequence[Fit]) -> pd.DataFrame:
    """Ranks the candidates for one model and key, and selects one.

    They must have been scored on the same observations. The simplest (by `info["complexity"]`) within one
    standard error of the best is selected; one that failed its diagnostics only if all did.
    """
    scores = []
    for fit in candidates:
        if fit.observations is None or "elpd" not in fit.observations:
            raise ValueError(f"{fit.name} was not cross-validated")
        scores.append(fit.observations.set_index("label")["elpd"])
    if not all(score.index.equals(scores[0].index) for score in scores):
        raise ValueError(f"the candidates for {candidates[0].key} were scored on different observations")
    pointwise = np.array(scores)
    total = pointwise.sum(axis=1)
    passed = np.array([fit.diagnostics.passed for fit in candidates])
    eligible = passed if passed.any() else ~passed
    best = int(np.where(eligible, total, -np.inf).argmax())
    table = pd.DataFrame(
        {
            "model": candidates[0].model,
            "key": candidates[0].key,
            "covariate": [fit.candidate for fit in candidates],
            "n": pointwise.shape[1],
            "elpd_loo": total,
            "se": [standard_error(row) for row in pointwise],
            "elpd_diff": total - total[best],
            "se_diff": [standard_error(row - pointwise[best]) for row in pointwise],
            "complexity": [fit.info.get("complexity", 0) for fit in candidates],
            "passed": passed,
            "note": np.where(passed, "", "failed its diagnostics").astype(object),
        }
    )
    close = table[eligible & ~(table["elpd_diff"] < -table["se_diff"])]
    chosen = close.sort_values(["complexity", "elpd_loo"], ascending=[True, False]).index[0]
    table["selected"] = table.index == chosen
    if chosen != best:
        table.loc[chosen, "note"] = (
            f"simpler than the best ({candidates[best].candidate}) and within one standard error of it"
        )
    table = table.sort_values("elpd_loo", ascending=False, ignore_index=True)
    return table.assign(rank=table.index + 1)[COMPARISON_COLUMNS]


def comparison_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """`compare` for each model and key among the fits that were cross-validated."""
    groups = defaultdict(list)
    for fit in fits:
        if fit.observations is not None and "elpd" in fit.observations:
            groups[fit.model, fit.key].append(fit)
    tables = [compare(group) for group in groups.values()]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COMPARISON_COLUMNS)


def select(fits: Iterable[Fit]) -> list[Fit]:
    """The candidate that `compare` selects for each model and key."""
    fits = list(fits)
    table = comparison_table(fits)
    chosen = set(
        table.loc[table["selected"].astype(bool), ["model", "key", "covariate"]].itertuples(index=False)
    )
    return [fit for fit in fits if (fit.model, fit.key, fit.candidate) in chosen]
