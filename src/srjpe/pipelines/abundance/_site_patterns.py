"""The node that learns what each trap's past years say of a season that is under way."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, by_key, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, site_patterns, site_records
from srjpe.models.method import Method
from srjpe.models.tributaries import forecast_sites
from srjpe.pipelines.wiring import _after, named


def learn_site_patterns(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fits,
    earlier_pcap: Fits,
    held_out: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    sampler: Sampler | None = None,
) -> Fits:
    """Each forecast trap's usual run and response to flow, from its other years."""
    years = set(held_out["run_year"])
    catch, trials = (table[~table["run_year"].isin(years)] for table in (catch, trials))
    catch = catch[catch["site"].isin(forecast_sites(sites)["site"])]
    records = site_records(catch, trials, pcap | by_key(earlier_pcap), sites)
    return by_name(
        site_patterns(
            [(record, ()) for record in records.values()], season, method, settings.under(sampler), seed
        )
    )


def create_pipeline() -> Pipeline:
    """Each forecast trap's usual run."""
    return Pipeline(
        [
            Node(
                learn_site_patterns,
                named(
                    "sites params:season params:seed params:sampler",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    pcap="pcap_fits",
                    earlier_pcap="pcap_before_season",
                    held_out="forecast_year",
                    method="params:assumptions",
                    settings="params:abundance",
                ),
                "site_patterns",
                name="learn_site_patterns",
                tags=_after("rearing_fits"),
            ),
        ]
    )
