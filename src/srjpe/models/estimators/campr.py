"""CAMPR (McDonald and Mitchell 2020), on weekly strata, as Korman and others describe it."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.special import expit

from srjpe.data.calendar import FIRST_WEEK_OF_RUN_YEAR
from srjpe.models.estimators.inputs import INTERVAL, Estimate, TrapSeason, UnsupportedError
from srjpe.models.estimators.settings import EstimatorSettings

_AIC_GAIN = 2.0
_WEEKS_PER_PARAMETER = 3
_SHORTEST_GAP_DAYS = 2 / 24


@dataclass(frozen=True)
class _Glm:
    coefficients: np.ndarray
    covariance: np.ndarray
    """Widened by the Pearson dispersion, where that is above 1."""
    aic: float

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The estimate, then `count` draws from its sampling distribution: `(coefficients, 1 + count)`."""
        drawn = rng.multivariate_normal(self.coefficients, self.covariance, count, method="eigh")
        return np.vstack([self.coefficients, drawn]).T


def campr(season: TrapSeason, settings: EstimatorSettings, rng: np.random.Generator) -> Estimate:
    """Efficiency from the season's own trials: their ratio, or a spline through time if there are enough."""
    trials = season.require_trials()
    counts, times, weeks = _outcomes(trials), trials.index.to_numpy(float), np.arange(len(season.weeks))
    pooled = _glm(counts, np.ones((len(trials), 1)))
    if pooled is None:
        raise UnsupportedError("every marked fish was recaptured, so efficiency cannot be modelled")
    predictor = np.repeat(pooled.draws(rng, settings.bootstrap_replicates), len(weeks), axis=0)
    note = "pooled efficiency"
    if len(trials) >= settings.campr_spline_trials:
        size, fit = _stepwise_spline(counts, times)
        if size > 1:
            inside = (weeks >= times.min()) & (weeks <= times.max())
            predictor[inside] = _basis(weeks[inside], times, size) @ fit.draws(
                rng, settings.bootstrap_replicates
            )
            note = f"efficiency spline of {size} terms"
    return _passage(season, expit(predictor), settings, rng, note)


def campr_enhanced(season: TrapSeason, settings: EstimatorSettings, rng: np.random.Generator) -> Estimate:
    """Efficiency from the site's trials in all years: a spline through the season, and covariates."""
    if season.other_trials.empty:
        raise UnsupportedError("needs the site's trials from other years")
    trials, covariates = season.all_trials, {}
    for name, scale in (("flow_cfs", np.log), ("fork_length", np.asarray)):
        recorded = trials[name] > 0
        if recorded.mean() >= 0.8 and (season.covariate(name) > 0).all():
            trials, covariates[name] = trials[recorded], scale
    if len(trials) < settings.campr_spline_trials or trials["recaptured"].sum() == 0:
        raise UnsupportedError(
            f"needs {settings.campr_spline_trials} trial weeks at the site, with recaptures"
        )
    # Weeks count from the start of the run year, unless the season runs across that date.
    first = season.weeks["week"].iloc[0]
    origin = FIRST_WEEK_OF_RUN_YEAR
    if (np.diff((season.weeks["week"] - origin) % 53) < 0).any():
        origin = first
    times, weeks = (((table["week"] - origin) % 53).to_numpy(float) for table in (trials, season.weeks))
    counts = _outcomes(trials)
    size, fit = _stepwise_spline(counts, times)
    design, ahead = _basis(times, times, size), _basis(weeks, times, size)
    chosen: list[str] = []
    while True:
        options = []
        for name in [name for name in covariates if name not in chosen]:
            values = covariates[name](trials[name].to_numpy(float))
            if (wider := _glm(counts, np.column_stack([design, values]))) and wider.aic < fit.aic - _AIC_GAIN:
                options.append((wider, name, values))
        if not options:
            break
        fit, name, values = min(options, key=lambda option: option[0].aic)
        design = np.column_stack([design, values])
        ahead = np.column_stack([ahead, covariates[name](season.covariate(name))])
        chosen.append(name)
    note = f"efficiency from {len(trials)} trials: {' + '.join([f'spline of {size} terms', *chosen])}"
    return _passage(season, expit(ahead @ fit.draws(rng, settings.bootstrap_replicates)), settings, rng, note)


