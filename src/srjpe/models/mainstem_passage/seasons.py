"""A mainstem trap's past seasons, and what was known of one season on a date, as arrays by week."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season
from srjpe.inference.fit import Fit
from srjpe.models.abundance._support import OF_WEEKS, UNRELIABLE, part_of, without
from srjpe.models.forecast.settings import unfinished_year
from srjpe.models.mainstem_passage.settings import ArrivalSettings
from srjpe.models.plad import PladSettings, spring_shares

_SITE_YEAR = ["site", "run_year"]
_MOSTLY_GAUGED = 0.8


@dataclass(frozen=True)
class SoFar:
    """The weeks of a season that have ended. Each array is NaN where nothing was recorded."""

    log_flow: np.ndarray
    count: np.ndarray
    """Fish of all runs caught."""
    spring_per_hour: np.ndarray
    """Spring-run fish caught in an hour's fishing, with half a fish added to the count."""

    def without_catch(self) -> "SoFar":
        """The flows alone."""
        blank = np.full(len(self.log_flow), np.nan)
        return SoFar(self.log_flow, blank, blank)


@dataclass(frozen=True)
class Seasons:
    """One trap's finished seasons. The arrays are `(years, weeks)`, and as in `SoFar`."""

    days: np.ndarray
    """The length of each week."""
    years: np.ndarray
    fish: np.ndarray
    """The estimate of spring-run fish passing."""
    count: np.ndarray
    spring_per_hour: np.ndarray
    flows: pd.DataFrame
    """Log flow by run year and week, without gaps, for every gauged year, trapped or not."""

    @property
    def log_flow(self) -> np.ndarray:
        """The flows of `years`. One that was not gauged has each week's mean; all are 0 with no gauge."""
        return self.flows.reindex(self.years).fillna(self.flows.mean()).fillna(0).to_numpy(float)

    def before(self, run_year: int) -> "Seasons":
        """The years before one."""
        return self._only(self.years < run_year, self.flows.index < run_year)

    def without(self, run_year: int) -> "Seasons":
        """All years but one."""
        return self._only(self.years != run_year, self.flows.index != run_year)

    def _only(self, trapped: np.ndarray, gauged: np.ndarray) -> "Seasons":
        kept = {name: getattr(self, name)[trapped] for name in ("years", "fish", "count", "spring_per_hour")}
        return replace(self, flows=self.flows[gauged], **kept)


def mainstem_names(sites: pd.DataFrame) -> pd.Series:
    """The full name of each mainstem site, by site."""
    mainstem = sites[sites["mainstem"].astype(bool)].set_index("site", drop=False)
    return mainstem["name"].astype(object).fillna(mainstem["site"]) if "name" in sites else mainstem["site"]


def doubtful_seasons(
    annual: pd.DataFrame,
    catch: pd.DataFrame,
    excluded: pd.DataFrame,
    season: Season,
    settings: ArrivalSettings,
    forecast_year: int | None = None,
) -> pd.Series:
    """For each row of `annual`, why its season should not be learnt from, or nothing."""
    keys = pd.MultiIndex.from_frame(annual[_SITE_YEAR])
    counted = catch[catch["week"].isin(season.weeks)].groupby(_SITE_YEAR)["count"].count()
    sampled = pd.Series(counted.reindex(keys, fill_value=0).to_numpy(), annual.index)
    scope = excluded["apply_to"].astype("string").fillna("all")
    listed = pd.MultiIndex.from_frame(excluded.loc[scope.str.contains(r"\ball\b|spring"), _SITE_YEAR])
    flag = annual["flag"].fillna("") if "flag" in annual else pd.Series("", annual.index)
    flag = flag.map(lambda text: without(text, *OF_WEEKS))
    reasons = [
        ([bool(part_of(text, UNRELIABLE)) for text in flag], flag),
        (annual["run_year"] == unfinished_year(catch, season, forecast_year), "the season has not ended"),
        (
            sampled < settings.min_share_sampled * len(season.weeks),
            "only " + sampled.astype(str) + f" of {len(season.weeks)} weeks were sampled",
        ),
        (flag != "", flag),
        (keys.isin(listed), "listed in excluded_trap_years"),
    ]
    chosen = np.select([np.asarray(met, bool) for met, _ in reasons], [why for _, why in reasons], "")
    return pd.Series(chosen, annual.index, dtype=str)


