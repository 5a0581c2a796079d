"""Leave-one-out cross-validation and the choice between candidates."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri, logsumexp

from srjpe.inference._facts import common_facts
from srjpe.inference.fit import Fit

MAX_PARETO_K = 0.7
FALSE_SELECTION = 0.05
"""The chance, were every rival of a simpler model useless, that a search should still prefer one."""
COMPARISON_COLUMNS = [
    *("model", "key", "covariate", "n", "elpd_loo", "se", "elpd_diff", "se_diff", "selected"),
    *("rank", "complexity", "passed", "note"),
]


def log_mean_exp(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The log of the mean of `exp(values)`."""
    return np.asarray(logsumexp(values, axis=axis) - np.log(values.shape[axis]))


def psis_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log weights `(draws, units)` that remove each unit from a posterior, and each one's Pareto k."""
    import scipy.stats  # noqa: F401  # first and whole, as other threads import it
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


def search_margin(rivals: int, observations: int) -> float:
    """The gain in elpd that the best of some useless `rivals` seldom reaches by luck.

    It is the gain in log likelihood of a regression's third term whose F test just passes with Bonferroni's
    correction, less the 1 that cross-validation charges for a term. A single rival has no margin.
    """
    if rivals < 2:
        return 0.0
    spare = max(observations - 3, 1)
    ratio = fdtri(1, spare, 1 - FALSE_SELECTION / rivals)
    return float(observations / 2 * np.log1p(ratio / spare) - 1)


def compare(candidates: Sequence[Fit]) -> pd.DataFrame:
    """Ranks the candidates for one model and key, and selects one.

    They must have been scored on the same observations. The simplest (by `info["complexity"]`) is selected
    of those that trail the best by no more than one standard error, or than the `search_margin` of their more
    complex rivals. One that failed its diagnostics is selected only if all did.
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
            "complexity": [common_facts(fit).get("complexity", 0) for fit in candidates],
            "passed": passed,
            "note": np.where(passed, "", "failed its diagnostics").astype(object),
        }
    )
    rivals = [int((table["complexity"][eligible] > own).sum()) for own in table["complexity"]]
    margin = np.array([search_margin(count, pointwise.shape[1]) for count in rivals])
    within_error = ~(table["elpd_diff"] < -table["se_diff"])
    close = table[eligible & (within_error | (table["elpd_diff"] >= -margin))]
    chosen = close.sort_values(["complexity", "elpd_loo"], ascending=[True, False]).index[0]
    table["selected"] = table.index == chosen
    if chosen != best:
        table.loc[chosen, "note"] = f"simpler than the best ({candidates[best].candidate})" + (
            " and within one standard error of it"
            if within_error[chosen]
            else f", whose lead is under the {margin[chosen]:.1f} that luck can give one of {rivals[chosen]}"
        )
    for row, fit in enumerate(candidates):
        if caveat := fit.settings.get("caveat"):
            table.loc[row, "note"] = "; ".join(filter(None, [table.loc[row, "note"], caveat]))
    table = table.sort_values("elpd_loo", ascending=False, ignore_index=True)
    return table.assign(rank=table.index + 1)[COMPARISON_COLUMNS]


def verdict(score: Mapping[Any, Any]) -> str:
    """A few words on one row of `compare`'s table."""
    if not score["passed"]:
        return "selected, but failed" if score["selected"] else "failed its diagnostics"
    if score["selected"]:
        return "selected"
    if score["elpd_diff"] == 0:
        return "best, but not clearly"
    return "worse than the best" if score["elpd_diff"] < -score["se_diff"] else "close to the best"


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