def _outcomes(trials: pd.DataFrame) -> np.ndarray:
    return np.column_stack([trials["recaptured"], trials["released"] - trials["recaptured"]]).astype(float)


def _basis(at: np.ndarray, times: np.ndarray, size: int) -> np.ndarray:
    """`size` B-splines, cubic from four on, with knots at quantiles of `times` and level beyond them."""
    if size == 1:
        return np.ones((len(at), 1))
    degree = min(size - 1, 3)
    knots = np.pad(np.quantile(np.unique(times), np.linspace(0, 1, size - degree + 1)), degree, mode="edge")
    return np.asarray(BSpline.design_matrix(np.clip(at, knots[0], knots[-1]), knots, degree).toarray())


def _glm(response: np.ndarray, design: np.ndarray, exposure: np.ndarray | None = None) -> _Glm | None:
    """A Poisson regression given an exposure, else a binomial one; None if it has no finite estimate."""
    from statsmodels.genmod import families, generalized_linear_model  # takes a second to import

    if np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    family = families.Binomial() if exposure is None else families.Poisson()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = generalized_linear_model.GLM(response, design, family, exposure=exposure)
        try:
            fit = model.fit()
        except ValueError:  # the iterations overflowed
            return None
        dispersion = max(1.0, fit.pearson_chi2 / fit.df_resid) if fit.df_resid else 1.0
        covariance = fit.normalized_cov_params
        # A run of zeros lets a fitted value sink without limit, and its standard error shows it.
        if not fit.converged or not np.einsum("ij,jk,ik->i", design, covariance, design).max() < 25:
            return None
        return _Glm(fit.params, dispersion * covariance, fit.aic)


def _stepwise_spline(
    response: np.ndarray, times: np.ndarray, exposure: np.ndarray | None = None
) -> tuple[int, _Glm]:
    """Adds terms while each lowers AIC by 2. The constant, line, quadratic and cubic are all tried."""
    best = _glm(response, _basis(times, times, 1), exposure)
    if best is None:
        raise UnsupportedError("the counts are too few for its regressions")
    chosen = 1
    for size in range(2, len(np.unique(times)) // _WEEKS_PER_PARAMETER + 1):
        fit = _glm(response, _basis(times, times, size), exposure)
        if fit and fit.aic < best.aic - _AIC_GAIN:
            chosen, best = size, fit
        elif size >= 4:
            break
    return chosen, best


def _passage(
    season: TrapSeason,
    efficiency: np.ndarray,
    settings: EstimatorSettings,
    rng: np.random.Generator,
    note: str,
) -> Estimate:
    """Fills short gaps in the catch from a spline, and divides by `efficiency`: `(weeks, 1 + replicates)`."""
    weeks, sampled, notes = season.weeks, season.sampled, [note]
    days, effort = weeks["days"].to_numpy(), np.where(sampled, weeks["effort"], 0)
    unfished = days * np.clip(1 - effort, 0, 1)
    run = np.cumsum(sampled)
    gap = np.bincount(run, days * ~sampled)[run]
    covered = sampled | ((gap < settings.campr_gap_days) & (run > 0) & (run < run.max()))
    filled = covered & (unfished > _SHORTEST_GAP_DAYS)
    counted = np.where(filled, weeks["catch"].fillna(0), weeks["adjusted"].fillna(0))
    catch = np.repeat(counted[:, None], efficiency.shape[1], axis=1)
    if filled.any():
        times = np.flatnonzero(sampled).astype(float)
        size, fit = _stepwise_spline(weeks["catch"].to_numpy()[sampled], times, (days * effort)[sampled])
        log_rate = _basis(np.flatnonzero(filled), times, size) @ fit.draws(rng, settings.bootstrap_replicates)
        # Where the spline is barely determined, draws could exceed any rate that was ever seen.
        highest = max(np.log((weeks["adjusted"] / days).max()), log_rate[:, 0].max())
        catch[filled] += unfished[filled, None] * np.exp(np.minimum(log_rate, highest))
        notes.append(f"{1 - counted.sum() / catch[:, 0].sum():.0%} of the catch is interpolated")
    passage = catch / efficiency
    totals = passage.sum(axis=0)
    lower, upper = np.quantile(totals[1:], INTERVAL)
    return Estimate(totals[0], lower, upper, np.where(covered, passage[:, 0], np.nan), tuple(notes))
