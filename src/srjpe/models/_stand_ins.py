"""Fills the gaps in one count of adults from other counts of the same fish."""

import numpy as np
import pandas as pd

MIN_YEARS = 5
"""The years in which two surveys must both have a count, before one can stand in for the other."""


def stand_ins(wanted: pd.Series, others: pd.DataFrame) -> pd.DataFrame:
    """An `estimate` and its `log_sd` for each year that `wanted` lacks and a column of `others` has.

    It is that `survey`'s `counted` times the usual `ratio` of the two. Where several surveys have the year,
    the one whose ratio has been steadiest is used.
    """
    wanted, others = wanted.dropna(), others.where(others > 0)
    rows = []
    for survey, counts in others.items():
        ratios = np.log(wanted.where(wanted > 0) / counts).dropna()
        if len(ratios) >= MIN_YEARS:
            ratio, sd = np.exp(ratios.median()), ratios.std() * np.sqrt(1 + 1 / len(ratios))
            lacking = counts.dropna().drop(wanted.index, errors="ignore")
            rows += [(year, survey, count, ratio, count * ratio, sd) for year, count in lacking.items()]
    table = pd.DataFrame(rows, columns=["year", "survey", "counted", "ratio", "estimate", "log_sd"])
    table = table.astype({"year": "int64"} | dict.fromkeys(table.columns[2:], float))
    return table.sort_values("log_sd", kind="stable").drop_duplicates("year").set_index("year").sort_index()
