"""Nodes that take past seasons down the forecast season's road, cut off at each forecast date."""

from dataclasses import replace

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, only
from srjpe.inference.sampler import Sampler
from srjpe.models import _to_date
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.hindcast.seasons import _hidden_from, _patterns_without, _with_log_draws
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.plad import PladSettings
from srjpe.models.tributaries import forecast_sites
from srjpe.pipelines.srjpe import season_to_date
from srjpe.pipelines.srjpe._season_groups import group_tables, groups_node
from srjpe.pipelines.wiring import named


def cut_catch(
    dates: pd.DataFrame, catch: pd.DataFrame, sites: pd.DataFrame, season: Season, seed: int
) -> pd.DataFrame:
    """The weekly catch that was known on each date, less the weeks that a late or patchy season misses."""
    return _to_date.cut_catch(dates, catch, sites, season, _hidden_from(dates, season, seed))


def learn_site_patterns(
    dates: pd.DataFrame,
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    cap_overrides: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    sampler: Sampler,
) -> Fits:
    """Each trap's usual run, learnt several times over so that every year is left out once."""
    traps = forecast_sites(sites)["site"]
    records = _to_date.trap_records(traps, catch, trials, pcap[TRIBUTARIES], cap_overrides)
    patterns = _patterns_without(dates, records, sites, season, method, settings.under(sampler), seed)
    return {f"{fit.key} {number}": fit for number, fit in enumerate(patterns)}


def fit_weekly_abundance(**inputs: object) -> tuple[pd.DataFrame, Fits]:
    """Fish of all runs past each trap by each date. There are a thousand fits, so only the fish are kept."""
    cases, fits = season_to_date._fit_weekly_abundance(**inputs)  # type: ignore[arg-type]
    for name, fit in fits.items():
        fish = fit.posterior.drop_vars(["logit_p", "weekly_sd", "spline_sd"], errors="ignore")
        fits[name] = replace(fit, posterior=fish, observations=None, pointwise={})
    return cases, fits


def apportion_spring_run(
    cases: pd.DataFrame,
    fits: Fits,
    catch: pd.DataFrame,
    lengths: pd.DataFrame,
    plad: Fits,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> pd.DataFrame:
    """Spring-run fish so far, with the draws of their log."""
    table, draws = _to_date.apportion_to_date(
        cases, fits, catch, lengths, only(plad) if plad else None, sites, season, settings, seed
    )
    return _with_log_draws(table, draws, cases)


def create_pipeline() -> Pipeline:
    """Each past season so far."""
    return Pipeline(
        [
            Node(
                cut_catch,
                named("sites params:season params:seed", dates="hindcast_dates", catch="weekly_catch"),
                "hindcast_catch",
                name="cut_catch",
            ),
            Node(
                season_to_date._sum_trials,
                season_to_date._TRIALS | named(catch="hindcast_catch"),
                "hindcast_trials",
                name="sum_trials",
            ),
            groups_node("hindcast"),
            Node(
                learn_site_patterns,
                named(
                    "cap_overrides sites params:season params:seed params:sampler",
                    dates="hindcast_dates",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    method="params:assumptions",
                    settings="params:abundance",
                ),
                "hindcast_patterns",
                name="learn_site_patterns",
            ),
            Node(
                fit_weekly_abundance,
                season_to_date._ABUNDANCE
                | group_tables("hindcast")
                | named(
                    catch="hindcast_catch",
                    trials="hindcast_trials",
                    pcap="pcap_fits",
                    patterns="hindcast_patterns",
                ),
                ["hindcast_sampling", "hindcast_abundance"],
                name="fit_weekly_abundance",
            ),
            Node(
                apportion_spring_run,
                season_to_date._SPRING_RUN
                | named(
                    cases="hindcast_sampling",
                    fits="hindcast_abundance",
                    catch="hindcast_catch",
                    plad="plad_fits",
                ),
                "hindcast_to_date",
                name="apportion_spring_run",
            ),
        ]
    )
