"""Columns of codes with labels, as R's haven package reads them from SPSS, Stata and SAS."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.readers.exports import EXPORTS
from srjpe.data.readers.layouts import standard_layout
from srjpe.data.readers.programmes import PROGRAMMES
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES
from srjpe.data.values import Spelling, convert

_WORDS = ("text", "lower", "upper")


@cache
def _kinds() -> dict[str, str]:
    """What a column holds, by the headings of the built-in layouts."""
    return {
        heading_key(heading): layout.columns[name].kind
        for layout in (*PROGRAMMES, *EXPORTS, *map(standard_layout, TABLES))
        for name, headings in layout.headings.items()
        for heading in headings
    }


def with_labels(cells: pd.Series, labels: dict[Any, str], heading: str, sheet: Sheet) -> Any:
    """The labels of names and flags. Amounts keep their numbers, with a caution if a label may be a code."""
    present = cells.dropna().unique()
    used = {code: labels[code] for code in present if code in labels}
    if not used:
        return cells.array
    kind = _kinds().get(heading_key(heading))
    is_flag = not convert(pd.Series([*used.values()]), Column("flag"), Spelling())[1]
    is_coding = len(labels) > 1 and len(used) == len(present)
    if kind in _WORDS or (kind == "flag" and is_flag) or (kind is None and is_coding):
        return cells.astype(object).map(lambda code: used.get(code, code)).to_numpy(object)
    if kind == "flag" or any(code != 0 for code in used):
        shown = ", ".join(f"{_written(code)} = {label}" for code, label in list(used.items())[:3])
        sheet.cautions.append(
            f"has labels in column {heading} ({shown}), and its values are read and not their labels. If one "
            "stands for something else, change it in R"
        )
    return cells.array


def _written(code: Any) -> str:
    return f"{code:.15g}" if isinstance(code, float | np.floating) else str(code)
