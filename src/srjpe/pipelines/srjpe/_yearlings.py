"""Nodes that estimate the yearlings, and hold them against the share that the adults' model assumes."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.data.species import CHINOOK
from srjpe.inference.fit import Fits
from srjpe.models._yearlings import adults, estimating
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models.method import Method
from srjpe.models.plad import PladSettings
from srjpe.models.plad.samples import read_samples
from srjpe.models.rearing import RearingSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.models.weekly._fished import set_apart
from srjpe.pipelines.data_engineering.nodes import _eggs_above
from srjpe.pipelines.wiring import named
from srjpe.reporting._yearlings import plot_yearlings


def count_yearlings(
    catch: pd.DataFrame,
    trap_visits: pd.DataFrame,
    cutoffs: pd.DataFrame,
    sites: pd.DataFrame,
    weekly: WeeklySettings,
    method: Method,
    settings: YearlingSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The traps on streams that have yearling cutoffs, and each day's yearlings there."""
    cutoffs = cutoffs if weekly.counted_species == CHINOOK else cutoffs[:0]
    traps = estimating.choose_traps(sites, catch, cutoffs, settings)
    if traps.empty:
        return traps, pd.DataFrame()
    catch, trap_visits = (table[table["site"].isin(traps["site"])] for table in (catch, trap_visits))
    catch = set_apart(catch, trap_visits, weekly)[0]
    return traps, estimating.daily_yearlings(catch, cutoffs, weekly, method, settings)


def describe_traps(
    traps: pd.DataFrame,
    cutoffs: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    genetics: pd.DataFrame,
    plad: PladSettings,
    settings: YearlingSettings,
) -> pd.DataFrame:
    """How many of each trap's trials and genetic samples were of fish of yearling size."""
    if traps.empty:
        return pd.DataFrame(columns=estimating.TRAPS)
    samples = read_samples(genetics, plad)[0] if len(genetics) else None
    return estimating.describe_traps(traps, cutoffs, releases, recaptures, samples, settings)


def estimate_yearlings(
    days: pd.DataFrame,
    traps: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    weekly_trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    spawners: pd.DataFrame,
    season: Season,
    settings: YearlingSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The yearlings that passed each trap, and a list of the seasons with the reason for any left out."""
    if days.empty:
        return estimating.NONE
    trapping = estimating.Trapping(
        weekly_catch, weekly_trials, pcap, sites, _eggs_above(spawners, sites), season
    )
    return estimating.estimate_yearlings(days, traps, trapping, settings, seed)


def compare_with_adults(
    abundance: pd.DataFrame,
    seasons: pd.DataFrame,
    traps: pd.DataFrame,
    spawners: pd.DataFrame,
    history: pd.DataFrame,
    rearing_broods: pd.DataFrame,
    return_rates: pd.DataFrame,
    year: pd.DataFrame,
    settings: RearingSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each brood's yearlings beside its other fish, and each trap's medians, up to the forecast's year."""
    if seasons.empty:
        return pd.DataFrame(columns=adults.BROODS), pd.DataFrame(columns=adults.CREEKS)
    abundance, seasons = (
        table[table["run_year"] <= year["run_year"].iloc[0]] for table in (abundance, seasons)
    )
    broods = adults.compare_broods(abundance, spawners, history, rearing_broods, return_rates, settings)
    return broods, adults.summarise_creeks(abundance, seasons, traps, broods)


def draw_yearlings(abundance: pd.DataFrame, sites: pd.DataFrame, year: pd.DataFrame) -> Figure | bytes:
    """Each trap's yearlings, up to the forecast's year."""
    return plot_yearlings(abundance, sites, int(year["run_year"].iloc[0])) or b""


def create_pipeline() -> Pipeline:
    """Yearlings at each creek. An update keeps the estimates, and compares and draws them again."""
    ruled = {"cutoffs": "yearling_cutoffs", "settings": "params:yearlings"}
    return Pipeline(
        [
            Node(
                count_yearlings,
                named("catch trap_visits sites params:weekly", method="params:assumptions", **ruled),
                ["yearling_sites", "yearling_days"],
                name="count_yearlings",
            ),
            Node(
                describe_traps,
                named("releases recaptures genetics params:plad", traps="yearling_sites", **ruled),
                "yearling_traps",
                name="describe_traps",
            ),
            Node(
                estimate_yearlings,
                named(
                    "weekly_catch weekly_trials sites spawners params:season params:seed",
                    days="yearling_days",
                    traps="yearling_traps",
                    pcap="pcap_fits",
                    settings="params:yearlings",
                ),
                ["yearling_abundance", "yearling_seasons"],
                name="estimate_yearlings",
            ),
            Node(
                compare_with_adults,
                named(
                    "spawners rearing_broods return_rates",
                    abundance="yearling_abundance",
                    seasons="yearling_seasons",
                    traps="yearling_traps",
                    history="delta_history",
                    year="season_year",
                    settings="params:rearing",
                ),
                ["yearling_broods", "yearling_creeks"],
                name="compare_with_adults",
                tags="beside_forecast",
            ),
            Node(
                draw_yearlings,
                named("sites", abundance="yearling_abundance", year="season_year"),
                "yearlings_figure",
                name="draw_yearlings",
                tags="beside_forecast",
            ),
        ]
    )
