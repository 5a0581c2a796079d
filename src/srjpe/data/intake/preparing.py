"""What happens to rows between reading and merging: they get their site, and the unwanted are left out."""

from collections.abc import Mapping, Sequence

import pandas as pd

from srjpe.data.intake.flows import _place_days
from srjpe.data.intake.places import Places, place_batches
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.reconciling import date_recaptures, reconcile
from srjpe.data.intake.records import site_days
from srjpe.data.intake.selecting import Known, select_rows
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Report
from srjpe.data.readers.exports import chain_visits
from srjpe.data.readers.layouts import TRAP_TABLES

PLACED_TABLES = (*TRAP_TABLES, "daily_flow", "daily_temperature")
"""The tables whose rows need the sites, so that they are taken after the import's other tables."""


def prepare(
    batches: Sequence[Batch], tables: Mapping[str, pd.DataFrame], settings: IntakeSettings, report: Report
) -> None:
    """Readies batches of the `PLACED_TABLES` for checking and merging, in place.

    `tables` are the stored tables, with the import's other tables already laid over them.
    """
    trapping = [batch for batch in batches if batch.table in TRAP_TABLES]
    for batch in trapping:
        if batch.table == "releases":  # an unused id has no site either
            select_rows(batch, settings, report)
    places = Places(tables["sites"], tables["site_lookup"], settings)
    place_batches(trapping, places, report)
    date_recaptures(trapping, report)
    _place_days(batches, tables, places, report)
    logs = [tables["trap_visits"], *(batch.rows for batch in trapping if batch.table == "trap_visits")]
    known = Known(tables["catch"], pd.concat(site_days("trap_visits", log) for log in logs))
    for batch in trapping:
        if batch.table != "releases":
            select_rows(batch, settings, report, known)
        if batch.table == "trap_visits" and batch.layout.source == "CAMP":
            batch.rows = chain_visits(batch.rows)
    reconcile(trapping, tables, report)
