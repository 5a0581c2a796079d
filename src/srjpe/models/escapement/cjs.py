"""Escapement from a Cormack-Jolly-Seber model with sex and length covariates, as escapeMR estimates it."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, exprel, log_expit

from srjpe.data.carcass.survey import RELEASED, CarcassSurvey
from srjpe.errors import SrjpeError
from srjpe.models.escapement.cjs_likelihood import Likelihood
from srjpe.models.escapement.histories import Histories

EDGE_LOGIT = 7.0
"""A probability within 0.001 of 0 or 1 is at the edge of its range."""


def covariates(survey: CarcassSurvey) -> dict[str, np.ndarray]:
    """The covariates that vary in this survey. Sex is 1 for a female, and length is standardised.

    A missing value takes the mean, so that every model is fitted to the same carcasses.
    """
    found = {}
    for name, values in (("sex", survey.female), ("length", survey.length)):
        known = values[~np.isnan(values)]
        if len(np.unique(known)) > 1:
            filled = np.where(np.isnan(values), known.mean(), values)
            found[name] = filled if name == "sex" else (filled - known.mean()) / known.std(ddof=1)
    return found


class CjsFit:
    """One model, fitted to a survey by maximum likelihood. Survival is over the median interval."""

    def __init__(
        self, survey: CarcassSurvey, survival: Sequence[str] = (), capture: Sequence[str] = ()
    ) -> None:
        self.terms = {"survival": sorted(set(survival))[::-1], "capture": sorted(set(capture))[::-1]}
        available = covariates(survey)
        used = sorted({*survival, *capture})
        if lacking := [name for name in used if name not in available]:
            raise SrjpeError(
                f"The model uses {' and '.join(lacking)}, which is missing or the same for every carcass in "
                f"{survey.name}. Give a covariates file in which it varies, or leave it out of the model."
            )
        columns = np.column_stack([np.ones(len(survey.events)), *(available[name] for name in used)])
        values, group = np.unique(columns, axis=0, return_inverse=True)
        designs = [values[:, [0, *(used.index(name) + 1 for name in names)]] for names in self.terms.values()]
        self.histories = Histories.of(survey, group.ravel())
        self.likelihood = Likelihood(self.histories, survey.intervals / np.median(survey.intervals), *designs)
        self._handled = self._by_period_and_group(self.histories.seen)
        self._released = self._by_period_and_group(self.histories.events == RELEASED)
        self._recorded = self._by_period_and_group(np.ones((len(self.histories.events), 1), bool))

        self._counts = self.histories.counts[:, None]
        self._neutral = np.zeros(sum(design.shape[1] for design in designs))
        maximum = self.likelihood.maximise(self._counts, self._neutral)
        self.coefficients = maximum.coefficients
        self.log_likelihood = float(maximum.log_likelihood[0])
        self.converged = bool(maximum.converged[0])
        self.at_edge = bool(np.abs(self.likelihood.logits(self.coefficients)).max() > EDGE_LOGIT)
        self.escapement = float(self._estimate(self.coefficients, self._counts)["arrivals"].sum())

    @property
    def name(self) -> str:
        """Such as `survival ~ sex + length, capture ~ 1`."""
        return ", ".join(f"{part} ~ {' + '.join(names) or 1}" for part, names in self.terms.items())

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples, with the number of releases as the sample size."""
        size, releases = len(self.coefficients), float((self._released @ self._counts).sum())
        if releases <= size + 1:
            return np.inf
        return -2 * self.log_likelihood + 2 * size * releases / (releases - size - 1)

    def coefficient_table(self) -> pd.DataFrame:
        """Logit-scale estimates. Standard errors are left empty where the likelihood has no peak."""
        information = self.likelihood.evaluate(self.coefficients, self.likelihood.summarise(self._counts))[2][
            0
        ]
        peaked = np.linalg.eigvalsh(information).min() > 1e-4
        labels = {"sex": "female", "length": "length_sd"}
        rows = [
            (part, labels.get(name, name))
            for part, names in self.terms.items()
            for name in ("intercept", *names)
        ]
        return pd.DataFrame(rows, columns=["parameter", "term"]).assign(
            estimate=self.coefficients[:, 0],
            se=np.sqrt(np.diag(np.linalg.inv(information))) if peaked else np.nan,
        )

    def by_period(self) -> dict[str, np.ndarray]:
        """Estimates for each period; probabilities are means over the carcasses with a history."""
        logit_survival, logit_capture = (logits[:, 0] for logits in self.likelihood.logits(self.coefficients))
        survival = expit(logit_survival) ** self.likelihood.intervals[:, None]
        capture = expit(logit_capture)
        weights = (self._recorded @ self._counts)[:, 0]
        released = (self._released @ self._counts).reshape(-1, len(weights))
        tagged = np.zeros_like(released)
        for period, lasting in enumerate(survival):
            tagged[period + 1] = lasting * (tagged[period] * (1 - capture) + released[period])
        estimates = self._estimate(self.coefficients, self._counts)
        return {name: values[:, 0] for name, values in estimates.items()} | {
            "survival": np.append(np.average(survival, axis=1, weights=weights), np.nan),
            "capture": np.full(len(released), np.average(capture, weights=weights)),
            "expected_recaptures": tagged @ capture,
        }

    def refit(self, counts: np.ndarray) -> np.ndarray:
        """The escapement in each replicate: infinite with no recaptures, NaN if the search did not end."""
        # On the flat ground at an edge a search would stop at once, wherever the replicate's peak is.
        start = self._neutral if self.at_edge else self.coefficients[:, 0]
        maximum = self.likelihood.maximise(counts, start)
        escapement = self._estimate(maximum.coefficients, counts)["arrivals"].sum(axis=0)
        recaptures = (self.histories.seen.sum(axis=1) - 1) @ counts
        return np.where(recaptures > 0, np.where(maximum.converged, escapement, np.nan), np.inf)

    def _estimate(self, coefficients: np.ndarray, counts: np.ndarray) -> dict[str, np.ndarray]:
        """Works out each group apart, then sums them. Untagged chops are shared out by the groups' sizes."""
        periods = self.histories.events.shape[1]
        shape = (periods, self.likelihood.groups, counts.shape[1])
        recorded = self._recorded @ counts
        share = recorded / np.maximum(recorded.sum(axis=0), 1)
        handled = (self._handled @ counts).reshape(shape) + counts[-periods:, None] * share
        released = (self._released @ counts).reshape(shape)
        logit_survival, logit_capture = self.likelihood.logits(coefficients)
        lengths, which = np.unique(self.likelihood.intervals, return_inverse=True)
        log_survival = lengths[:, None, None] * log_expit(logit_survival)
        survival, expansion = np.exp(log_survival)[which], (1 / exprel(log_survival))[which]

        present = handled / expit(logit_capture)
        arrivals = np.zeros((periods, counts.shape[1]))
        arrivals[1] = (present[1] * expansion[0]).sum(axis=0)
        entered = present[2:-1] - survival[1:-1] * (present - handled + released)[1:-2]
        arrivals[2:-1] = (entered * expansion[1:-1]).sum(axis=1)
        return {"present": present.sum(axis=1), "arrivals": arrivals}

    def _by_period_and_group(self, members: np.ndarray) -> sparse.csr_array:
        """The matrix that sums counts of histories into `periods * groups` cells."""
        group, groups = self.histories.group, self.likelihood.groups
        row, period = np.nonzero(members & (group >= 0)[:, None])
        cell = period * groups + group[row]
        return sparse.csr_array(
            (np.ones(len(row)), (cell, row)), shape=(members.shape[1] * groups, len(group))
        )


def fit_candidates(survey: CarcassSurvey) -> list[CjsFit]:
    """Every pairing of the survey's covariates on survival and on capture (up to 16), best AICc first."""
    names = list(covariates(survey))
    subsets = [subset for size in range(len(names) + 1) for subset in combinations(names, size)]
    fits = [CjsFit(survey, survival, capture) for survival in subsets for capture in subsets]
    return sorted(fits, key=lambda fit: fit.aicc)
