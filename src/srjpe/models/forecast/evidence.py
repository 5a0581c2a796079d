"""What the spawners and the season so far each say about a forecast year, side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit
from srjpe.models.forecast._from_spawners import FromSpawners, predict_from_spawners
from srjpe.models.forecast._from_spawners import check_stated as check_stated
from srjpe.models.forecast._share_passed import RunTiming, predict_share_passed
from srjpe.models.forecast.settings import Conditions
from srjpe.models.forecast.so_far import LIMIT

NUMBERS = [
    "spawners",
    "prior_mean",
    "prior_sd",
    "weeks",
    "share_mean",
    "share_sd",
    "observed_mean",
    "observed_sd",
]
COLUMNS = [
    "scenario",
    "as_of",
    "tributary",
    "headline",
    "covariate",
    "timing_model",
    *NUMBERS,
    "passed",
    "note",
    *LIMIT,
]


@dataclass(frozen=True)
class Submodels:
    """The fits by tributary, the past years that they may use, and what is known of the forecast year."""

    stock_recruit: Mapping[str, Fit]
    null_stock_recruit: Mapping[str, Fit]
    inseason: Mapping[str, Fit]
    years: pd.DataFrame
    weeks: pd.DataFrame
    spawners: pd.DataFrame
    covariates: pd.DataFrame
    flow: pd.DataFrame
    season: Season
    seed: int
    from_few_years: bool = False
    """Whether a tributary with too few years for a model is forecast with an assumed spread among years."""

    def _from_spawners(self) -> FromSpawners:
        fits = self.stock_recruit, self.null_stock_recruit
        return FromSpawners(*fits, self.years, self.spawners, self.covariates, self.from_few_years)


def _joined(from_spawners: pd.DataFrame, share_passed: pd.DataFrame) -> pd.DataFrame:
    key = ["scenario", "tributary"]
    rows = from_spawners.set_index(key).loc[pd.MultiIndex.from_frame(share_passed[key])]
    notes = ["; ".join(filter(None, pair)) for pair in zip(rows["note"], share_passed["note"], strict=True)]
    both = {"passed": share_passed["passed"] & rows["passed"].to_numpy(), "note": notes}
    return share_passed.assign(**dict(rows.set_axis(share_passed.index)) | both)[COLUMNS]


def gather_evidence(
    models: Submodels,
    to_date: pd.DataFrame,
    average_dates: Iterable[str],
    headline: pd.Series,
    conditions: Conditions,
    *,
    in_average_year: bool = False,
    elsewhere: Iterable[str] = (),
) -> pd.DataFrame:
    """The forecast's inputs for the average year at `MM-DD` dates, and for each row of `to_date`.

    `prior_` is log abundance, `share_` the logit share passed and `observed_` the log of the fish so far.
    The `conditions` are the run year's, unless they also hold `in_average_year`. They may also state
    covariates that are used `elsewhere`.
    """
    timing = RunTiming(
        models.inseason,
        models.weeks,
        models.covariates,
        models.flow,
        models.season,
        models.seed,
        models.from_few_years,
    )
    share = predict_share_passed(timing, to_date, average_dates, headline)
    wanted = share.assign(run_year=pd.to_numeric(share["scenario"], errors="coerce"))
    return _joined(
        predict_from_spawners(
            models._from_spawners(), wanted, conditions, in_average_year=in_average_year, elsewhere=elsewhere
        ),
        share,
    )
