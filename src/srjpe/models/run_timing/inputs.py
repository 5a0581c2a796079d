"""The settings and data of the timing models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year
from srjpe.errors import SrjpeError
from srjpe.inference._priors import Priors, on
from srjpe.models._forecast_dates import USUAL_DATES
from srjpe.models.abundance._closed import LOG_NO_FISH
from srjpe.models.covariates import known_in_advance, values_of

PEAK_FLOW = "peak_flow"


class Candidate(BaseModel):
    """One timing model. A covariate is `peak_flow`, `peak_flow MM-DD`, or any that is known in advance."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    curve: bool = True
    """The beta curve; otherwise the mean and SD of past years, week by week."""
    autocorrelated: bool = False
    median: str | None = None
    """A covariate on the run's date."""
    steepness: str | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if not self.curve and (self.autocorrelated or self.steepness):
            raise ValueError("autocorrelated and steepness belong to the curve")
        if self.curve and PEAK_FLOW in (self.median, self.steepness):
            raise ValueError("the curve needs one value a year: give a date, as in 'peak_flow 02-01'")
        return self

    @property
    def covariates(self) -> list[str]:
        """The distinct covariates."""
        return list(dict.fromkeys(name for name in (self.median, self.steepness) if name))

    @property
    def complexity(self) -> int:
        """Orders candidates from the simplest."""
        return self.curve + self.autocorrelated + bool(self.median) + bool(self.steepness)


class _InseasonPriors(Priors):
    """The first three are the simple model's, and the rest the beta curve's."""

    group: ClassVar[str] = "inseason"
    special: ClassVar[dict[str, tuple[str, ...]]] = {
        "mean_logit": ("flat",),
        "slope": ("flat",),
        "sd_logit": ("log_uniform",),
        "correlation": ("lkj_corr",),
    }

    mean_logit: str = on()
    slope: str = on()
    sd_logit: str = on(lower=0)
    year_mean_logit_phi: str = on()
    year_mean_log_lambda: str = on()
    effect_logit_phi: str = on()
    effect_log_lambda: str = on()
    year_sd_logit_phi: str = on(lower=0)
    year_sd_log_lambda: str = on(lower=0)
    correlation: str = on(lower=-1, upper=1)
    deviation_sd: str = on(lower=0)
    autocorrelation: str = on(lower=0, upper=1)


class InseasonSettings(BaseModel):
    """The timing models."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    candidates: dict[str, Candidate | None] = {"simple": Candidate(curve=False), "beta": Candidate()}
    use: tuple[str, ...] = Field(("simple", "beta"), min_length=1)
    """The candidates that every run fits. Each tributary gets the one that cross-validation selects."""
    scored_dates: tuple[str, ...] = Field(USUAL_DATES, min_length=1)
    min_years: int = Field(6, ge=6)
    priors: _InseasonPriors = _InseasonPriors()
    stan_programs: dict[str, str] = {}
    """The text of the workspace's `models/inseason.stan` and `models/beta_curve.stan`, once edited."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name in self.use:
            if self.candidates.get(name) is None:
                raise ValueError(f"use names {name!r}, which is not among the candidates")
        return self


def weeks_by(season: Season, month_day: str) -> int:
    """How many of the season's weeks have ended by `MM-DD`."""
    try:
        return season.weeks_complete(COMMON_RUN_YEAR, date_in_run_year(COMMON_RUN_YEAR, month_day, season))
    except ValueError as error:
        raise SrjpeError(f"{month_day!r} is not a date. Write it as MM-DD, in quotes.") from error


def timing_covariates(
    names: Sequence[str],
    tributary: str,
    site: str,
    run_years: Sequence[int],
    flow: pd.DataFrame,
    covariates: pd.DataFrame,
    season: Season,
) -> dict[str, np.ndarray]:
    """Each covariate as it is known at the end of each week, `(years, weeks)`; NaN where it is not.

    Peak flow is the log of the highest weekly mean flow since the season began.
    """
    found = {}
    for name in names:
        kind, _, month_day = name.partition(" ")
        if kind == PEAK_FLOW:
            gauged = flow[flow["site"] == site].pivot_table("flow_cfs", "run_year", "week")
            weekly = gauged.reindex(index=list(run_years), columns=season.weeks).to_numpy(float)
            values = np.log1p(np.fmax.accumulate(np.maximum(weekly, 0), axis=1))
            if month_day:
                last = max(weeks_by(season, month_day), 1) - 1
                values = np.where(np.arange(values.shape[1]) >= last, values[:, [last]], np.nan)
        else:
            usable = known_in_advance(covariates).dropna(subset="value")
            if name not in set(usable["name"]):
                raise SrjpeError(
                    f"inseason names {name!r}, which is not a numeric covariate known in advance."
                )
            yearly = values_of(usable, tributary, name).reindex(run_years).to_numpy(float)
            values = np.repeat(yearly[:, None], len(season.weeks), axis=1)
        found[name] = values
    return found


@dataclass(frozen=True)
class TimingData:
    """One tributary's past years. Arrays are `(years, weeks)`; see `spring_tables` for their meaning."""

    run_years: np.ndarray
    log_weekly_mean: np.ndarray
    log_weekly_sd: np.ndarray
    logit_passed_mean: np.ndarray
    logit_passed_sd: np.ndarray
    covariates: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, weeks: pd.DataFrame, season: Season, covariates: Mapping[str, np.ndarray]) -> "TimingData":
        """From one tributary's rows of the weekly history."""
        wide = weeks.pivot(index="run_year", columns="week")
        arrays = [wide[field.name][season.weeks].to_numpy(float) for field in fields(cls)[1:-1]]
        return cls(wide.index.to_numpy(), arrays[0], arrays[1], arrays[2], arrays[3], covariates)

    @property
    def _open(self) -> np.ndarray:
        """For each week, whether fish may pass: false where it is closed."""
        return np.asarray(~(self.log_weekly_mean <= LOG_NO_FISH).any(axis=0))

    def without(self, year: int) -> "TimingData":
        """These data less the year at one position."""
        arrays = [np.delete(getattr(self, field.name), year, axis=0) for field in fields(self)[:-1]]
        others = {name: np.delete(values, year, axis=0) for name, values in self.covariates.items()}
        return TimingData(arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], others)

    def known(self, year: int, week: int) -> dict[str, float]:
        """A year's covariates at the end of a week, both by position."""
        return {name: float(values[year, week]) for name, values in self.covariates.items()}

    def score(self, year: int, weeks: Sequence[int], mean: np.ndarray, sd: np.ndarray) -> float:
        """The log density of a year's logit share passed under a forecast of it, averaged over `weeks`."""
        from scipy.stats import norm  # slow to import

        spread = np.hypot(sd, self.logit_passed_sd[year, weeks])
        return float(norm.logpdf(self.logit_passed_mean[year, weeks], mean, spread).mean())
