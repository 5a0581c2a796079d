"""Whether a fit gives what the forecast needs. docs/guides/own-pipeline.md states the same in words."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import srjpe
from srjpe.inference._facts import common_facts
from srjpe.inference._program import Program, ignored_by_prediction
from srjpe.inference.fit import Fit
from srjpe.models.covariates import known_in_advance
from srjpe.models.own_fits import LOG_JUVENILES, _carried, _draws_for, _forecasts_itself
from srjpe.models.pcap._facts import PcapFacts
from srjpe.models.plad._facts import PladFacts
from srjpe.models.rearing._facts import RearingFacts
from srjpe.models.run_timing._facts import InseasonFacts, inseason_facts
from srjpe.models.run_timing.inputs import PEAK_FLOW, Candidate
from srjpe.models.stock_recruit._facts import StockRecruitFacts, covariates_of
from srjpe.models.survival._facts import RiverFacts
from srjpe.models.survival.prediction import own_covariates
from srjpe.project.approval.approvals import MODELS
from srjpe.project.approval.pinning import _HELD_OUT, _forecast_year, _has_seen
from srjpe.project.results import Results, read_stored

_FACTS: dict[str, Any] = {
    **dict.fromkeys(["pcap", "pcap_before_season"], PcapFacts),
    **dict.fromkeys(["survival", "travel_time"], RiverFacts),
    **dict.fromkeys(["stock_recruit", "null_stock_recruit"], StockRecruitFacts),
    **{"plad": PladFacts, "rearing": RearingFacts, "inseason": InseasonFacts},
}
_MOST_LOG_JUVENILES = 25
"""Seventy billion fish. Draws beyond it are counts, and not their logs."""


def ignored_edits(fit: Fit) -> list[str]:
    """Why no forecast can be made from a fit of an edited program, if none can."""
    return [f"the forecast would ignore {line}" for line in ignored_by_prediction(fit)]


def shortcomings(results: Results, model: str, fit: Fit) -> list[str]:
    """All that keeps a fit of the user's own pipeline from standing in for the forecast's fit of `model`."""
    standing = results.run.datasets.get(MODELS[model])
    if standing is None or not standing.path:
        return [f"there is no up-to-date {model} fit for it to stand in for. Use `srjpe run` first"]
    fits = read_stored("fits", results.workspace.root / (standing.replaces or standing).path)
    usual = {one.key: one for one in fits.values()}
    if fit.key not in usual:
        return [f"the forecast has no {model} fit for it to stand in for, only for: {', '.join(usual)}"]
    year = _year(results)
    found = list(_years(model, fit, year))
    if model == "stock_recruit" and _forecasts_itself(fit):
        return [*found, *_own_draws(fit, year)]
    if shape := list(_shape(model, fit, usual[fit.key])):
        other = f"if it is another kind of model, give it the variable {LOG_JUVENILES} instead of those"
        return [*found, *shape, *[other] * (model == "stock_recruit")]
    return [*found, *_covariates(results, model, fit)]


def unknown_values(results: Results, model: str, fit: Fit) -> list[str]:
    """Warnings on the covariates of a user's fit whose values in the forecast year are yet to be given."""
    year = _year(results)
    stated = results.run.parameters.get("forecast", {}).get("conditions", {}).get("covariates") or {}
    if model in ("survival", "travel_time"):
        return [
            f"Warning: {model} holds {name} at its mean until you state it in forecast.conditions.covariates."
            for name in sorted(own_covariates(fit) - set(stated))
        ]
    return [
        f"Warning: {fit.name} has no {name} for {year}, so the forecast will use the null model there, with "
        f"a caution. State it in forecast.conditions.covariates, or add {year} to your pipeline's values, "
        "run it, and approve the new fit."
        for name, values in _carried(fit).items()
        if year is not None and str(year) not in values and name not in stated
    ]


def _year(results: Results) -> int | None:
    return _forecast_year(results.workspace.root, results.run, results.run.datasets)


def _years(model: str, fit: Fit, year: int | None) -> Iterator[str]:
    if model not in _HELD_OUT:
        return
    years = fit.info.get("run_years")
    if not (isinstance(years, list) and all(isinstance(one, int) for one in years)):
        yield 'it lacks info["run_years"], the run years that it was fitted to, as a list of whole numbers'
    elif year is not None:
        scored = () if fit.observations is None else fit.observations.get("label", ())
        if _has_seen(model, fit, year) or str(year) in map(str, scored):
            yield f"it was fitted to {year}, the forecast year. Leave that year out"


def _own_draws(fit: Fit, year: int | None) -> Iterator[str]:
    if fit.posterior[LOG_JUVENILES].dims != ("chain", "draw", "run_year") or "run_year" not in fit.posterior:
        yield f"its {LOG_JUVENILES} needs the dimensions chain, draw and run_year, with the years as labels"
        return
    if year is not None and _draws_for(fit, year) is None:
        yield f"its {LOG_JUVENILES} has no draws for {year}, the forecast year"
    draws = fit[LOG_JUVENILES]
    if not np.isfinite(draws).all() or (np.ptp(draws, axis=0) == 0).any():
        yield f"the draws of its {LOG_JUVENILES} must be finite, and must vary"
    elif (median := np.median(draws, axis=0).max()) > _MOST_LOG_JUVENILES:
        yield f"its {LOG_JUVENILES} has a median of {median:,.0f}. Give the natural log of the number of fish"


@cache
def _packaged_programs() -> set[str]:
    return {Program(path).digest for path in (Path(srjpe.__file__).parent / "models").rglob("*.stan")}


def _shape(model: str, fit: Fit, usual: Fit) -> Iterator[str]:
    """srjpe predicts from any fit of its own programs. Another must look just like the one it replaces."""
    needed = {*_FACTS[model].__required_keys__, *["site"] * (model == "inseason")}
    if lacking := sorted(needed - fit.info.keys()):
        yield f"its info lacks {', '.join(lacking)}"
    if fit.settings.get("program_digest") in _packaged_programs() or "program" in common_facts(fit):
        return
    ours, theirs = (
        {f"{name}[{', '.join(map(str, draws.dims[2:]))}]".removesuffix("[]") for name, draws in one.items()}
        for one in (usual.posterior, fit.posterior)
    )
    if lacking := sorted(ours - theirs):
        yield f"it lacks the variables {', '.join(lacking)}"
    if extra := sorted(theirs - ours):
        yield f"the forecast would ignore its variables {', '.join(extra)}"


def _covariates(results: Results, model: str, fit: Fit) -> Iterator[str]:
    """The forecast must be able to learn each covariate's value in its year."""
    if model in ("stock_recruit", "null_stock_recruit"):
        names = covariates_of(fit)
        if model == "null_stock_recruit" and names:
            yield "it has a covariate, but the null model is for years in which none is known"
        elif lacking := [name for name in names if name not in _carried(fit)]:
            yield (
                f"it does not carry the yearly values of {', '.join(lacking)}. "
                "Add them with srjpe.models.own_fits.with_covariates"
            )
    elif model == "inseason":
        known = set(known_in_advance(results.load("covariates"))["name"])
        for name in Candidate(**inseason_facts(fit)["candidate"]).covariates:
            if name.partition(" ")[0] != PEAK_FLOW and name not in known:
                yield f"the workspace has no covariate {name}. Import it as user_covariates"
    elif model in ("survival", "travel_time"):
        for name in sorted(own_covariates(fit) - set(results.run.parameters["survival"]["covariates"])):
            yield f"a forecast cannot be told its {name}, unless the setting survival.covariates lists it"
