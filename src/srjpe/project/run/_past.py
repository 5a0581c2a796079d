"""Which part of a table is the past: what the historical fits saw, and a season's new rows leave alone."""

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of
from srjpe.models.rearing._adults import RETURNS
from srjpe.models.weekly._summed import SPLIT


def cut_by_year(table: pd.DataFrame) -> bool:
    """Whether a table's past is its earlier run years, rather than all of it."""
    return _run_years(table) is not None


def same_past(old: pd.DataFrame, new: pd.DataFrame, run_year: int) -> bool:
    """Whether two versions of a table agree on what was recorded before a run year, in any order of rows."""
    old, new = _past(old, run_year), _past(new, run_year)
    return len(old) == len(new) and (old.equals(new) or np.array_equal(_rows(old), _rows(new)))


def _run_years(table: pd.DataFrame) -> pd.Series | None:
    if "run_year" in table:
        return table["run_year"]
    if "date" in table:
        return run_year_of(pd.to_datetime(table["date"]))
    if "year" in table and "source" not in table:  # the spawners' year; any year's returns tell of the past
        return table["year"] + 1
    return None


def _past(table: pd.DataFrame, run_year: int) -> pd.DataFrame:
    """Earlier years' rows, without what is filled in or split by an estimate, which every new week nudges."""
    if (years := _run_years(table)) is not None:
        table = table[(years < run_year).fillna(True)]
    if "count_recorded" in table:
        table = table.assign(count=table["count_recorded"])
    if "spawners_note" in table:
        table = table[table["spawners_note"] == ""]
    if {"adults", "source"} <= set(table):
        table = table[table["source"] == RETURNS]
    for flag, column in (("flow_filled", "flow_cfs"), ("hours_assumed", "hours_fished")):
        if flag in table:
            table = table.assign(**{column: table[column].mask(table[flag])})
    estimated = ["count_recorded", "spawners_note", "count_duplicated", "set_aside", "eggs", *SPLIT]
    return table.drop(columns=estimated, errors="ignore").reset_index(drop=True)


def _rows(table: pd.DataFrame) -> np.ndarray:
    """A digest of each row. New rows can add a column that is blank before them, or make integers floats."""
    table = table.dropna(axis="columns", how="all").sort_index(axis="columns")
    table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
    return np.sort(pd.util.hash_pandas_object(table.assign(_columns=str(list(table))), index=False))
