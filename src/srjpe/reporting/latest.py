"""Picks the forecast to show from a table that holds several scenarios and dates."""

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models._scope import final_location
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
    dates = list(table.loc[table["scenario"] == scenario, "as_of"].unique())
    # A month and day cannot be sorted without the season, and the forecast lists them in order.
    return dates if scenario == AVERAGE_YEAR else sorted(dates, key=as_date)


def _tributaries(jpe: pd.DataFrame) -> int:
    """How many tributaries a forecast has. With one, the total only repeats it."""
    return len(set(jpe["tributary"]) - {TOTAL, ALL})


def _from_spawners(jpe: pd.DataFrame, evidence: pd.DataFrame) -> bool:
    """Whether a stock-recruit curve gives the first forecast. On a river with none, past years do."""
    return final_location(jpe) == "delta" or bool(evidence["covariate"].notna().any())


def latest_forecast(jpe: pd.DataFrame, scenario: str | None = None) -> pd.DataFrame:
    """The integrated forecast at its last date: the total, its tributaries by size, then the rest.

    The sum of all the tributaries is left out.
    """
    scenario = forecast_scenario(jpe, scenario)
    last = (jpe["scenario"] == scenario) & (jpe["as_of"] == forecast_dates(jpe, scenario)[-1])
    rows = jpe[last & (jpe["estimator"] == "integrated") & (jpe["tributary"] != ALL)]
    final = rows["median"].where(rows["location"] == final_location(jpe))
    size = final.groupby(rows["tributary"]).transform("max")
    order = pd.DataFrame({"headline": rows["headline"], "total": rows["tributary"] == TOTAL, "size": size})
    return rows.loc[order.sort_values(list(order), ascending=False, kind="stable").index]
