"""A binomial mixed model with effects by year and by release, fitted as lme4 does: Laplace's approximation.

No library that pip installs fits this model by maximum likelihood. Years are independent, so the work is
done on one small matrix per year, and the gradient is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit, gammaln, logit


@dataclass(frozen=True)
class Glmm:
    """A fitted model."""

    coefficients: np.ndarray
    standard_errors: np.ndarray
    year_covariance: np.ndarray
    release_sd: float
    year_effects: dict[int, np.ndarray]
    """Each year's conditional modes."""
    log_likelihood: float
    parameters: int
    aicc: float
    marginal_r2: float
    conditional_r2: float
    converged: bool


class _Laplace:
    """The deviance and its gradient. Arrays are `(years, releases, ...)`, padded with releases of no fish."""

    def __init__(
        self,
        released: np.ndarray,
        recaptured: np.ndarray,
        fixed: np.ndarray,
        by_year: np.ndarray,
        years: np.ndarray,
    ) -> None:
        self.years = np.unique(years)
        rows = [np.flatnonzero(years == year) for year in self.years]

        def padded(values: np.ndarray) -> np.ndarray:
            result = np.zeros((len(rows), max(map(len, rows)), *values.shape[1:]))
            for block, taken in zip(result, rows, strict=True):
                block[: len(taken)] = values[taken]
            return result

        self.released, self.recaptured = padded(released), padded(recaptured)
        self.fixed, self.by_year = padded(fixed), padded(by_year)
        self.identity = np.eye(self.released.shape[1])
        self.lower = np.tril_indices(by_year.shape[1])
        missed = released - recaptured
        self.constant = (gammaln(released + 1) - gammaln(recaptured + 1) - gammaln(missed + 1)).sum()
        self.score = np.zeros(self.released.shape)
        self.start = logit((self.recaptured + 0.5) / (self.released + 1))

    def unpack(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The coefficients, the year effects' Cholesky factor, and the release SD (0 if there is none)."""
        coefficients, entries, rest = np.split(point, np.cumsum([self.fixed.shape[2], len(self.lower[0])]))
        factor = np.zeros((self.by_year.shape[2],) * 2)
        factor[self.lower] = entries
        return coefficients, factor, float(rest.sum())

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        coefficients, factor, release_sd = self.unpack(point)
        loading = self.by_year @ factor
        covariance = loading @ loading.mT + release_sd**2 * self.identity
        mean = self.fixed @ coefficients
        predictor = self.start
        for _ in range(100):  # Newton's method for the conditional modes
            p = expit(predictor)
            weight = self.released * p * (1 - p)
            system = self.identity + weight[..., None] * covariance
            working = weight * (predictor - mean) + self.recaptured - self.released * p
            score = np.linalg.solve(system, working[..., None])[..., 0]
            step = mean + _times(covariance, score) - predictor
            largest = np.abs(step[self.released > 0]).max()
            predictor = predictor + step / max(1.0, largest / 2)
            if largest < 1e-9:
                break
        self.score = score
        fitted = (self.recaptured * predictor - self.released * np.logaddexp(0, predictor)).sum()
        penalty = (score * (predictor - mean)).sum() + np.linalg.slogdet(system)[1].sum()

        inverse = np.linalg.inv(system)
        # The log determinant also moves with the modes, through the weights.
        pull = _times(inverse, np.einsum("yij,yji->yi", covariance, inverse) * weight * (1 - 2 * p))
        by_covariance = inverse * weight[:, None] + (pull - score)[..., None] * score[:, None]
        by_covariance = by_covariance + by_covariance.mT
        gradient = np.concatenate(
            [
                np.einsum("yik,yi->k", self.fixed, pull - 2 * score),
                (self.by_year.mT @ by_covariance @ loading).sum(axis=0)[self.lower],
                [release_sd * np.trace(by_covariance.sum(axis=0))],
            ]
        )
        return float(penalty - 2 * (fitted + self.constant)), gradient[: len(point)]


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def fit_glmm(
    released: np.ndarray,
    recaptured: np.ndarray,
    fixed: np.ndarray,
    by_year: np.ndarray,
    years: np.ndarray,
    release_effect: bool,
) -> Glmm:
    """Fits `logit p = fixed @ coefficients + by_year @ year_effect + release_effect`."""
    deviance = _Laplace(released, recaptured, fixed, by_year, years)
    coefficients = np.linalg.lstsq(fixed, logit((recaptured + 0.5) / (released + 1)))[0]
    spread = 0.3 * np.eye(by_year.shape[1])[deviance.lower]
    start = np.concatenate([coefficients, spread, [0.3] * release_effect])
    best = minimize(deviance, start, jac=True, method="BFGS", options={"gtol": 1e-4})
    hessian = approx_fprime(best.x, lambda point: deviance(point)[1], 1e-5)
    variances = np.diag(np.linalg.pinv((hessian + hessian.T) / 4, rtol=1e-9))[: fixed.shape[1]]
    value, gradient = deviance(best.x)

    coefficients, factor, release_sd = deviance.unpack(best.x)
    covariance = factor @ factor.T
    effects = _times(deviance.by_year.mT, deviance.score) @ covariance
    # Nakagawa and Schielzeth's (2013) R2, in which a release effect is overdispersion and so unexplained.
    fixed_variance = float(np.var(fixed @ coefficients, ddof=1))
    year_variance = float(((by_year @ factor) ** 2).sum(axis=1).mean())
    total = fixed_variance + year_variance + release_sd**2 + np.pi**2 / 3
    size, spare = len(start), len(released) - len(start) - 1
    return Glmm(
        coefficients=coefficients,
        standard_errors=np.sqrt(np.where(variances > 0, variances, np.nan)),
        year_covariance=covariance,
        release_sd=abs(release_sd),
        year_effects=dict(zip(map(int, deviance.years), effects, strict=True)),
        log_likelihood=-value / 2,
        parameters=size,
        aicc=value + 2 * size + 2 * size * (size + 1) / spare if spare > 0 else np.inf,
        marginal_r2=fixed_variance / total,
        conditional_r2=(fixed_variance + year_variance) / total,
        converged=bool(np.abs(gradient).max() < 0.01),
    )
