"""Nodes that estimate the effect of flow on weekly abundance."""

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, FlowEffectSettings, estimate_flow_effects, site_records
from srjpe.models.method import Method
from srjpe.pipelines.wiring import named
from srjpe.reporting.design import plot_flow_effects


def fit_flow_effects(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: FlowEffectSettings,
    seed: int,
    sampler: Sampler | None = None,
) -> tuple[Fits, pd.DataFrame]:
    """The effect of flow's level, its weekly change and its pulses, over all of each site's years."""
    records = site_records(catch, trials, pcap, sites, cap_overrides)
    return estimate_flow_effects(records, season, method, abundance.under(sampler), settings, seed)


def draw_flow_effects(effects: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """Each site's effects with their 95% intervals."""
    return plot_flow_effects(effects, sites)


def create_pipeline() -> Pipeline:
    """The effect of flow on weekly abundance."""
    return Pipeline(
        [
            Node(
                fit_flow_effects,
                named(
                    "sites cap_overrides params:season params:abundance params:seed params:sampler",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    method="params:assumptions",
                    settings="params:flow_effect",
                ),
                ["flow_effect_fits", "flow_effects"],
                name="fit_flow_effects",
            ),
            Node(
                draw_flow_effects,
                named("sites", effects="flow_effects"),
                "flow_effects_figure",
                name="draw_flow_effects",
            ),
        ]
    )
