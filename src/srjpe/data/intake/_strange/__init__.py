"""Values that are strange for their site and date. They are stored and used, but someone should look."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from srjpe.data.intake._strange import fish, lengths, river
from srjpe.data.intake._strange.findings import Finding, Tables

FINDERS: dict[str, tuple[Callable[[pd.DataFrame, Tables], Iterator[Finding]], ...]] = {
    "catch": (fish.in_counts, lengths.in_lengths),
    "trap_visits": (river.in_discharge, river.in_water_temp),
    "releases": (fish.in_releases,),
    "daily_flow": (river.in_daily_flow,),
    "daily_temperature": (river.in_daily_temperature,),
    "environment": (river.in_environment,),
}
"""What looks through each table. A site's findings rest on its own rows and its gauge's, and no others."""
_COLUMNS = {
    **dict.fromkeys(("table", "site"), "str"),
    "date": "datetime64[us]",
    "column": "str",
    **dict.fromkeys(("value", "usual_low", "usual_high"), "float64"),
    "message": "str",
}


def strange_values(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each strange value in the stored tables, any of which may be missing.

    The columns are `table`, `site`, `date`, `column`, `value`, `usual_low`, `usual_high` and `message`.
    A strange count is a trap's whole catch of a day, and a day's strange lengths are given by their median.
    In `environment`, `site` is the site group and `date` the first day of the week.
    """
    found = [
        {"table": name, **finding._asdict()}
        for name in FINDERS
        if name in tables
        for finding in find(name, tables[name], tables)
    ]
    values = pd.DataFrame(found, columns=list(_COLUMNS)).astype(_COLUMNS)
    return values.sort_values(["table", "site", "date"], kind="stable", ignore_index=True)


def find(table: str, rows: pd.DataFrame, tables: Tables) -> list[Finding]:
    """The strange values among some sites' rows of a table. `tables` gives their gauges' history."""
    return [finding for finder in FINDERS[table] if len(rows) for finding in finder(rows, tables)]
