"""Nodes that hide weeks of real catch, and predict them."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, site_records
from srjpe.models.abundance.hidden_weeks import HiddenWeeksSettings, predict_hidden_weeks, score_hidden_weeks
from srjpe.models.method import Method
from srjpe.pipelines.wiring import named


def predict_hidden_catch(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    method: Method,
    abundance: AbundanceSettings,
    settings: HiddenWeeksSettings,
    seed: int,
    sampler: Sampler | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The catch at the start, peak and end of each well-sampled season, predicted without it; and scores."""
    records = site_records(catch, trials, pcap, sites)
    predictions = predict_hidden_weeks(records, season, method, abundance.under(sampler), settings, seed)
    return predictions, score_hidden_weeks(predictions)


def create_pipeline() -> Pipeline:
    """How well gaps in sampling are filled."""
    return Pipeline(
        [
            Node(
                predict_hidden_catch,
                named(
                    "sites params:season params:abundance params:seed params:sampler",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    method="params:assumptions",
                    settings="params:hidden_weeks",
                ),
                ["hidden_weeks", "hidden_weeks_scores"],
                name="predict_hidden_catch",
            )
        ]
    )
