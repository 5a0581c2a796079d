"""The forecast from spawners, where the stock-recruit fit came from a user's own pipeline."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._facts import PIPELINE
from srjpe.inference.fit import Fit
from srjpe.models.covariates import COLUMNS
from srjpe.models.forecast.settings import Conditions
from srjpe.models.own_fits import _carried, _draws_for, _forecasts_itself

if TYPE_CHECKING:
    from srjpe.models.forecast._from_spawners import FromSpawners

_Part = tuple[dict[str, Any], list[str], list[Fit]]
"""Columns, notes, and the fits that they came from."""
_Predict = Callable[["FromSpawners", str, int | None, Conditions], _Part]


def carried_names(fits: Iterable[Fit]) -> set[str]:
    """The covariates that these fits bring with them, and that a forecast may therefore state."""
    return {name for fit in fits if PIPELINE in fit.settings for name in _carried(fit)}


def _covariate_table(fit: Fit) -> pd.DataFrame:
    """A fit's own values, in the form of the workspace's `covariates`."""
    rows = [
        {"name": name, "run_year": int(year), "level" if isinstance(value, str) else "value": value}
        for name, by_year in _carried(fit).items()
        for year, value in by_year.items()
    ]
    table = pd.DataFrame(rows).reindex(columns=COLUMNS)
    return table.assign(tributary=fit.key, in_advance=True, own=True, value=table["value"].astype(float))


def predict_with_own(
    usual: _Predict, models: "FromSpawners", tributary: str, run_year: int | None, conditions: Conditions
) -> _Part:
    """What `usual` predicts for a run year, or for the average year, with all that a user's fit carries.

    Its covariates are never looked up in the workspace, where the same name may be in another unit.
    """
    fit = models.stock_recruit.get(tributary)
    if fit is None or not (_forecasts_itself(fit) or PIPELINE in fit.settings):
        return usual(models, tributary, run_year, conditions)
    if run_year in fit.info["run_years"]:
        raise SrjpeError(
            f"The stock_recruit fit {fit.name} was fitted to run year {run_year}, so a forecast of "
            f"{run_year} from it would already know the answer. Approve one that was fitted without it."
        )
    if not _forecasts_itself(fit):
        return usual(replace(models, covariates=_covariate_table(fit)), tributary, run_year, conditions)
    null = replace(models, stock_recruit=models.null_stock_recruit)
    columns, notes, fits = usual(null, tributary, run_year, conditions)
    if (draws := _draws_for(fit, run_year)) is None:
        lacking = f"{fit.candidate} has no draws for {run_year or 'an average year'}"
        return columns, [f"{lacking}: the null stock-recruit model stands in", *notes], fits
    own = {"prior_mean": float(draws.mean()), "prior_sd": float(draws.std()), "covariate": fit.candidate}
    return columns | own, [], [fit]
