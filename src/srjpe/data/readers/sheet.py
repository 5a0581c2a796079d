"""A sheet: the cells under a header row, from a file of any format."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePath
from typing import Any

import pandas as pd

from srjpe.data.intake_settings import Limits
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

HEADER_SEARCH_ROWS = 50

_FOOTER = re.compile(r"(grand )?totals?:?|sum:?|```", re.IGNORECASE)


@dataclass
class Sheet:
    """Cells as the file has them. The index is the row number that a spreadsheet would show."""

    label: str
    """How messages name it: the file, and the member or worksheet within it."""
    names: tuple[str, ...]
    """What it is called, most specific first: the worksheet or R object, then the file."""
    cells: pd.DataFrame
    delimiter: str | None = None
    cautions: list[str] = field(default_factory=list)

    @property
    def folder(self) -> str:
        """Sheets in one folder or zip file are taken to be one export."""
        return str(PurePath(self.label).parent)


@lru_cache(maxsize=4096, typed=True)
def heading_key(heading: Any) -> str:
    """A heading without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", clean(heading).lower().removesuffix("(mm)"))


def find_header(rows: Sequence[Sequence[Any]], vocabulary: Collection[str]) -> tuple[int, int]:
    """The first row with the most known headings (with none, the most cells), and how many it has."""
    filled = [[cell for cell in row if cell is not None and str(cell).strip()] for row in rows]
    known = [
        len({heading_key(cell) for cell in row if isinstance(cell, str)} & {*vocabulary}) for row in filled
    ]
    scores = known if any(known) else [len(row) for row in filled]
    best = scores.index(max(scores))
    return best, known[best]


def under_header(label: str, header: Sequence[Any], body: pd.DataFrame) -> pd.DataFrame:
    """Names the columns, and drops empty rows, repeats of the header and unnamed columns."""
    headings = ["" if cell is None else clean(cell) for cell in header]
    headings += [""] * (body.shape[1] - len(headings))
    blank, repeat = pd.DataFrame(index=body.index), pd.Series(True, index=body.index)
    for heading, (position, cells) in zip(headings, body.items(), strict=True):
        texts = [cell for cell in cells.dropna().unique() if isinstance(cell, str)]
        blank[position] = cells.isna() | cells.isin([text for text in texts if not text.strip()])
        if heading and repeat.any():
            repeat &= cells.isin([text for text in texts if text.strip("\ufeff \t") == heading])
    named = [position for position, heading in enumerate(headings) if heading]
    if not named:
        return pd.DataFrame()
    beyond = ~blank.iloc[:, named[-1] + 1 :].all(axis=1)
    if beyond.any():
        raise too_many_cells(label, int(beyond.idxmax()))
    keep = ~blank.iloc[:, named].all(axis=1) & ~repeat
    cells = body.iloc[:, named].set_axis([headings[position] for position in named], axis=1)
    cells = cells if keep.all() else cells[keep]
    _refuse_footer(label, cells)
    return cells


def _refuse_footer(label: str, cells: pd.DataFrame) -> None:
    """A row of totals would count every fish again."""
    last = [clean(cell) for cell in cells.iloc[-1].dropna()] if len(cells) else []
    if _FOOTER.fullmatch(first := next(filter(None, last), "")):
        raise SrjpeError(
            f"{label}, row {cells.index[-1]}: {first!r} starts a footer, not data. Delete the row."
        )


def too_many_cells(label: str, row: int | str) -> SrjpeError:
    """The error for a row that runs past the header."""
    return SrjpeError(
        f"{label}, row {row}: there are more cells than headings, so values may have moved a column. "
        "Give every column a heading, and put quotes around any value that holds the separator."
    )


def check_size(label: str, what: str, size: float, limits: Limits) -> None:
    """Refuses anything past one of the limits."""
    if size > (limit := getattr(limits, what)):
        unit = {"file_mb": "MB", "unpacked_mb": "MB when unpacked", "files_in_zip": "files"}.get(what, what)
        raise SrjpeError(
            f"{label} is over the limit of {limit:,.10g} {unit}. Split it, or raise intake.limits.{what} "
            "in conf."
        )
