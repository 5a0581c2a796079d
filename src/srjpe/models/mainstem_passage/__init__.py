"""When spring-run juveniles pass the mainstem traps, and what those traps say beside the forecast."""

from srjpe.models.mainstem_passage.beside import abundance_beside_forecast, creeks_above, lineage_table
from srjpe.models.mainstem_passage.fitting import ArrivalFit, fit_arrival
from srjpe.models.mainstem_passage.forecasting import forecast_passage, half_day
from srjpe.models.mainstem_passage.scoring import held_out_seasons, score_table
from srjpe.models.mainstem_passage.seasons import Seasons, SoFar, TrapData
from srjpe.models.mainstem_passage.settings import ArrivalSettings
from srjpe.models.mainstem_passage.simulation import simulate_seasons
from srjpe.models.mainstem_passage.tables import arrival_tables

__all__ = [
    "ArrivalFit",
    "ArrivalSettings",
    "Seasons",
    "SoFar",
    "TrapData",
    "abundance_beside_forecast",
    "arrival_tables",
    "creeks_above",
    "fit_arrival",
    "forecast_passage",
    "half_day",
    "held_out_seasons",
    "lineage_table",
    "score_table",
    "simulate_seasons",
]
