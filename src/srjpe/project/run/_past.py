"""Which part of a table is the past: what the historical fits saw, and a season's new rows leave alone."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from srjpe.data.calendar import FIRST_WEEK_OF_RUN_YEAR, Season, run_year_of, run_year_weeks, week_end
from srjpe.data.tables import TABLES
from srjpe.inference.executor import free_cores
from srjpe.models.rearing._adults import RETURNS
from srjpe.models.weekly._summed import SPLIT

_WHOLE_YEAR = Season(first_week=FIRST_WEEK_OF_RUN_YEAR, last_week=FIRST_WEEK_OF_RUN_YEAR - 1)
_DATED = [TABLES[name] for name in ("catch", "releases", "trap_visits")]
_RECORD_ID = "record_id"
"""No model reads it, and the tables of earlier releases lack it."""


def cut_by_year(table: pd.DataFrame) -> bool:
    """Whether a table's past is its earlier run years, rather than all of it."""
    return _run_years(table) is not None


def same_past(old: pd.DataFrame, new: pd.DataFrame, run_year: int, season: Season = _WHOLE_YEAR) -> bool:
    """Whether two versions of a table agree on what was recorded before a run year, in any order of rows.

    The past ends with the season of the year before. The summer's and autumn's records come in after a
    refit, and no past season's estimate covers their weeks.
    """
    old, new = _past(old, run_year, season), _past(new, run_year, season)
    return len(old) == len(new) and (old.equals(new) or np.array_equal(_rows(old), _rows(new)))


def same_early_rows(old: Path, new: Path, run_year: int, season: Season = _WHOLE_YEAR) -> bool:
    """A quick way to find that two files of dated rows have the `same_past`. False leaves it open."""
    try:
        was, schema = (
            pa.schema(field for field in pq.read_schema(file) if field.name != _RECORD_ID)
            for file in (old, new)
        )
        if "run_year" in schema.names or schema != was:
            return False
        start = pa.scalar(_day_after(run_year - 1, season), schema.field("date").type)
        past = [
            pc.fill_null(pc.less(pq.read_table(file, columns=["date"])[0], start), True)
            for file in (old, new)
        ]

        def same(name: str) -> bool:  # a column at a time, as the catch is large
            with pq.ParquetFile(old) as then, pq.ParquetFile(new) as now:
                return bool(then.read([name]).filter(past[0]).equals(now.read([name]).filter(past[1])))

        with ThreadPoolExecutor(min(2, free_cores())) as pool:
            return all(pool.map(same, schema.names))
    except (OSError, KeyError, pa.ArrowException):
        return False


def _dates(table: pd.DataFrame) -> pd.Series | None:
    """When each row was recorded, if it is of a day's catch or flow, a release or a visit."""
    for kind in _DATED:
        if set(kind.dated_by) <= set(table):
            return pd.to_datetime(kind.dates(table))
    return None


def _run_years(table: pd.DataFrame, season: Season | None = None) -> pd.Series | None:
    if "run_year" in table:
        return table["run_year"]
    if (dates := _dates(table)) is not None:
        return run_year_of(dates, season)
    if "year" in table and "source" not in table:  # the spawners' year; any year's returns tell of the past
        return table["year"] + 1
    return None


def _day_after(run_year: int, season: Season) -> pd.Timestamp:
    return pd.Timestamp(week_end(run_year, season.last_week, season)) + pd.Timedelta(days=1)


def _past(table: pd.DataFrame, run_year: int, season: Season) -> pd.DataFrame:
    """Earlier years' rows, without what is filled in or split by an estimate, which every new week nudges."""
    if (years := _run_years(table, season)) is not None:
        table = table[(years < run_year).fillna(True)]
    if {"run_year", "week"} <= set(table):
        weeks = run_year_weeks(season)
        by_then = table["week"].isin(weeks[: weeks.index(season.last_week) + 1])
        table = table[(table["run_year"] < run_year - 1) | by_then]
    elif "run_year" not in table and (dates := _dates(table)) is not None:
        table = table[~(dates >= _day_after(run_year - 1, season))]
    if "last_catch" in table:  # where each record ends; the catch itself shows any change to the past
        table = table[:0]
    if "count_recorded" in table:
        table = table.assign(count=table["count_recorded"])
    if "spawners_note" in table:
        table = table[table["spawners_note"] == ""]
    if {"adults", "source"} <= set(table):
        table = table[table["source"] == RETURNS]
    for flag, column in (("flow_filled", "flow_cfs"), ("hours_assumed", "hours_fished")):
        if flag in table:
            table = table.assign(**{column: table[column].mask(table[flag])})
    estimated = ["count_recorded", "spawners_note", "count_duplicated", "set_aside", "eggs", "wild", *SPLIT]
    uncounted = ["fyke_only", "excluded", _RECORD_ID]
    return table.drop(columns=[*estimated, *uncounted], errors="ignore").reset_index(drop=True)


def _rows(table: pd.DataFrame) -> np.ndarray:
    """A digest of each row. New rows can add a column that is blank before them, or make integers floats."""
    table = table.dropna(axis="columns", how="all").sort_index(axis="columns")
    table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
    return np.sort(pd.util.hash_pandas_object(table.assign(_columns=str(list(table))), index=False))
