"""Nodes that estimate the forecast season so far."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, only
from srjpe.models import forecast
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.forecast import FieldData, ForecastSettings
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.plad import PladSettings, update_plad
from srjpe.models.tributaries import forecast_sites, tributary_table
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.wiring import named


def estimate_season_to_date(
    catch: pd.DataFrame,
    lengths: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    flow: pd.DataFrame,
    cap_overrides: pd.DataFrame,
    sites: pd.DataFrame,
    record_ends: pd.DataFrame,
    pcap: Fits,
    earlier_pcap: Fits,
    plad: Fits,
    season: Season,
    method: Method,
    weekly: WeeklySettings,
    abundance: AbundanceSettings,
    plad_settings: PladSettings,
    settings: ForecastSettings,
    seed: int,
    patterns: Fits | None = None,
    genetics: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, Fits]:
    """Spring-run fish past each trap by each forecast date, from the catch and trials known on that date."""
    run_year = forecast.forecast_year(catch, sites, season, settings)
    last_record = record_ends.loc[record_ends["site"].isin(forecast_sites(sites)["site"]), "last_catch"].max()
    dates = forecast.forecast_dates(run_year, last_record.date(), season, settings)
    unseen = [fit for fit in earlier_pcap.values() if fit.info["held_out"] == run_year]
    either = pcap[TRIBUTARIES], *earlier_pcap.values()
    unseen += [fit for fit in either if run_year not in fit.info.get("run_years", [run_year])]
    tables = catch, lengths, releases, recaptures, flow, cap_overrides, sites
    fits = (
        unseen[0] if unseen else pcap[TRIBUTARIES],
        only(plad) if genetics is None else update_plad(only(plad), genetics),
    )
    data = FieldData(
        *tables,
        *fits,
        season,
        method,
        weekly,
        abundance,
        plad_settings,
        settings,
        seed,
        list((patterns or {}).values()),
        record_ends,
    )
    return forecast.estimate_to_date(
        data, [(name, run_year, day) for day in dates for name in tributary_table(sites).index]
    )


def create_pipeline() -> Pipeline:
    """The forecast season so far."""
    return Pipeline(
        [
            Node(
                estimate_season_to_date,
                named(
                    "releases recaptures cap_overrides sites record_ends params:season params:weekly",
                    "params:abundance params:seed genetics",
                    catch="weekly_catch",
                    lengths="measured_lengths",
                    flow="weekly_flow",
                    pcap="pcap_fits",
                    earlier_pcap="pcap_before_season",
                    plad="plad_fits",
                    method="params:assumptions",
                    plad_settings="params:plad",
                    settings="params:forecast",
                    patterns="site_patterns",
                ),
                ["season_to_date", "season_fits"],
                name="estimate_season_to_date",
            ),
        ]
    )
