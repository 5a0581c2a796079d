"""The pandera schema of every raw table, which the catalog checks at each load."""

from collections.abc import Mapping

import pandera.pandas as pa

from srjpe.data.columns import Column
from srjpe.data.conforming import conform, empty_table
from srjpe.data.tables import TABLES

__all__ = ["SCHEMAS", "conform", "empty_table"]

Schemas = Mapping[str, pa.DataFrameSchema]


def _column(label: str, column: Column) -> pa.Column:
    checks = [
        pa.Check(rule.holds, error=f"{label} {rule.fault}. {rule.remedy}", ignore_na=False)
        for rule in column.rules()
    ]
    # Blanks are left to the column's own rule, whose message has a remedy.
    return pa.Column(column.dtype, checks, nullable=True, required=column.required)


SCHEMAS: dict[str, pa.DataFrameSchema] = {
    name: pa.DataFrameSchema(
        {label: _column(label, column) for label, column in table.columns.items()},
        unique=list(table.key) if table.key and table.unique else None,
        name=name,
    )
    for name, table in TABLES.items()
}

CATCH = SCHEMAS["catch"]
TRAP_VISITS = SCHEMAS["trap_visits"]
RELEASES = SCHEMAS["releases"]
RECAPTURES = SCHEMAS["recaptures"]
ENVIRONMENT = SCHEMAS["environment"]
SITE_LOOKUP = SCHEMAS["site_lookup"]
YEARLING_CUTOFFS = SCHEMAS["yearling_cutoffs"]
CAP_OVERRIDES = SCHEMAS["cap_overrides"]
ADULTS = SCHEMAS["adults"]
RETURNS = SCHEMAS["returns"]
SPAWNER_COVARIATES = SCHEMAS["spawner_covariates"]
FORECAST_COVARIATES = SCHEMAS["forecast_covariates"]
EXCLUDED_ADULT_YEARS = SCHEMAS["excluded_adult_years"]
EXCLUDED_TRAP_YEARS = SCHEMAS["excluded_trap_years"]
HATCHERY_RELEASES = SCHEMAS["hatchery_releases"]
GENETICS = SCHEMAS["genetics"]
TAGGED_SACRAMENTO = SCHEMAS["tagged_sacramento"]
TAGGED_TRIBUTARIES = SCHEMAS["tagged_tributaries"]
DETECTIONS_SACRAMENTO = SCHEMAS["detections_sacramento"]
DETECTIONS_BUTTE = SCHEMAS["detections_butte"]
DETECTIONS_FEATHER = SCHEMAS["detections_feather"]
SITES = SCHEMAS["sites"]
USER_COVARIATES = SCHEMAS["user_covariates"]
CWT_RELEASES = SCHEMAS["cwt_releases"]
CWT_RECOVERIES = SCHEMAS["cwt_recoveries"]
DAILY_FLOW = SCHEMAS["daily_flow"]
GAUGES = SCHEMAS["gauges"]
DAILY_TEMPERATURE = SCHEMAS["daily_temperature"]
TEMPERATURE_GAUGES = SCHEMAS["temperature_gauges"]
