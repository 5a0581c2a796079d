"""Checks a user's data frame, and says which row and column to correct."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pydantic import BaseModel, ValidationError

from srjpe.data._checks import schema_of
from srjpe.data._failures import hold
from srjpe.data._frames import hold_frame
from srjpe.data._warning import warn
from srjpe.data.calendar import Season, run_year_of, week_of
from srjpe.data.columns import Column, Table
from srjpe.data.conforming import rows_named, with_stored_types
from srjpe.data.schemas import SCHEMAS
from srjpe.data.tables import TABLES
from srjpe.data.values import Spelling, blank_column, convert
from srjpe.errors import SrjpeError

WHEN = {
    "site": Column("lower"),
    "date": Column("date"),
    "run_year": Column("integer", low=1850, high=2200),
    "week": Column("integer", low=1, high=53),
}
FISH = TABLES["catch"].columns["count"]
LENGTH = TABLES["catch"].columns["fork_length"]
FLOW = replace(TABLES["daily_flow"].columns["flow_cfs"], required=False)
WEEK = ["site", "run_year", "week"]
UNNAMED_SITE = "trap"
_Settings = TypeVar("_Settings", bound=BaseModel)


def note(name: str, frame: pd.DataFrame, which: Any, remark: str) -> list[str]:
    """A note that names the first rows where `which` is true, or none if there are none."""
    rows = frame.index[pd.Series(which).fillna(False).to_numpy(bool)]
    return [f"{name}, {rows_named(rows)}: {remark}"] if len(rows) else []


def refuse(name: str, frame: pd.DataFrame, wrong: Any, fault: str) -> None:
    """Raises an error that names the first rows where `wrong` is true, if there are any."""
    for message in note(name, frame, wrong, fault):
        raise SrjpeError(message)


def require_frame(name: str, frame: Any) -> None:
    """Refuses anything but a data frame whose columns can be told apart."""
    if not isinstance(frame, pd.DataFrame):
        raise SrjpeError(f"{name} must be a pandas data frame, such as pandas.read_csv gives.")
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise SrjpeError(f"{name} has more than one column {twice[0]}. Keep one, or rename the others.")


def checked(
    name: str,
    frame: Any,
    columns: Mapping[str, Column],
    notes: list[str] | None = None,
    *,
    observed: bool = True,
) -> pd.DataFrame:
    """A typed copy with those of `columns` that it has. Messages call it `name`, and give index labels.

    It is held to their schema, as an import would hold it. What is left blank or in doubt is added to
    `notes`, or else given as warnings. Rows that are not `observed`, but to be predicted, may lie ahead.
    """
    return _held(name, frame, columns, schema_of(name, Table(name, columns)), notes, observed=observed)


def as_imported(name: str, frame: Any, notes: list[str]) -> pd.DataFrame:
    """A frame that has the columns of the raw table `name`, as an import would store it."""
    columns = TABLES[name].columns
    return with_stored_types(name, _held(name, frame, columns, SCHEMAS[name], notes, complete=True))


def _held(
    name: str,
    frame: Any,
    columns: Mapping[str, Column],
    schema: pa.DataFrameSchema,
    notes: list[str] | None,
    *,
    complete: bool = False,
    observed: bool = True,
) -> pd.DataFrame:
    require_frame(name, frame)
    if absent := [label for label, column in columns.items() if column.required and label not in frame]:
        has = ", ".join(map(str, frame.columns))
        raise SrjpeError(f"{name} lacks {', '.join(absent)}. Its columns are: {has}. Add or rename them.")
    if frame.empty and not complete:
        raise SrjpeError(f"{name} has no rows.")
    typed, found = {}, []
    for label, column in columns.items():
        if label in frame:
            cells = frame[label].reset_index(drop=True)
            if column.kind == "number" and pd.api.types.infer_dtype(cells) == "boolean":
                cells = cells.astype("boolean").astype(float)
            typed[label], unread = convert(cells, column, Spelling())
            for fault, remedy, rows in unread:
                refuse(name, frame, rows, f"{label} {fault}. {remedy}")
            if column.kind == "number":
                infinite = np.isinf(typed[label])
                refuse(name, frame, infinite, f"{label} is infinite. Correct it, or leave it blank.")
            if column.kind == "date":
                found += _check_dates(name, frame, label, typed[label], observed)
        elif complete:
            typed[label] = blank_column(column, pd.RangeIndex(len(frame)))
    rows, blanked = hold_frame(name, pd.DataFrame(typed).set_axis(frame.index), schema)
    (warn if notes is None else notes.extend)([*found, *blanked])
    return rows


def _check_dates(name: str, frame: pd.DataFrame, label: str, dates: pd.Series, observed: bool) -> list[str]:
    refuse(name, frame, dates < "1950-01-01", f"{label} is before 1950. Correct the year.")
    if not observed:
        return []
    ahead = dates - pd.Timestamp(date.today())
    refuse(
        name,
        frame,
        ahead.dt.days > 366,
        f"{label} is over a year in the future. Correct the year.",
    )
    return note(name, frame, ahead.dt.days >= 2, f"{label} is in the future. Check it.")


def by_week(
    name: str, frame: pd.DataFrame, site: str = UNNAMED_SITE, season: Season | None = None
) -> pd.DataFrame:
    """Gives each row a `site`, `run_year` and `week`, from its `date` if it has no week."""
    dated = not {"run_year", "week"} <= set(frame)
    if dated and "date" not in frame:
        raise SrjpeError(f"{name} needs a column date, or the columns run_year and week.")
    frame = frame if "site" in frame else frame.assign(site=site)
    for label in ["site", "date"] if dated else WEEK:
        refuse(name, frame, frame[label].isna(), f"{label} is blank. Fill it in, or delete the row.")
    if dated:
        frame = frame.assign(run_year=run_year_of(frame["date"], season), week=week_of(frame["date"]))
    else:
        refuse(name, frame, frame["run_year"] < 1950, "run_year is before 1950. Correct it.")
        late = frame["run_year"] > date.today().year + 2
        refuse(name, frame, late, "run_year is over a year in the future. Correct it.")
    return frame.astype({"run_year": "int64", "week": "int64"})


def listed(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """No name, one or several, as R takes them."""
    return (names,) if isinstance(names, str) else tuple(() if names is None else names)


def require_data(name: str, numbers: Any, column: Column) -> None:
    """Refuses an argument that is a code for a missing value, or that no such column could hold."""
    rows = pd.DataFrame({name: np.ravel(numbers).astype(float)})
    for failure in hold(schema_of(name, Table(name, {name: column})), rows, "impossible")[1]:
        raise SrjpeError(f"{name} {failure.terms.fault} ({failure.values.iloc[0]:.10g}). Correct it.")


def positive(name: str, values: Any, count: int | None = None) -> np.ndarray:
    """An argument's numbers as a vector. With `count`, one number stands for that many."""
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([])
    if numbers.ndim > 1 or not len(numbers) or not (np.isfinite(numbers) & (numbers > 0)).all():
        raise SrjpeError(f"{name} must be a number above 0, or a list or column of them.")
    require_data(name, numbers, {"fork_length": LENGTH, "flow_cfs": FLOW}.get(name, Column("number")))
    if count is not None and len(numbers) not in (1, count):
        raise SrjpeError(f"{name} has {len(numbers)} values. Give one{f', or {count}' * (count > 1)}.")
    return numbers if count is None else np.resize(numbers, count)


def settings_from(kind: type[_Settings], **arguments: Any) -> _Settings:
    """A model's settings from a call's arguments."""
    try:
        return kind(**arguments)
    except ValidationError as error:
        problem = error.errors()[0]
        names = [str(name) for name in problem["loc"][:1]] or list(arguments)
        given = ", ".join(f"{name}={arguments[name]!r}" for name in names)
        raise SrjpeError(f"{given}: {problem['msg'].removeprefix('Value error, ')}.") from None