@dataclass(frozen=True)
class TrapData:
    """The tables, fit and settings from which the mainstem traps' seasons are read."""

    weekly_spring: pd.DataFrame
    annual_spring: pd.DataFrame
    catch: pd.DataFrame
    flow: pd.DataFrame
    lengths: pd.DataFrame
    excluded: pd.DataFrame
    sites: pd.DataFrame
    plad: Fit
    season: Season
    plad_settings: PladSettings
    settings: ArrivalSettings
    seed: int
    forecast_year: int | None = None
    """The seasons before it are over, however early their traps stopped."""

    def traps(self) -> pd.Series:
        """The full name of each mainstem site that has catch, by site."""
        names = mainstem_names(self.sites)
        return names[names.index.isin(self.catch.loc[self.catch["count"].notna(), "site"])]

    def seasons(self, site: str) -> Seasons:
        """A trap's usable seasons."""
        annual = self.annual_spring[self.annual_spring["site"] == site]
        doubts = doubtful_seasons(
            annual, self.catch, self.excluded, self.season, self.settings, self.forecast_year
        )
        years = np.sort(annual.loc[doubts == "", "run_year"].to_numpy(int))
        fish, share, count, hours = (
            self._by_week(table, site, column).reindex(years).to_numpy(float)
            for table, column in (
                *((self.weekly_spring, "median"), (self.weekly_spring, "share_median")),
                *((self.catch, "count"), (self.catch, "hours_fished")),
            )
        )
        flows = self._log_flows(site)
        flows = flows[flows.notna().mean(axis=1) >= _MOSTLY_GAUGED].interpolate(
            axis=1, limit_direction="both"
        )
        days = self.season.days(COMMON_RUN_YEAR)
        return Seasons(days, years, np.nan_to_num(fish), count, _per_hour(count, share, hours), flows)

    def so_far(self, site: str, run_year: int, as_of: date) -> SoFar:
        """The weeks that had ended by `as_of`. Nothing later is read, not even fork lengths."""
        weeks = self.season.weeks[: self.season.weeks_complete(run_year, as_of)]
        log_flow, count, hours = (
            table.reindex(index=[run_year], columns=weeks).to_numpy(float)[0]
            for table in (
                self._log_flows(site),
                self._by_week(self.catch, site, "count"),
                self._by_week(self.catch, site, "hours_fished"),
            )
        )
        if np.isnan(count).all():
            return SoFar(log_flow, count, count)
        lengths = self.lengths[(self.lengths["run_year"] == run_year) & self.lengths["week"].isin(weeks)]
        shares = spring_shares(
            *(self.plad, lengths, self.sites, self.season, self.plad_settings),
            site=site,
            run_year=run_year,
            draws=400,
            seed=self.seed,
        )
        return SoFar(log_flow, count, _per_hour(count, np.median(shares.share, axis=0)[: len(weeks)], hours))

    def _log_flows(self, site: str) -> pd.DataFrame:
        flows = self._by_week(self.flow, site, "flow_cfs")
        return np.log(flows.where(flows > 0))

    def _by_week(self, table: pd.DataFrame, site: str, column: str) -> pd.DataFrame:
        rows = table.loc[table["site"] == site, ["run_year", "week", column]].astype({column: float})
        return rows.pivot(index="run_year", columns="week", values=column).reindex(columns=self.season.weeks)


def _per_hour(count: np.ndarray, share: np.ndarray, hours: np.ndarray) -> np.ndarray:
    return np.asarray((count + 0.5) * share / np.where(hours > 0, hours, np.nan))
