"""Nodes that take the forecast season down the same road as past seasons, cut off at each forecast date."""

from datetime import date
from functools import partial

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_name, only
from srjpe.inference.sampler import Sampler
from srjpe.models import _to_date
from srjpe.models._to_date.weeks import weeks_to_date
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast.settings import ForecastSettings, forecast_dates, forecast_year
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.plad import PladSettings, update_plad
from srjpe.models.tributaries import forecast_sites, tributary_table
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._trial_table import trial_table
from srjpe.pipelines.srjpe._season_groups import group_tables, groups_node, with_groups_summed
from srjpe.pipelines.wiring import named

_TRIALS = named(
    "releases recaptures record_ends params:season",
    forecast="params:undated_forecast",
    flow="weekly_flow",
    conditions="weekly_conditions",
    settings="params:weekly",
    method="params:assumptions",
)
_ABUNDANCE = named(
    "weekly_catch weekly_trials cap_overrides params:season params:seed params:sampler",
    forecast="params:undated_forecast",
    method="params:assumptions",
    settings="params:abundance",
    capture="params:pcap",
)
_SPRING_RUN = named("sites params:season params:seed", lengths="measured_lengths", settings="params:plad")
"""The inputs that each of these steps has in the hindcast too."""


def _choose_dates(
    catch: pd.DataFrame,
    record_ends: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ForecastSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each tributary on each date of the forecast; and the run year alone."""
    run_year = forecast_year(catch, sites, season, settings)
    last_record = record_ends.loc[record_ends["site"].isin(forecast_sites(sites)["site"]), "last_catch"].max()
    days = forecast_dates(run_year, last_record.date(), season, settings)
    rows = [(name, run_year, day.isoformat()) for day in days for name in tributary_table(sites).index]
    dates = pd.DataFrame(rows, columns=["tributary", "run_year", "as_of"])
    return dates, pd.DataFrame({"run_year": [run_year]})


def _cut_catch(dates: pd.DataFrame, catch: pd.DataFrame, sites: pd.DataFrame, season: Season) -> pd.DataFrame:
    """The weekly catch that was known on each date."""
    return _to_date.cut_catch(dates, catch, sites, season)


def _sum_trials(
    catch: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    record_ends: pd.DataFrame | None,
    flow: pd.DataFrame,
    conditions: pd.DataFrame,
    settings: WeeklySettings,
    method: Method,
    forecast: ForecastSettings,
    season: Season | None = None,
) -> pd.DataFrame:
    """Marked fish released and recaptured by week, as far as they had been counted on each date."""
    river = {"flow": flow, "conditions": conditions, "record_ends": record_ends}
    summed = partial(trial_table, settings=settings, method=method, season=season, **river)
    return _to_date.cut_trials(
        catch, releases, recaptures, record_ends, forecast.recapture_days, summed, season
    )


def _choose_capture_probability(year: pd.DataFrame, pcap: Fits, earlier_pcap: Fits) -> Fits:
    """The fit that has not seen the season's trials, so that no date learns from later ones."""
    run_year = int(year["run_year"].iloc[0])
    unseen = [fit for fit in earlier_pcap.values() if pcap_facts(fit)["held_out"] == run_year]
    either = pcap[TRIBUTARIES], *earlier_pcap.values()
    unseen += [fit for fit in either if run_year not in pcap_facts(fit).get("run_years", [run_year])]
    return {TRIBUTARIES: unseen[0] if unseen else pcap[TRIBUTARIES]}


def _fit_weekly_abundance(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    patterns: Fits,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    forecast: ForecastSettings,
    seed: int,
    sampler: Sampler,
    group_catch: pd.DataFrame,
    group_trials: pd.DataFrame,
    capture: PcapSettings,
) -> tuple[pd.DataFrame, Fits]:
    """Fish of all runs past each trap by each date, and the reason wherever there is too little to fit.

    At the traps that have a `group_catch`, they are the sum of the groups.
    """
    records = _to_date.trap_records(
        catch["site"], weekly_catch, weekly_trials, pcap[TRIBUTARIES], cap_overrides
    )
    settings = settings.under(sampler)
    model = season, method, settings, forecast.min_sampled_weeks, seed
    pooled = _to_date.fit_to_date(catch, trials, records, list(patterns.values()), *model)
    if group_catch.empty:
        return pooled
    tables = catch, (group_catch, group_trials), weekly_catch, weekly_trials
    return with_groups_summed(
        *pooled, *tables, pcap[TRIBUTARIES], patterns, season, capture, settings, sampler, seed
    )


def _add_new_genetics(plad: Fits, genetics: pd.DataFrame, dates: pd.DataFrame) -> Fits:
    """Run from length and date, with the samples that it has not seen, up to the forecast's date."""
    if not plad:
        return {}
    return by_name([update_plad(only(plad), genetics, date.fromisoformat(dates["as_of"].max()))])


def _apportion_spring_run(
    cases: pd.DataFrame,
    fits: Fits,
    catch: pd.DataFrame,
    lengths: pd.DataFrame,
    plad: Fits,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> tuple[pd.DataFrame, Fits]:
    """Weekly abundance times the weekly spring share, draw by draw, for each trap and date."""
    table, draws = _to_date.apportion_to_date(
        cases, fits, catch, lengths, only(plad) if plad else None, sites, season, settings, seed
    )
    return table, by_name(filter(None, draws))


def create_pipeline() -> Pipeline:
    """The forecast season so far."""
    return Pipeline(
        [
            Node(
                _choose_dates,
                named("record_ends sites params:season", catch="weekly_catch", settings="params:forecast"),
                ["season_dates", "season_year"],
                name="choose_dates",
            ),
            Node(
                _cut_catch,
                named("sites params:season", dates="season_dates", catch="weekly_catch"),
                "season_catch",
                name="cut_catch",
            ),
            Node(_sum_trials, _TRIALS | named(catch="season_catch"), "season_trials", name="sum_trials"),
            groups_node("season"),
            Node(
                _choose_capture_probability,
                named(year="season_year", pcap="pcap_fits", earlier_pcap="pcap_before_season"),
                "season_pcap",
                name="choose_capture_probability",
            ),
            Node(
                _fit_weekly_abundance,
                _ABUNDANCE
                | group_tables("season")
                | named(
                    catch="season_catch", trials="season_trials", pcap="season_pcap", patterns="site_patterns"
                ),
                ["season_sampling", "season_abundance"],
                name="fit_weekly_abundance",
            ),
            Node(
                _add_new_genetics,
                named("genetics", plad="plad_fits", dates="season_dates"),
                "season_plad",
                name="add_new_genetics",
            ),
            Node(
                _apportion_spring_run,
                _SPRING_RUN
                | named(
                    cases="season_sampling", fits="season_abundance", catch="season_catch", plad="season_plad"
                ),
                ["season_to_date", "season_fits"],
                name="apportion_spring_run",
            ),
            Node(
                weeks_to_date,
                named(so_far="season_to_date", fits="season_fits", plad="season_plad"),
                "season_weeks",
                name="tabulate_weeks",
            ),
        ]
    )
