"""When spring-run juveniles pass the mainstem traps, and what those traps say beside the forecast."""

from srjpe.models.arrival.beside import abundance_beside_forecast, creeks_above, lineage_table
from srjpe.models.arrival.fitting import ArrivalFit, fit_arrival
from srjpe.models.arrival.forecasting import forecast_passage, half_day
from srjpe.models.arrival.scoring import held_out_seasons, score_table
from srjpe.models.arrival.seasons import Seasons, SoFar, TrapData
from srjpe.models.arrival.settings import ArrivalSettings
from srjpe.models.arrival.simulation import simulate_seasons
from srjpe.models.arrival.tables import arrival_tables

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
