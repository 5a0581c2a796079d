"""Refits stock-recruit and timing without each year, choosing among candidates inside each fold."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fits, by_key, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import run_timing, stock_recruit
from srjpe.models.forecast import Conditions, Submodels, gather_evidence
from srjpe.models.run_timing._specification import select_timing
from srjpe.models.stock_recruit._facts import covariates_of


class HindcastSettings(BaseModel):
    """Which years are forecast again."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    tributaries: tuple[str, ...] | None = None
    """`None` is those of the headline total."""
    run_years: tuple[int, ...] | None = None
    min_other_years: int = Field(6, ge=3)
    patchy: bool = True
    """Whether to score late and patchy seasons too."""
    adults_until: int = 2017
    """The last year of returning adults that is shown to the fit that must predict the later ones."""


def hindcast_years(years: pd.DataFrame, headline: pd.Series, settings: HindcastSettings) -> pd.DataFrame:
    """The tributary-years that have a usable full-season estimate, and enough other years to learn from."""
    wanted = settings.tributaries or tuple(headline.index[headline])
    for name in set(wanted) - set(headline.index):
        raise SrjpeError(f"hindcast.tributaries names {name!r}. Choose from {', '.join(headline.index)}.")
    used = years[(years["left_out"] == "") & years["tributary"].isin(wanted)]
    used = used[used.groupby("tributary")["run_year"].transform("size") > settings.min_other_years]
    if settings.run_years:
        used = used[used["run_year"].isin(settings.run_years)]
    if used.empty:
        raise SrjpeError(
            f"No year to hindcast has {settings.min_other_years} others of its tributary beside it. "
            "broods.csv lists the usable years. With four or more, lower hindcast.min_other_years to 3."
        )
    return used


@dataclass(frozen=True)
class _Shared:
    history: Submodels
    sites: pd.DataFrame
    stock_recruit: stock_recruit.StockRecruitSettings
    inseason: run_timing.InseasonSettings
    sampler: Sampler


_Spawners = tuple[Fits, Fits]
"""By tributary: the stock-recruit fits, and the null ones."""


def _stock_recruit(shared: _Shared, years: pd.DataFrame) -> _Spawners:
    # Inside a fold, candidates are ranked by PSIS alone: refits within refits would take hours.
    fit = partial(
        stock_recruit.fit_stock_recruit,
        stock_recruit.brood_table(years, shared.history.spawners),
        shared.history.covariates,
        shared.sites,
        sampler=shared.sampler,
        exact=False,
    )
    chosen = by_key(fit(shared.stock_recruit))
    has_covariate = any(map(covariates_of, chosen.values()))
    return chosen, by_key(fit(shared.stock_recruit.null())) if has_covariate else chosen


def _fold(shared: _Shared, to_date: pd.DataFrame, pooled: _Spawners | None) -> pd.DataFrame:
    tributary, run_year = to_date[["tributary", "run_year"]].iloc[0]
    history, sampler = shared.history, shared.sampler
    years, weeks = (
        table[(table["tributary"] == tributary) & (table["run_year"] != run_year)]
        for table in (history.years, history.weeks)
    )
    chosen, null = pooled or _stock_recruit(shared, years)
    timing = run_timing.fit_candidates(
        weeks,
        history.flow,
        history.covariates,
        shared.inseason.use,
        history.season,
        shared.inseason,
        sampler,
        exact=False,
    )
    fits = {
        "stock_recruit": chosen,
        "null_stock_recruit": null,
        "inseason": by_key(by_name(select_timing(timing))),
    }
    models = replace(history, years=years, weeks=weeks, **fits)  # type: ignore[arg-type]
    evidence = gather_evidence(models, to_date, (), pd.Series({tributary: True}), Conditions())
    return evidence.assign(sampling=to_date["sampling"].to_numpy()) if "sampling" in to_date else evidence


def _folds(shared: _Shared, to_date: pd.DataFrame) -> list[pd.DataFrame]:
    """Some tributaries' folds of one year. A pooled fit serves them all, and lacks that year everywhere."""
    years, pooled = shared.history.years, None
    if shared.stock_recruit.pool:
        pooled = _stock_recruit(shared, years[years["run_year"] != to_date["run_year"].iloc[0]])
    return [_fold(shared, rows, pooled) for _, rows in to_date.groupby("tributary")]


def refit_without_each_year(
    history: Submodels,
    to_date: pd.DataFrame,
    sites: pd.DataFrame,
    stock_recruit_settings: stock_recruit.StockRecruitSettings,
    inseason_settings: run_timing.InseasonSettings,
    sampler: Sampler,
) -> pd.DataFrame:
    """The evidence for each row of `to_date`. `history` gives the tables; its fits are not used."""
    shared = _Shared(history, sites, stock_recruit_settings, inseason_settings, sampler)
    groups = to_date.groupby(["run_year"] if stock_recruit_settings.pool else ["tributary", "run_year"])
    found = run_tasks(partial(_folds, shared), [rows for _, rows in groups], "Folds")
    evidence = pd.concat([fold for folds in found for fold in folds])
    return evidence.sort_values(["tributary", "scenario"], kind="stable", ignore_index=True)
