"""What a stock-recruit fit from a user's own pipeline hands to the forecast.

There are two kinds. One of srjpe's curves carries the yearly values of its covariates, which the workspace
may not have. Any other model carries its own draws of the forecast year's juveniles.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srjpe.errors import SrjpeError
from srjpe.inference._facts import common_facts
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws

__all__ = ["LOG_JUVENILES", "fit_from_draws", "with_covariates"]

LOG_JUVENILES = "log_juveniles"
"""The variable `(chain, draw, run_year)` of a fit that makes its own forecast."""
_VALUES = "covariate_values"
"""The key in `Fit.info` of each covariate's values, by run year as text."""


def with_covariates(fit: Fit, values: Mapping[str, pd.Series]) -> Fit:
    """The fit, carrying the covariates from which it is to forecast. `fit_ricker` does this itself.

    Args:
        fit: A fit of one of srjpe's stock-recruit curves.
        values: By covariate, its values indexed by run year, in the unit in which it was fitted. They should
            include the forecast year.
    """
    carried = {}
    for name, series in values.items():
        known = series[series.notna() & series.index.notna() & ~series.isin([np.inf, -np.inf])]
        carried[name] = {str(int(year)): one for year, one in zip(known.index, known.tolist(), strict=True)}
    return replace(fit, info=fit.info | {_VALUES: carried})


def fit_from_draws(
    log_juveniles: ArrayLike,
    *,
    tributary: str,
    name: str,
    run_year: int,
    fitted_years: Iterable[int],
    elpd: ArrayLike | None = None,
) -> Fit:
    """Any model's forecast, as a stock-recruit fit that can be ranked, approved and forecast from.

    Args:
        log_juveniles: `(chains, draws)`, or `(draws,)` for one chain: the natural log of the spring-run
            juveniles that will pass the tributary's trap in `run_year`, with the year's own process error.
        tributary: As `broods` names it.
        name: The candidate's name in `srjpe compare` and `srjpe approve`.
        run_year: The year that is forecast.
        fitted_years: The run years whose juveniles the model was fitted to.
        elpd: `(fitted_years,)`, the log density of each year's `log_mean` in `broods`, under a fit that
            lacked the year. Without it the fit is listed but not ranked.
    """
    draws, years = np.atleast_2d(np.asarray(log_juveniles, dtype=float)), list(map(int, fitted_years))
    if draws.ndim != 2 or draws.shape[1] < 10:
        raise SrjpeError(f"log_juveniles has the shape {draws.shape}. Give it as (chains, draws).")
    scores = None
    if elpd is not None:
        if np.shape(elpd) != (len(years),):
            raise SrjpeError(f"elpd has the shape {np.shape(elpd)}. Give one score for each of fitted_years.")
        scores = pd.DataFrame({"label": list(map(str, years)), "elpd": np.asarray(elpd, dtype=float)})
    found = {LOG_JUVENILES: draws[:, :, None]}
    return Fit(
        "stock_recruit",
        tributary,
        label_draws(found, {LOG_JUVENILES: ["run_year"]}, {"run_year": [int(run_year)]}),
        diagnose(found, engine="own", seconds=0.0, remedy="run your own sampler for longer"),
        name,
        info={"run_years": years},
        observations=scores,
    )


def _forecasts_itself(fit: Fit) -> bool:
    """A term that was added to srjpe's program is no forecast, whatever its name."""
    program = common_facts(fit).get("program")
    return LOG_JUVENILES in fit.posterior and not (program and LOG_JUVENILES in program["added"])


def _draws_for(fit: Fit, run_year: int | None) -> np.ndarray | None:
    """The `(draws,)` of log juveniles in a run year, if the fit has that year."""
    years = list(map(str, fit.labels("run_year")))
    return fit[LOG_JUVENILES][:, years.index(str(run_year))] if str(run_year) in years else None


def _carried(fit: Fit) -> dict[str, dict[str, float | str]]:
    """By covariate and run year, the values that a fit carries. srjpe's own fits carry none."""
    return dict(fit.info.get(_VALUES, {}))
