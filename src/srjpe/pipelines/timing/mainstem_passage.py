"""Nodes that forecast passage at the mainstem traps, and set their estimates beside the forecast."""

from datetime import date

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, only
from srjpe.models import mainstem_passage
from srjpe.models._scope import Scope, final_location
from srjpe.models.forecast.production import at_last_date
from srjpe.models.mainstem_passage import ArrivalSettings
from srjpe.models.mainstem_passage.seasons import doubtful_seasons
from srjpe.models.mainstem_passage.tables import _SUMMARY, _WEEKS
from srjpe.models.plad import PladSettings
from srjpe.pipelines.wiring import named
from srjpe.reporting import mainstem

TRAP_DATA = {
    "weekly_spring": "weekly_spring",
    "annual_spring": "annual_spring",
    "catch": "weekly_catch",
    "flow": "weekly_flow",
    "lengths": "measured_lengths",
    "excluded": "excluded_trap_years",
    "sites": "sites",
    "plad": "plad_fits",
    "season": "params:season",
    "plad_settings": "params:plad",
    "settings": "params:arrival",
    "seed": "params:seed",
}
"""The dataset behind each field of `TrapData`."""


def forecast_mainstem_passage(
    to_date: pd.DataFrame,
    plad: Fits,
    season: Season,
    plad_settings: PladSettings,
    settings: ArrivalSettings,
    seed: int,
    **tables: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """When spring-run juveniles pass each mainstem trap, from its flow and catch up to the forecast date."""
    if not plad:  # it is the spring run that is followed
        return pd.DataFrame(columns=_SUMMARY), pd.DataFrame(columns=_WEEKS)
    latest = to_date.sort_values("as_of").iloc[-1]
    run_year, as_of = int(latest["run_year"]), date.fromisoformat(latest["as_of"])
    data = mainstem_passage.TrapData(
        **tables,
        plad=only(plad),
        season=season,
        plad_settings=plad_settings,
        settings=settings,
        seed=seed,
        forecast_year=run_year,
    )
    return mainstem_passage.arrival_tables(data, run_year, as_of)


def set_mainstem_beside_forecast(
    annual: pd.DataFrame,
    creek_years: pd.DataFrame,
    jpe: pd.DataFrame,
    catch: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ArrivalSettings,
) -> pd.DataFrame:
    """Every mainstem season's estimate, beside those of the creeks above and the forecast at the Delta.

    In the forecast year, the creeks' figures are the forecast's. A season that had not ended by its date is
    `after_forecast`, and the report does not show it.
    """
    if annual.empty or final_location(jpe) != "delta":
        return pd.DataFrame()
    latest = at_last_date(jpe)
    run_year, as_of = int(latest["scenario"].iloc[0]), date.fromisoformat(latest["as_of"].iloc[0])
    first_open = run_year + (season.weeks_complete(run_year, as_of) == len(season.weeks))
    doubts = doubtful_seasons(annual, catch, excluded, season, settings, first_open)
    now = latest.loc[latest["location"] == "trap", ["tributary", "median"]].assign(
        run_year=run_year, left_out=""
    )
    creeks = pd.concat([creek_years.loc[creek_years["run_year"] != run_year, list(now)], now])
    forecast = mainstem.totals_at_delta(jpe)
    table = mainstem_passage.abundance_beside_forecast(annual, doubts, creeks, forecast, sites)
    return table.assign(after_forecast=table["run_year"] >= first_open)


def count_lineages(
    genetics: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PladSettings,
    dates: pd.DataFrame | None = None,
    scope: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The genetic lineage of the spring-run fish sampled on the mainstem, up to the forecast's date."""
    if Scope.of(scope) != Scope():
        return pd.DataFrame()
    as_of = None if dates is None else date.fromisoformat(dates["as_of"].max())
    return mainstem_passage.lineage_table(genetics, sites, settings, as_of)


def draw_mainstem_arrival(weeks: pd.DataFrame, summary: pd.DataFrame) -> Figure | bytes:
    """The forecast of passage at each mainstem trap."""
    return mainstem.plot_mainstem_arrival(weeks, summary) or b""


def draw_beside_forecast(abundance: pd.DataFrame, lineage: pd.DataFrame, jpe: pd.DataFrame) -> Figure | bytes:
    """The mainstem estimates and lineages, beside the forecast."""
    return (len(abundance.columns) > 0 and mainstem.plot_beside_forecast(abundance, lineage, jpe)) or b""


def create_pipeline() -> Pipeline:
    """Passage at the mainstem traps, and what they say beside the forecast."""
    return Pipeline(
        [
            Node(
                forecast_mainstem_passage,
                {"to_date": "season_dates"} | TRAP_DATA,
                ["mainstem_arrival", "mainstem_arrival_weeks"],
                name="forecast_mainstem_passage",
            ),
            Node(
                set_mainstem_beside_forecast,
                named(
                    "jpe sites params:season",
                    annual="annual_spring",
                    creek_years="tributary_years",
                    catch="weekly_catch",
                    excluded="excluded_trap_years",
                    settings="params:arrival",
                ),
                "mainstem_abundance",
                name="set_mainstem_beside_forecast",
            ),
            Node(
                count_lineages,
                named("genetics sites scope", settings="params:plad", dates="season_dates"),
                "mainstem_lineage",
                name="count_lineages",
            ),
            Node(
                draw_mainstem_arrival,
                named(weeks="mainstem_arrival_weeks", summary="mainstem_arrival"),
                "mainstem_arrival_figure",
                name="draw_mainstem_arrival",
            ),
            Node(
                draw_beside_forecast,
                named("jpe", abundance="mainstem_abundance", lineage="mainstem_lineage"),
                "mainstem_beside_forecast_figure",
                name="draw_beside_forecast",
            ),
        ]
    )
