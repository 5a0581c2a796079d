"""The node that reports wild and hatchery fish apart."""

import logging

import pandas as pd
from kedro.pipeline import Node

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits
from srjpe.models._hatchery.series import Origins
from srjpe.models.abundance import site_records
from srjpe.models.method import Method
from srjpe.pipelines.wiring import named

logger = logging.getLogger(__name__)


def separate_origins(
    fits: Fits,
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    method: Method,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Wild and hatchery fish by season and by week, wherever the share clipped is stated."""
    found = Origins(fits.values(), site_records(catch, trials, pcap, sites), season, method, seed)
    if doubtful := dict.fromkeys(f"{site} {run_year}" for site, run_year, _ in found.doubts):
        logger.warning("Read the flags in origin_abundance.csv for %s.", ", ".join(doubtful))
    return found.annual, found.weekly


def origins_node() -> Node:
    """Its wiring."""
    inputs = named(
        "sites params:season params:seed",
        fits="abundance_fits",
        catch="weekly_catch",
        trials="weekly_trials",
        pcap="pcap_fits",
        method="params:assumptions",
    )
    return Node(
        separate_origins, inputs, ["origin_abundance", "weekly_origin_abundance"], name="separate_origins"
    )
