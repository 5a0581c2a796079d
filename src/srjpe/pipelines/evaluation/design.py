"""Nodes that guide trapping and test the estimators."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models import design
from srjpe.models.abundance import AbundanceSettings, site_records
from srjpe.models.design import DesignSettings
from srjpe.models.method import Method
from srjpe.pipelines.wiring import named
from srjpe.reporting import design as figures


def size_releases(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    settings: DesignSettings,
    seed: int,
) -> pd.DataFrame:
    """How many marked fish a trial needs at each site, at low, median and high flow."""
    records = site_records(catch, trials, pcap, sites).values()
    tables = [design.release_sizes(record, settings.target_cvs, season, seed) for record in records]
    return pd.concat(tables, ignore_index=True)


def simulate_surveys(settings: DesignSettings, sampler: Sampler) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every estimator on simulated seasons, and its bias, CV and coverage under each survey design."""
    seasons = design.simulate_study(settings, sampler)
    return seasons, design.score_study(seasons)


def vary_the_cap(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    annual: pd.DataFrame,
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: DesignSettings,
    seed: int,
) -> pd.DataFrame:
    """Annual abundance under other caps on weekly abundance."""
    records = site_records(catch, trials, pcap, sites, cap_overrides)
    return design.cap_sensitivity(records, annual, season, method, abundance, settings, seed)


def draw_design(
    releases: pd.DataFrame, scores: pd.DataFrame, caps: pd.DataFrame, sites: pd.DataFrame
) -> tuple[Figure, Figure, Figure | bytes]:
    """Figures of the release sizes, the simulation study and the cap's influence."""
    return (
        figures.plot_release_sizes(releases, sites),
        figures.plot_study(scores),
        figures.plot_cap_sensitivity(caps, sites) or b"",
    )


def create_pipeline() -> Pipeline:
    """Release sizes, a simulation study of the estimators, and the influence of the cap."""
    return Pipeline(
        [
            Node(
                size_releases,
                named(
                    "sites params:season params:seed",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    settings="params:design",
                ),
                "release_sizes",
                name="size_releases",
            ),
            Node(
                simulate_surveys,
                named("params:sampler", settings="params:design"),
                ["design_seasons", "design_scores"],
                name="simulate_surveys",
            ),
            Node(
                vary_the_cap,
                named(
                    "sites cap_overrides params:season params:abundance params:seed",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    annual="annual_abundance",
                    method="params:assumptions",
                    settings="params:design",
                ),
                "cap_sensitivity",
                name="vary_the_cap",
            ),
            Node(
                draw_design,
                named("sites", releases="release_sizes", scores="design_scores", caps="cap_sensitivity"),
                ["release_sizes_figure", "design_scores_figure", "cap_sensitivity_figure"],
                name="draw_design",
            ),
        ]
    )
