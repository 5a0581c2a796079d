"""Takes each group of fish down the season's road, where the forecast is to be of their sum."""

import pandas as pd
from kedro.pipeline import Node

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit, Fits
from srjpe.inference.sampler import Sampler
from srjpe.models._groups.records import group_catch, group_trials, with_conditions
from srjpe.models._groups.sums import summed_sites
from srjpe.models._to_date import cut_trials
from srjpe.models._to_date.groups import WHOLE_RECORD, prepare_groups
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast.settings import ForecastSettings
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.weekly import WEEK, WeeklySettings
from srjpe.models.weekly._wild import _by_site
from srjpe.pipelines.wiring import named

_OF_THE_GROUP = ["group", "count", "count_duplicated", "shared_out", "named"]


def sum_groups(
    cases: pd.DataFrame,
    catch: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    record_ends: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    sites: pd.DataFrame,
    settings: AbundanceSettings,
    weekly: WeeklySettings,
    method: Method,
    forecast: ForecastSettings,
    season: Season,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each group's weekly catch; and its trials, in all and as of each date. Empty if groups are pooled."""
    wanted = summed_sites(sites, settings, method) & set(cases["site"])
    if wanted and weekly.share_clipped:
        wanted -= _by_site(catch, weekly).keys()
    if not wanted:
        return pd.DataFrame(columns=[*WEEK, "group"]), pd.DataFrame(columns=[*WEEK, "group", "as_of"])
    choices = settings.by, settings, weekly.under(method), season
    caught = group_catch(catch, weekly_catch, yearling_cutoffs, *choices).filter([*WEEK, *_OF_THE_GROUP])

    def summed(released: pd.DataFrame, recaptured: pd.DataFrame) -> pd.DataFrame:
        return group_trials(released, recaptured, record_ends, *choices)

    so_far = cut_trials(cases, releases, recaptures, record_ends, forecast.recapture_days, summed, season)
    trials = pd.concat([summed(releases, recaptures).assign(as_of=WHOLE_RECORD), so_far], ignore_index=True)
    on_creeks = ~trials["site"].isin(sites.loc[sites["mainstem"].astype(bool), "site"])
    return caught.assign(wanted=caught["site"].isin(wanted)), trials[on_creeks]


def with_groups_summed(
    cases: pd.DataFrame,
    fits: Fits,
    catch_to_date: pd.DataFrame,
    groups: tuple[pd.DataFrame, pd.DataFrame],
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    pcap: Fit,
    patterns: Fits,
    season: Season,
    capture: PcapSettings,
    settings: AbundanceSettings,
    sampler: Sampler,
    seed: int,
) -> tuple[pd.DataFrame, Fits]:
    """The `cases` and `fits` of all fish pooled, with the sums of the `groups` in their place."""
    catch = weekly_catch.drop(columns=_OF_THE_GROUP, errors="ignore").merge(groups[0], on=WEEK)
    trials = with_conditions(groups[1], weekly_trials, weekly_catch)
    models = pcap, list(patterns.values()), season, capture, settings, sampler, seed
    sums = dict(prepare_groups(catch, trials, *models).sums(cases, fits, catch_to_date))
    failed = [name for name, fit in sums.items() if not fit.diagnostics.passed]
    passed = cases["passed"].mask(cases["fit"].isin(sums), ~cases["fit"].isin(failed))
    return cases.assign(passed=passed), fits | sums


def groups_node(road: str) -> Node:
    """The step that sums the groups for the `season`, or for the `hindcast`."""
    inputs = named(
        "catch releases recaptures yearling_cutoffs record_ends weekly_catch sites",
        "params:season params:weekly",
        cases=f"{road}_catch",
        settings="params:abundance",
        method="params:assumptions",
        forecast="params:undated_forecast",
    )
    return Node(sum_groups, inputs, list(group_tables(road).values()), name="sum_groups")


def group_tables(road: str) -> dict[str, str]:
    """What that step makes, by the argument of `fit_weekly_abundance` that takes it."""
    return {name: f"{road}_{name}" for name in ("group_catch", "group_trials")}
