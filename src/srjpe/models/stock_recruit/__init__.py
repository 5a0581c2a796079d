"""Spring-run outmigrants from the number of spawners: a Ricker or a Beverton-Holt curve."""

from srjpe.models.stock_recruit.fitting import NULL, fit_ricker, predict_log_recruits
from srjpe.models.stock_recruit.selection import (
    StockRecruitSettings,
    compare_stock_recruit,
    fit_stock_recruit,
)
from srjpe.models.stock_recruit.simulation import simulate_broods
from srjpe.models.stock_recruit.spawners import brood_table, spawner_table

__all__ = [
    "NULL",
    "StockRecruitSettings",
    "brood_table",
    "compare_stock_recruit",
    "fit_ricker",
    "fit_stock_recruit",
    "predict_log_recruits",
    "simulate_broods",
    "spawner_table",
]
