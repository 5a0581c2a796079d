"""The node that fits capture probability for the forecast year."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap_group
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap.fitting import TRIBUTARIES, trial_groups
from srjpe.pipelines.wiring import named


def fit_capture_before_season(
    trials: pd.DataFrame,
    held_out: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PcapSettings,
    method: Method,
    sampler: Sampler,
) -> Fits:
    """Capture probability without the forecast year's trials, so that no date sees later ones."""
    run_year = int(held_out["run_year"].iloc[0])
    rows = trial_groups(trials, sites).get(TRIBUTARIES, trials.iloc[:0])
    if (rows["run_year"] == run_year).nunique() < 2:
        return {}
    earlier = rows[rows["run_year"] != run_year]
    fit = fit_pcap_group(earlier, settings, method, sampler, candidate=f"without {run_year}")
    pcap_facts(fit)["held_out"] = run_year
    return by_name([fit])


def create_pipeline() -> Pipeline:
    """Capture probability without the forecast year's trials."""
    return Pipeline(
        [
            Node(
                fit_capture_before_season,
                named(
                    "sites params:sampler",
                    trials="weekly_trials",
                    held_out="forecast_year",
                    settings="params:pcap",
                    method="params:assumptions",
                ),
                "pcap_before_season",
                name="fit_capture_before_season",
            ),
        ]
    )
