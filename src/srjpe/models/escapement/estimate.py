"""Both estimates of a survey's escapement, side by side, with bootstrap intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.carcass.survey import CarcassSurvey
from srjpe.errors import SrjpeError
from srjpe.inference.seeds import generator_for
from srjpe.models.escapement import cautions
from srjpe.models.escapement.cjs import CjsFit, fit_candidates
from srjpe.models.escapement.histories import Histories
from srjpe.models.escapement.jolly_seber import jolly_seber, tally
from srjpe.models.escapement.settings import EscapementSettings

BATCH_CELLS = 8000
"""Groups times replicates in one batch: few enough to stay in the processor's cache."""
MAX_BATCH = 1000
MAX_UNSEEN = 1e12
ADULT_COLUMNS = [
    *("year", "stream", "count", "data_type"),
    *("lower_bound_estimate", "upper_bound_estimate", "confidence_level"),
]


@dataclass(frozen=True)
class Escapement:
    """What a carcass survey says about the number of fish that died in the reach."""

    estimates: pd.DataFrame
    """One row per estimator, `jolly_seber` and `cjs`, with its interval and CV."""
    periods: pd.DataFrame
    """One row per period: the counts, and each estimator's workings."""
    models: pd.DataFrame
    """The CJS models that the survey's covariates allow, by AICc."""
    coefficients: pd.DataFrame
    """Of the CJS model in use."""
    replicates: pd.DataFrame
    """One row per bootstrap replicate, and one column per estimator."""
    cautions: tuple[str, ...]
    """Reasons to doubt the estimates, and what was assumed on reading the survey."""


def estimate_escapement(
    survey: CarcassSurvey, settings: EscapementSettings | None = None, seed: int = 2026
) -> Escapement:
    """Estimates escapement by Jolly-Seber and by CJS."""
    settings = settings or EscapementSettings()
    if not survey.recaptures:
        raise SrjpeError(
            f"No tagged carcass in {survey.name} was found again, so escapement cannot be estimated. It is "
            f"at least the {survey.carcasses:,.0f} handled. Check that the histories include the recaptures."
        )
    candidates = fit_candidates(survey)
    best = next((fit for fit in candidates if fit.converged and not fit.at_edge), None)
    fit = best if settings.select_by_aicc and best else CjsFit(survey, settings.survival, settings.capture)
    periods = _period_table(survey, fit, settings)
    replicates = pd.DataFrame(
        {
            "jolly_seber": _bootstrap_jolly_seber(survey, settings, seed),
            "cjs": _bootstrap_cjs(survey, fit, settings, seed),
        }
    )
    models = {"jolly_seber": "survival ~ period, capture ~ period", "cjs": fit.name}
    estimates = pd.DataFrame(
        {"survey": survey.name, "estimator": name, "estimate": periods[f"{name}_arrivals"].sum()}
        | _summarise(replicates[name].to_numpy(), settings.confidence_level)
        | {"model": model, "carcasses": survey.carcasses, "recaptures": survey.recaptures}
        | {"sparse": cautions.sparse_share(periods) > cautions.MAX_SPARSE_SHARE}
        for name, model in models.items()
    )
    doubts = (
        *cautions.about_survey(survey, periods),
        *cautions.about_model(fit, best or fit, periods),
        *cautions.about_estimates(estimates),
    )
    estimates["lower"] = estimates["lower"].clip(lower=estimates["estimate"].clip(upper=survey.carcasses))
    return Escapement(
        estimates, periods, _model_table(candidates, fit), fit.coefficient_table(), replicates, doubts
    )


