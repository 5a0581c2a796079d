"""A fitted model: labelled draws, their verdict, and what is needed to predict from them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from srjpe.errors import SrjpeError
from srjpe.inference import _drawing, views
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.pointwise import Pointwise, thinned

FIT_COLUMNS = ["model", "key", "engine", "seconds", "max_rhat", "min_ess", "divergences", "passed"]


@dataclass(repr=False)
class Fit:
    """One fit of one model."""

    model: str
    key: str
    """What was fitted: a site, a tributary, a site and year."""
    posterior: xr.Dataset
    """Draws, with `chain` and `draw` as the first two dimensions."""
    diagnostics: Diagnostics
    candidate: str = ""
    """Which variant of the model this is, where several are compared."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The choices that made the fit, as JSON values."""
    info: dict[str, Any] = field(default_factory=dict)
    """What prediction needs beside the draws, such as covariate scales, as JSON values. Each model's
    `_facts.py` gives their type."""
    observations: pd.DataFrame | None = None
    """One row per held-out unit. `label`, `observed`, `predicted`, `lower` and `upper` are the posterior
    predictive check (80%); `elpd` and `pareto_k` are there when the fit was cross-validated."""
    pointwise: Pointwise = field(default_factory=dict)
    """Some draws for each row of `observations`; see `keep_pointwise`."""

    @property
    def name(self) -> str:
        """The key, and the candidate if there is one."""
        return f"{self.key} [{self.candidate}]" if self.candidate else self.key

    @property
    def size(self) -> int:
        """The number of draws, over all chains."""
        return self.posterior.sizes["chain"] * self.posterior.sizes["draw"]

    def __getitem__(self, variable: str) -> np.ndarray:
        """A variable's draws with the chains joined: `(draws, ...)`."""
        values = self.posterior.variables[variable].values
        return values.reshape(self.size, *values.shape[2:])

    def labels(self, dimension: str) -> list[Any]:
        """The labels along a dimension."""
        return list(self.posterior.variables[dimension].values.tolist())

    def keep_pointwise(
        self, replicated: np.ndarray | None = None, log_likelihood: np.ndarray | None = None
    ) -> None:
        """Keeps what ArviZ needs, from arrays shaped `(draws, observations)`.

        `replicated` is the data simulated again from the fit, in the units of `observations["observed"]`.
        """
        self.pointwise = thinned(self.posterior.sizes["chain"], replicated, log_likelihood)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter: `term`, `label`, its median `estimate`, `std_error`, and `lower` to `upper`."""
        return views.tidy_posterior(self.posterior, level)

    def sanity(self) -> pd.DataFrame:
        """Each `check`, whether it `passed`, and the `detail`."""
        return views.verdicts(self.diagnostics, self.observations)

    def plot(self) -> Any:
        """A Matplotlib figure of the observations against their predictions."""
        return _drawing.draw_fit(self)

    def to_arviz(self) -> Any:
        """The fit for `arviz.summary`, `arviz.loo`, `arviz.compare` and the posterior predictive plots."""
        if not self.posterior.sizes:
            raise SrjpeError(f"{self.name} was loaded without its draws. Load it with draws=True.")
        return views.as_arviz(views.arviz_groups(self))

    def __repr__(self) -> str:
        title = f"{self.model} fit: {self.name}"
        if self.observations is not None:
            title += f", {len(self.observations)} observations"
        return views.printed(title, self.tidy(), self.sanity(), list(self.info.get("notes", [])))


Fits = dict[str, Fit]
"""Fits by name."""


def by_name(fits: Iterable[Fit]) -> Fits:
    """Indexes fits by their names."""
    return {fit.name: fit for fit in fits}


def label_draws(
    draws: Mapping[str, np.ndarray], dims: Mapping[str, Sequence[str]], coords: Mapping[str, Sequence[Any]]
) -> xr.Dataset:
    """Labels arrays shaped `(chain, draw, ...)`; `dims` names each one's remaining dimensions."""
    chains, length = next(iter(draws.values())).shape[:2]
    used = {dimension for name in draws for dimension in dims[name]}
    return xr.Dataset(
        {name: (("chain", "draw", *dims[name]), values) for name, values in draws.items()},
        coords={"chain": range(chains), "draw": range(length)}
        | {name: np.asarray(list(labels)) for name, labels in coords.items() if name in used},
    )


def predictive_check(labels: Sequence[Any], observed: np.ndarray, predicted: np.ndarray) -> pd.DataFrame:
    """`Fit.observations` from predictive draws shaped `(draws, units)`."""
    lower, median, upper = np.quantile(predicted, [0.1, 0.5, 0.9], axis=0)
    names = [str(label) for label in labels]
    return pd.DataFrame(
        {"label": names, "observed": observed, "predicted": median, "lower": lower, "upper": upper}
    )


def fit_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """One row of diagnostics per fit."""
    rows = [
        {"model": fit.model, "key": fit.key}
        | {name: getattr(fit.diagnostics, name) for name in FIT_COLUMNS[2:]}
        | {
            "candidate": fit.candidate,
            "retried": fit.diagnostics.retried,
            "problems": "; ".join(fit.diagnostics.problems),
        }
        for fit in fits
    ]
    return pd.DataFrame(rows, columns=[*FIT_COLUMNS, "candidate", "retried", "problems"])


def by_key(fits: Fits) -> dict[str, Fit]:
    """Indexes fits by their keys, where each key has one."""
    return {fit.key: fit for fit in fits.values()}


def only(fits: Fits) -> Fit:
    """The fit of a model that has just one."""
    (fit,) = fits.values()
    return fit
