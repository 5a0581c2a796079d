"""Picks the forecast to show from a table that holds several scenarios and dates."""

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.forecast import ALL, AVERAGE_YEAR, TOTAL
from srjpe.reporting.labels import as_date


def forecast_scenario(table: pd.DataFrame, wanted: str | int | None = None) -> str:
    """The scenario that is `wanted`, or else the run year."""
    known = sorted(set(table["scenario"]), key=lambda name: name == AVERAGE_YEAR)
    if wanted is not None and str(wanted) not in known:
        raise SrjpeError(f"There is no forecast for {wanted}. Choose from {', '.join(known)}.")
    return str(wanted or known[0])


def forecast_dates(table: pd.DataFrame, scenario: str) -> list[str]:
    """A scenario's `as_of` dates, in order."""
    return sorted(set(table.loc[table["scenario"] == scenario, "as_of"]), key=as_date)


def latest_forecast(jpe: pd.DataFrame, scenario: str | None = None) -> pd.DataFrame:
    """The integrated forecast at its last date: the total, its tributaries by size, then the rest.

    The sum of all the tributaries is left out.
    """
    scenario = forecast_scenario(jpe, scenario)
    last = (jpe["scenario"] == scenario) & (jpe["as_of"] == forecast_dates(jpe, scenario)[-1])
    rows = jpe[last & (jpe["estimator"] == "integrated") & (jpe["tributary"] != ALL)]
    at_delta = rows["median"].where(rows["location"] == "delta").groupby(rows["tributary"]).transform("max")
    order = pd.DataFrame(
        {"headline": rows["headline"], "total": rows["tributary"] == TOTAL, "size": at_delta}
    )
    return rows.loc[order.sort_values(list(order), ascending=False, kind="stable").index]
