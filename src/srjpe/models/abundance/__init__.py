"""Weekly abundance of all runs at a trap: the pooled model, and BT-SPAS-X."""

from srjpe.models.abundance.fitting import (
    fit_abundance,
    fit_seasons,
    list_seasons,
    site_patterns,
    site_records,
)
from srjpe.models.abundance.flow_effect import FlowEffectSettings, estimate_flow_effects
from srjpe.models.abundance.inputs import AbundanceSettings, SiteRecord
from srjpe.models.abundance.simulation import simulate_season
from srjpe.models.abundance.summaries import abundance_draws, annual_table, weekly_table

__all__ = [
    "AbundanceSettings",
    "FlowEffectSettings",
    "SiteRecord",
    "abundance_draws",
    "annual_table",
    "estimate_flow_effects",
    "fit_abundance",
    "fit_seasons",
    "list_seasons",
    "simulate_season",
    "site_patterns",
    "site_records",
    "weekly_table",
]
