"""The average of one tributary's candidates, by their stacking weights, as one fit."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from srjpe.errors import SrjpeError
from srjpe.inference._stacking import stacking_weights
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.stock_recruit._facts import Coding, Part, stock_recruit_facts
from srjpe.models.stock_recruit.fitting import _check_predictions

STACKED = "stacked"
_LEAST_WEIGHT = 0.01
"""A candidate with less would have too few draws to predict from."""


def _weighted(candidates: Sequence[Fit]) -> list[tuple[float, Fit]]:
    """Those that count, heaviest first. One that failed its diagnostics counts only if all did."""
    eligible = [fit for fit in candidates if fit.diagnostics.passed] or list(candidates)
    scores = [fit.observations["elpd"] for fit in eligible if fit.observations is not None]
    weights = stacking_weights(np.array(scores))
    weights = np.where(weights >= min(_LEAST_WEIGHT, weights.max()), weights, 0)
    pairs = zip((weights / weights.sum()).tolist(), eligible, strict=True)
    return sorted((pair for pair in pairs if pair[0]), key=lambda pair: -pair[0])


def _mixed(parts: Sequence[tuple[float, Fit]], terms: list[str], rng: np.random.Generator) -> xr.Dataset:
    """Each draw is one candidate's, and has 0 for the terms of the others."""
    length = parts[0][1].posterior.sizes["draw"]
    counts = np.maximum(np.rint([weight * length for weight, _ in parts]), 1).astype(int)
    counts[0] += length - counts.sum()
    pieces, first = [], 0
    for place, ((_, fit), count) in enumerate(zip(parts, counts, strict=True)):
        own = fit.posterior.isel(draw=np.arange(count) * length // count)
        own = own.assign_coords(term=np.arange(first, first := first + own.sizes["term"]))
        own = own.reindex(term=range(len(terms)), fill_value=0.0)
        pieces.append(own.assign(part=xr.full_like(own["density"], place)))
    try:
        mixed = xr.concat(pieces, "draw", join="exact")
    except ValueError:
        raise SrjpeError(
            "The candidates cannot be stacked, since a parameter that you added differs in size among "
            "them. Give it the size K, or set stock_recruit.covariate to best."
        ) from None
    return mixed.isel(draw=rng.permutation(length)).assign_coords(draw=range(length), term=np.asarray(terms))


def stack(candidates: Sequence[Fit], broods: pd.DataFrame, values: Mapping[str, pd.Series], seed: int) -> Fit:
    """The scored candidates of one tributary, as a mixture.

    It has no leave-one-out score, since its weights were chosen by those scores. The hindcast tests it.

    Args:
        candidates: Fitted to the same `broods`.
        broods: As `fit_ricker` takes them.
        values: Each of their covariates, by run year.
        seed: Fixes the order of the draws.
    """
    parts = _weighted(candidates)
    heaviest = parts[0][1]
    listed = [Part(name=fit.candidate, weight=weight, coding=fit.info["coding"]) for weight, fit in parts]
    terms = [
        term if term == part["name"] else f"{part['name']}: {term}"
        for part in listed
        for term in part["coding"]["terms"]
    ]
    facts = deepcopy(stock_recruit_facts(heaviest))
    facts.pop("covariate", None)
    facts["parts"], facts["coding"] = listed, Coding(terms=terms, centre=[], variance=[])
    facts["complexity"] = sum(weight * fit.info["complexity"] for weight, fit in parts)
    facts["years_without_covariate"] = max(fit.info["years_without_covariate"] for _, fit in parts)
    shares = ", ".join(f"{weight:.0%} {fit.candidate}" for weight, fit in parts)
    facts["notes"] = [f"The stacking weights are {shares}", *facts.get("notes", [])]
    verdicts = [fit.diagnostics for _, fit in parts]
    worst = min(verdicts, key=lambda one: (one.passed, one.min_ess))
    worst = replace(
        worst, max_rhat=max(one.max_rhat for one in verdicts), seconds=sum(one.seconds for one in verdicts)
    )
    weights = {fit.candidate: round(weight, 3) for weight, fit in parts}
    settings = heaviest.settings | {"covariate": STACKED, "weights": weights}
    posterior = _mixed(parts, terms, generator_for(seed, STACKED, heaviest.key))
    fit = Fit("stock_recruit", heaviest.key, posterior, worst, STACKED, settings, dict(facts))
    cells = [{name: own.get(year) for name, own in values.items()} for year in broods["run_year"]]
    fit.keep_pointwise(_check_predictions(fit, broods.assign(covariate=cells), seed))
    return fit
