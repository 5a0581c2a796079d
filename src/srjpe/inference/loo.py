"""Leave-one-out cross-validation and the choice between candidates."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtri, logsumexp

from srjpe.inference._facts import common_facts
from srjpe.inference._program import ignored_by_prediction
from srjpe.inference._stacking import stacking_weights
from srjpe.inference.fit import Fit

MAX_PARETO_K = 0.7
FALSE_SELECTION = 0.05
"""The chance, were every rival of a simpler model useless, that a search should still prefer one."""
COMPARISON_COLUMNS = [
    *("model", "key", "covariate", "n", "elpd_loo", "se", "elpd_diff", "se_diff", "selected"),
    *("rank", "complexity", "passed", "note", "stacking_weight"),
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


def _is_scored(fit: Fit) -> bool:
    """Whether every held-out unit has a score."""
    if fit.observations is None or not {"label", "elpd"} <= set(fit.observations):
        return False
    return len(fit.observations) > 0 and bool((fit.observations["elpd"].astype(float) < np.inf).all())


def _noted(note: str, fit: Fit) -> str:
    """A note on a fit's score, with all else that the reader of a comparison should know of the fit."""
    program = common_facts(fit).get("program")
    edited = program and f"from the edited program {program['file']}"
    return "; ".join(filter(None, [note, fit.settings.get("caveat"), edited]))


def compare(candidates: Sequence[Fit]) -> pd.DataFrame:
    """Ranks the candidates for one model and key, and selects one.

    They must have been scored on the same observations. The simplest (by `info["complexity"]`) is selected
    of those that trail the best by no more than one standard error, or than the `search_margin` of their more
    complex rivals. One that failed its diagnostics is selected only if all did.

    `stacking_weight` is each one's share of the mixture that predicts best. It has no such preference for
    the simple, and is 0 for a fit that could not be selected because it failed.
    """
    scores = []
    for fit in candidates:
        if fit.observations is None or not _is_scored(fit):
            raise ValueError(f"{fit.name} was not cross-validated")
        scores.append(fit.observations.set_index("label")["elpd"])
    if not all(score.index.equals(scores[0].index) for score in scores):
        raise ValueError(f"the candidates for {candidates[0].key} were scored on different observations")
    pointwise = np.array(scores)
    total = pointwise.sum(axis=1)
    passed = np.array([fit.diagnostics.passed for fit in candidates])
    eligible = passed if passed.any() else ~passed
    best = int(np.where(eligible, total, -np.inf).argmax())
    weights = np.zeros(len(candidates))
    weights[eligible] = stacking_weights(pointwise[eligible])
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
            "stacking_weight": weights,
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
    table["note"] = [_noted(note, fit) for note, fit in zip(table["note"], candidates, strict=True)]
    table = table.sort_values("elpd_loo", ascending=False, ignore_index=True)
    return table.assign(rank=table.index + 1)[COMPARISON_COLUMNS]


def verdict(score: Mapping[Any, Any]) -> str:
    """A few words on one row of `compare`'s table."""
    if score.get("n") == 0:
        return "not scored"
    if not score["passed"]:
        return "selected, but failed" if score["selected"] else "failed its diagnostics"
    if score["selected"]:
        return "selected"
    if score["elpd_diff"] == 0:
        return "best, but not clearly"
    return "worse than the best" if score["elpd_diff"] < -score["se_diff"] else "close to the best"


def _unscored_rows(fits: Sequence[Fit], ranked: int) -> pd.DataFrame:
    """Rows for fits that have no score, after the `ranked` that have. With none, the simplest is selected."""
    rows = []
    in_order = sorted(
        fits, key=lambda fit: (not fit.diagnostics.passed, common_facts(fit).get("complexity", 0))
    )
    for rank, fit in enumerate(in_order, start=ranked + 1):
        why = "prediction would ignore an edit" if ignored_by_prediction(fit) else "it lacks held-out scores"
        rows.append(
            {"model": fit.model, "key": fit.key, "covariate": fit.candidate, "n": 0, "selected": rank == 1}
            | {"rank": rank, "complexity": common_facts(fit).get("complexity", 0)}
            | {"passed": fit.diagnostics.passed, "note": _noted(f"not scored, because {why}", fit)}
        )
    return pd.DataFrame(rows).reindex(columns=COMPARISON_COLUMNS)


def comparison_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """`compare` for each model and key among the fits that were cross-validated.

    A fit with no score comes last, with `n` of 0 and the reason, if it has scored rivals or an edit to its
    program kept it from being scored. Models that are never cross-validated are left out.
    """
    groups = defaultdict(list)
    for fit in fits:
        groups[fit.model, fit.key].append(fit)
    tables = []
    for group in groups.values():
        scored, unscored = list(filter(_is_scored, group)), [fit for fit in group if not _is_scored(fit)]
        if scored:
            tables.append(compare(scored))
        if unscored and (scored or any(map(ignored_by_prediction, unscored))):
            tables.append(_unscored_rows(unscored, len(scored)))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COMPARISON_COLUMNS)


def select(fits: Iterable[Fit]) -> list[Fit]:
    """The candidate that `compare` selects for each model and key."""
    fits = list(fits)
    table = comparison_table(fits)
    chosen = set(
        table.loc[table["selected"].astype(bool), ["model", "key", "covariate"]].itertuples(index=False)
    )
    return [fit for fit in fits if (fit.model, fit.key, fit.candidate) in chosen]
