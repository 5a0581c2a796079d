"""The seasons to forecast again: as they were sampled, and as if sampling had begun late or been patchy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance import AbundanceSettings, SiteRecord, site_patterns
from srjpe.models.abundance._support import UNRELIABLE
from srjpe.models.abundance.hidden_weeks import year_groups
from srjpe.models.forecast import FieldData
from srjpe.models.forecast.to_date import estimate_each
from srjpe.models.method import Method
from srjpe.models.tributaries import forecast_sites

AS_SAMPLED, LATE_START, PATCHY, REALLY_PATCHY = "as sampled", "late start", "patchy", "left out as patchy"
LATE_WEEKS = 6
"""A late start misses this many weeks. A patchy season misses two fortnights in five."""


def hidden_weeks(sampling: str, tributary: str, run_year: int, season: Season, seed: int) -> list[int]:
    """The weeks to treat as not sampled."""
    if sampling == LATE_START:
        return season.weeks[:LATE_WEEKS]
    if sampling != PATCHY:
        return []
    fortnight = np.arange(len(season.weeks)) // 2
    rng = generator_for(seed, PATCHY, tributary, run_year)
    missed = np.concatenate([rng.permutation(5) < 2 for _ in range(fortnight[-1] // 5 + 1)])
    return [week for week, gone in zip(season.weeks, missed[fortnight], strict=True) if gone]


def really_patchy(years: pd.DataFrame, scored: pd.DataFrame, run_years: Sequence[int] | None) -> pd.DataFrame:
    """Seasons that the fits leave out as poorly sampled, and that still have an estimate to score against."""
    why = years["left_out"].str
    poor = why.contains("imputed|sampled") & ~why.contains(f"absurd|{UNRELIABLE}")
    rows = years[poor & years["log_mean"].notna() & years["tributary"].isin(scored["tributary"])]
    rows = rows[(rows["share_imputed"] < 0.75) & (rows["run_year"] < years["run_year"].max())]
    used = years[years["left_out"] == ""].set_index(["tributary", "run_year"]).index
    rows = rows[~rows.set_index(["tributary", "run_year"]).index.isin(used)]
    rows = rows.sort_values("share_imputed").drop_duplicates(["tributary", "run_year"])
    return rows[rows["run_year"].isin(run_years)] if run_years else rows


def _sampling(dates: pd.DataFrame) -> np.ndarray:
    return dates["sampling"].to_numpy() if "sampling" in dates else np.full(len(dates), AS_SAMPLED)


def _hidden_from(dates: pd.DataFrame, season: Season, seed: int) -> list[list[int]]:
    rows = zip(_sampling(dates), dates["tributary"], dates["run_year"], strict=True)
    return [hidden_weeks(*row, season, seed) for row in rows]


def _patterns_without(
    dates: pd.DataFrame,
    records: Mapping[str, SiteRecord],
    sites: pd.DataFrame,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
) -> list[Fit]:
    """Patterns for each forecast trap, among which every year of `dates` has one that has not seen it."""
    wanted = []
    for trap in forecast_sites(sites).itertuples():
        record = records[trap.site]
        sampled = record.catch.loc[record.catch["count"].notna(), "run_year"]
        years = set(dates.loc[dates["tributary"] == trap.tributary, "run_year"]) & set(sampled)
        wanted += [(record, group) for group in year_groups(years, len(set(sampled)))]
    return site_patterns(wanted, season, method, settings, seed)


def _with_log_draws(table: pd.DataFrame, fits: Sequence[Fit | None], dates: pd.DataFrame) -> pd.DataFrame:
    draws = [None if fit is None else np.log(fit["spring"].sum(axis=1)) for fit in fits]
    return table.assign(sampling=_sampling(dates), log_draws=pd.Series(draws, dtype=object))


def past_seasons_to_date(data: FieldData, dates: pd.DataFrame) -> pd.DataFrame:
    """The fish so far for each row of `dates[tributary, run_year, as_of, sampling]`, with `log_draws`."""
    records = data._records(forecast_sites(data.sites)["site"])
    model = data.season, data.method, data.abundance_settings, data.seed
    data = replace(data, patterns=_patterns_without(dates, records, data.sites, *model))
    hidden = _hidden_from(dates, data.season, data.seed)
    cases = zip(dates["tributary"], dates["run_year"], dates["as_of"], hidden, strict=True)
    return _with_log_draws(*estimate_each(data, list(cases)), dates)
