"""One survival fit from two: with releases grouped by study, and by month."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.seeds import generator_for
from srjpe.models._stated_priors import add_note
from srjpe.models.survival._facts import survival_facts
from srjpe.models.survival.new_group import score_notes


def joint_verdict(first: Diagnostics, second: Diagnostics) -> Diagnostics:
    """The diagnostics of a fit that rests on two."""
    return replace(
        min(first, second, key=lambda each: (each.passed, each.min_ess)),
        max_rhat=max(first.max_rhat, second.max_rhat),
        seconds=first.seconds + second.seconds,
        retried=first.retried or second.retried,
    )


def pool_groupings(study: Fit, month: Fit, seed: int) -> Fit:
    """The draws of both fits, shuffled together; the variable `by_month` tells them apart.

    A study that is left out is scored by the mean of its chance under the two.
    """
    ones = xr.ones_like(month.posterior["intercept"].isel(reach=0, drop=True))
    shared = [
        str(name)
        for name, values in month.posterior.items()
        if name in study.posterior and study.posterior[name].shape == values.shape
    ]
    halves = [
        study.posterior[shared].assign(by_month=0 * ones),
        month.posterior[shared].assign(by_month=ones),
    ]
    order = generator_for(seed, "groupings").permutation(2 * ones.sizes["draw"])
    fit = replace(
        month,
        posterior=xr.concat(halves, "draw").isel(draw=order).assign_coords(draw=range(len(order))),
        diagnostics=joint_verdict(study.diagnostics, month.diagnostics),
        settings=month.settings | {"groups": "both"},
        info=deepcopy(month.info),
    )
    facts = survival_facts(fit)
    if unlike := sorted(set(map(str, [*study.posterior, *month.posterior])) - set(shared)):
        add_note(fit, f"The fit lacks {', '.join(unlike)}, whose size depends on survival.survival_groups.")
        facts["program"]["added"] = [name for name in facts["program"]["added"] if name in shared]
    if "acoustic_prior" in facts:
        priors = [survival_facts(each)["acoustic_prior"] for each in (study, month)]
        means = [prior["mean"] for prior in priors]
        within = np.mean([prior["covariance"] for prior in priors], axis=0)
        facts["acoustic_prior"] = {
            "mean": np.mean(means, axis=0).tolist(),
            "covariance": (within + np.cov(means, rowvar=False, ddof=0)).tolist(),
            "group_variance": np.mean([prior["group_variance"] for prior in priors], axis=0).tolist(),
        }
    if month.observations is not None:
        _pool_scores(fit, study, month)
    return fit


def _pool_scores(fit: Fit, study: Fit, month: Fit) -> None:
    """Gives the pooled `fit` its checks and scores, in place."""

    def both(name: str) -> np.ndarray:
        return np.array([np.concatenate(each.pointwise[name]) for each in (study, month)], float)

    first, second = pd.DataFrame(study.observations), pd.DataFrame(month.observations)
    predicted = np.concatenate(both("posterior_predictive").swapaxes(0, 1))
    fit.observations = predictive_check(
        first["label"].tolist(), first["observed"].to_numpy(), predicted
    ).assign(
        elpd=np.logaddexp(first["elpd"], second["elpd"]) - np.log(2),
        pareto_k=np.maximum(first["pareto_k"], second["pareto_k"]),
        refitted=False,
    )
    fit.keep_pointwise(predicted, np.logaddexp(*both("log_likelihood")) - np.log(2))
    facts = survival_facts(fit)
    notes = [note for note in facts["notes"] if note not in score_notes(second)]
    facts["notes"] = [*notes, *score_notes(fit.observations)]
    facts["elpd_by_grouping"] = {"study": float(first["elpd"].sum()), "month": float(second["elpd"].sum())}