def spawner_index(estimates: pd.DataFrame, stream: str, year: int, estimator: str = "cjs") -> pd.DataFrame:
    """One of `Escapement.estimates` as a row of the `adults` table. `year` is the brood year."""
    row = estimates.set_index("estimator").loc[estimator]
    if row["estimate"] < row["carcasses"] or (estimator == "jolly_seber" and row["sparse"]):
        why = (
            "it is below the number handled"
            if row["estimate"] < row["carcasses"]
            else "recaptures are sparse"
        )
        raise SrjpeError(
            f"The {cautions.ESTIMATOR_NAMES[estimator]} estimate cannot serve as a spawner index: {why}. "
            "Try the other estimator."
        )
    if not 0 < row["lower"] <= row["estimate"] <= row["upper"] < np.inf:
        raise SrjpeError(
            f"The {cautions.ESTIMATOR_NAMES[estimator]} estimate cannot serve "
            "as a spawner index: its interval "
            f"({row['lower']:,.0f} to {row['upper']:,.0f}) must be finite, above zero and around the "
            f"estimate ({row['estimate']:,.0f}). Try the other estimator, or a model with fewer covariates."
        )
    count, lower, upper = (round(row[name]) for name in ("estimate", "lower", "upper"))
    values = (year, stream.strip().lower(), count, "carcass_estimate", lower, upper, row["confidence_level"])
    return pd.DataFrame([values], columns=ADULT_COLUMNS)


def _period_table(survey: CarcassSurvey, fit: CjsFit, settings: EscapementSettings) -> pd.DataFrame:
    statistics = tally(fit.histories, fit.histories.counts[:, None])
    workings = jolly_seber(statistics, as_printed=settings.first_interval == "as_printed")
    periods = pd.DataFrame(
        {"period": survey.periods, "interval": np.append(survey.intervals, np.nan)}
        | {name: values[:, 0] for name, values in statistics.items()}
        | {f"jolly_seber_{name}": values[:, 0] for name, values in workings.items()}
        | {f"cjs_{name}": values for name, values in fit.by_period().items()}
    )
    return periods.assign(sparse=cautions.sparse_periods(periods))


def _bootstrap_jolly_seber(survey: CarcassSurvey, settings: EscapementSettings, seed: int) -> np.ndarray:
    histories = Histories.of(survey)
    generator = generator_for(seed, "escapement", "jolly_seber")
    as_printed = settings.first_interval == "as_printed"
    totals = [
        jolly_seber(tally(histories, counts), as_printed=as_printed)["arrivals"].sum(axis=0)
        for counts in histories.resample(settings.replicates, generator, unseen=0, batch=MAX_BATCH)
    ]
    return np.concatenate(totals)


def _bootstrap_cjs(survey: CarcassSurvey, fit: CjsFit, settings: EscapementSettings, seed: int) -> np.ndarray:
    generator = generator_for(seed, "escapement", "cjs")
    unseen = (
        min(fit.escapement - survey.carcasses, MAX_UNSEEN) if settings.cjs_bootstrap == "population" else 0
    )
    batch = int(np.clip(BATCH_CELLS // fit.likelihood.groups, 8, MAX_BATCH))
    batches = fit.histories.resample(settings.replicates, generator, unseen=unseen, batch=batch)
    return np.concatenate([fit.refit(counts) for counts in batches])


def _summarise(replicates: np.ndarray, confidence_level: float) -> dict[str, float]:
    finite = replicates[np.isfinite(replicates)]
    tail = (100 - confidence_level) / 200
    unbounded = np.where(np.isnan(replicates), np.inf, replicates)
    lower, median, upper = np.quantile(unbounded, [tail, 0.5, 1 - tail], method="inverted_cdf")
    mean = finite.mean() if finite.size else np.nan
    return {
        "lower": lower,
        "upper": upper,
        "confidence_level": confidence_level,
        "cv": finite.std(ddof=1) / mean if mean > 0 else np.nan,
        "bootstrap_mean": mean,
        "bootstrap_median": median,
        "replicates": len(replicates),
        "failed_replicates": len(replicates) - len(finite),
    }


def _model_table(candidates: Sequence[CjsFit], used: CjsFit) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "model": fit.name,
            "estimate": fit.escapement,
            "parameters": len(fit.coefficients),
            "log_likelihood": fit.log_likelihood,
            "aicc": fit.aicc,
            "converged": fit.converged,
            "at_edge": fit.at_edge,
            "selected": fit.name == used.name,
        }
        for fit in candidates
    )
    table.insert(5, "delta_aicc", table["aicc"] - table["aicc"].min())
    support = np.exp(-table["delta_aicc"] / 2)
    table.insert(6, "weight", support / support.sum())
    return table
