"""A season so far in one call, for a notebook. The `season` pipeline takes the same steps one by one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit, Fits, by_name
from srjpe.models import _to_date
from srjpe.models._to_date import COLUMNS as COLUMNS
from srjpe.models.abundance import AbundanceSettings, SiteRecord
from srjpe.models.forecast.settings import ForecastSettings
from srjpe.models.method import Method
from srjpe.models.plad import PladSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._trial_table import trial_table


@dataclass(frozen=True)
class FieldData:
    """The tables, fits and settings that turn a season's catch into spring-run abundance."""

    weekly_catch: pd.DataFrame
    lengths: pd.DataFrame
    releases: pd.DataFrame
    recaptures: pd.DataFrame
    flow: pd.DataFrame
    cap_overrides: pd.DataFrame
    sites: pd.DataFrame
    pcap: Fit
    plad: Fit
    season: Season
    method: Method
    weekly_settings: WeeklySettings
    abundance_settings: AbundanceSettings
    plad_settings: PladSettings
    settings: ForecastSettings
    seed: int
    patterns: Sequence[Fit] = ()
    """What the sites' years taught. A season uses one that has not seen it, or else is fitted with them."""
    record_ends: pd.DataFrame | None = None

    def _trials(self, releases: pd.DataFrame, recaptures: pd.DataFrame) -> pd.DataFrame:
        rules = self.weekly_settings, self.method
        return trial_table(
            releases, recaptures, self.flow, *rules, self.weekly_catch, self.record_ends, self.season
        )

    def _records(self, traps: Sequence[str]) -> dict[str, SiteRecord]:
        trials = self._trials(self.releases, self.recaptures)
        return _to_date.trap_records(traps, self.weekly_catch, trials, self.pcap, self.cap_overrides)


def site_record(data: FieldData, site: str) -> SiteRecord:
    """A site's whole record."""
    return data._records([site])[site]


def estimate_each(
    data: FieldData, wanted: Sequence[tuple[str, int, date] | tuple[str, int, date, Sequence[int]]]
) -> tuple[pd.DataFrame, list[Fit | None]]:
    """`estimate_to_date`, with each row's fit. A fourth item names weeks to treat as not sampled."""
    if not wanted:
        return pd.DataFrame(columns=COLUMNS), []
    dates = pd.DataFrame([case[:3] for case in wanted], columns=COLUMNS[:3])
    hidden = [case[3] if len(case) > 3 else () for case in wanted]
    catch = _to_date.cut_catch(dates, data.weekly_catch, data.sites, data.season, hidden)
    trials = _to_date.cut_trials(
        catch,
        data.releases,
        data.recaptures,
        data.record_ends,
        data.settings.recapture_days,
        data._trials,
        data.season,
    )
    model = data.season, data.method, data.abundance_settings, data.settings.min_sampled_weeks, data.seed
    cases, fits = _to_date.fit_to_date(catch, trials, data._records(catch["site"]), data.patterns, *model)
    return _to_date.apportion_to_date(
        cases, fits, catch, data.lengths, data.plad, data.sites, data.season, data.plad_settings, data.seed
    )


def estimate_to_date(data: FieldData, wanted: Sequence[tuple[str, int, date]]) -> tuple[pd.DataFrame, Fits]:
    """For each (tributary, run year, date): log spring fish so far, and the `weeks` that it covers."""
    table, fits = estimate_each(data, wanted)
    return table, by_name(filter(None, fits))
