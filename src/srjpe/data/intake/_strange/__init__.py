"""Values that are strange for their site and date. They are stored and used, but someone should look."""

from collections.abc import Callable, Mapping

import pandas as pd

from srjpe.data.intake._strange import fish, lengths, river
from srjpe.data.intake._strange.findings import COLUMNS, FOR_WARNINGS, Found, Tables

FINDERS: dict[str, tuple[Callable[[pd.DataFrame, Tables], Found], ...]] = {
    "catch": (fish.in_counts, lengths.in_lengths),
    "trap_visits": (river.in_visits,),
    "releases": (fish.in_releases,),
    "daily_flow": (river.in_daily_flow,),
    "daily_temperature": (river.in_daily_temperature,),
    "environment": (river.in_environment,),
}


def strange_values(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each strange value in the stored tables, any of which may be missing.

    The columns are `table`, `site`, `date`, `column`, `value`, `usual_low`, `usual_high` and `message`.
    A strange count is a trap's whole catch of a day, and a day's strange lengths are given by their median.
    In `environment`, `site` is the site group and `date` the first day of the week.
    """
    found = find(tables, tables)[list(COLUMNS)]
    return found.sort_values(["table", "site", "date"], kind="stable", ignore_index=True)


def find(judged: Tables, tables: Tables) -> pd.DataFrame:
    """The strange values of `judged`, under their rows' index. `tables` gives the gauges' history."""
    types = COLUMNS | FOR_WARNINGS
    found = [
        some.assign(table=name)[list(types)]
        for name, finders in FINDERS.items()
        if name in judged and len(judged[name])
        for finder in finders
        for some in finder(judged[name], tables)
        if len(some)
    ]
    return (pd.concat(found) if found else pd.DataFrame(columns=list(types))).astype(types)
