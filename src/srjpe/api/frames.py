"""Checks a user's data frame, and says which row and column to correct."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from srjpe.data.calendar import run_year_of, week_of
from srjpe.data.columns import Column
from srjpe.data.values import Spelling, convert
from srjpe.errors import SrjpeError

WHEN = {
    "site": Column("lower"),
    "date": Column("date"),
    "run_year": Column("integer", low=1850, high=2200),
    "week": Column("integer", low=1, high=53),
}
WEEK = ["site", "run_year", "week"]
UNNAMED_SITE = "trap"
_Settings = TypeVar("_Settings", bound=BaseModel)


def refuse(name: str, frame: pd.DataFrame, wrong: Any, fault: str) -> None:
    """Raises an error that names the first rows where `wrong` is true, if there are any."""
    if len(rows := frame.index[pd.Series(wrong).fillna(False).to_numpy(bool)]):
        listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
        raise SrjpeError(f"{name}, row{'s' * (len(rows) > 1)} {listed}: {fault}")


def require_frame(name: str, frame: Any) -> None:
    """Refuses anything but a data frame whose columns can be told apart."""
    if not isinstance(frame, pd.DataFrame):
        raise SrjpeError(f"{name} must be a pandas data frame, such as pandas.read_csv gives.")
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise SrjpeError(f"{name} has more than one column {twice[0]}. Keep one, or rename the others.")


def checked(name: str, frame: Any, columns: Mapping[str, Column]) -> pd.DataFrame:
    """A typed copy with those of `columns` that it has. Messages call it `name`, and give index labels."""
    require_frame(name, frame)
    if absent := [label for label, column in columns.items() if column.required and label not in frame]:
        has = ", ".join(map(str, frame.columns))
        raise SrjpeError(f"{name} lacks {', '.join(absent)}. Its columns are: {has}. Add or rename them.")
    if frame.empty:
        raise SrjpeError(f"{name} has no rows.")
    typed = {}
    for label, column in columns.items():
        if label in frame:
            cells = frame[label].reset_index(drop=True)
            if column.kind == "number" and pd.api.types.infer_dtype(cells) == "boolean":
                cells = cells.astype("boolean").astype(float)
            typed[label], unread = convert(cells, column, Spelling())
            broken = [(rule.fault, rule.remedy, ~rule.holds(typed[label])) for rule in column.rules()]
            for fault, remedy, rows in unread or broken:
                refuse(name, frame, rows, f"{label} {fault}. {remedy}")
            if column.kind == "number":
                infinite = np.isinf(typed[label])
                refuse(name, frame, infinite, f"{label} is infinite. Correct it, or leave it blank.")
    return pd.DataFrame(typed).set_axis(frame.index)


def by_week(name: str, frame: pd.DataFrame, site: str = UNNAMED_SITE) -> pd.DataFrame:
    """Gives each row a `site`, `run_year` and `week`, from its `date` if it has no week."""
    dated = not {"run_year", "week"} <= set(frame)
    if dated and "date" not in frame:
        raise SrjpeError(f"{name} needs a column date, or the columns run_year and week.")
    frame = frame if "site" in frame else frame.assign(site=site)
    for label in ["site", "date"] if dated else WEEK:
        refuse(name, frame, frame[label].isna(), f"{label} is blank. Fill it in, or delete the row.")
    if dated:
        frame = frame.assign(run_year=run_year_of(frame["date"]), week=week_of(frame["date"]))
    return frame.astype({"run_year": "int64", "week": "int64"})


def listed(names: str | Sequence[str] | None) -> tuple[str, ...]:
    """No name, one or several, as R takes them."""
    return (names,) if isinstance(names, str) else tuple(() if names is None else names)


def positive(name: str, values: Any, count: int | None = None) -> np.ndarray:
    """An argument's numbers as a vector. With `count`, one number stands for that many."""
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([])
    if numbers.ndim > 1 or not len(numbers) or not (np.isfinite(numbers) & (numbers > 0)).all():
        raise SrjpeError(f"{name} must be a number above 0, or a list or column of them.")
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
