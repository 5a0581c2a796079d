"""A sheet: the cells under a header row, from a file of any format."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePath
from typing import Any

import pandas as pd

from srjpe.data.intake.settings import Limits
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

HEADER_SEARCH_ROWS = 50

_WIDTH = re.compile(r"\d+[sdn]")
"""USGS puts the width and type of each column under its heading."""
_UNIT = re.compile(
    r"[(\[]?(-+|[mck]?m|k?g|cfs|%|\u00b0?[cf]|ntu|hours|days|fish|units?)[)\]]?", re.IGNORECASE
)
_FOOTER = re.compile(r"(grand )?totals?:?|sum:?|```", re.IGNORECASE)


class NotATableError(SrjpeError):
    """A file that holds something else, so that it need not stop the import of its folder."""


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
    zoneless: list[str] = field(default_factory=list)
    """The columns of R date-times that name no zone."""
    unnamed: list[int] = field(default_factory=list)
    """The columns, counted from 1, that have values and no heading. They are not among the cells."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """Columns that are not among the cells, each with what it holds, such as `a list in each row`."""
    aside: dict[str, int] = field(default_factory=dict)
    """How many rows, besides its header, are not among the cells, by the reason."""
    doubts: list[tuple[str, str, list[int]]] = field(default_factory=list)
    """What to warn of: the fault, its remedy and the rows."""
    headers: list[int] = field(default_factory=list)
    """The row of its header, and of each repeat."""
    merged: dict[str, list[int]] = field(default_factory=dict)
    """By heading, the rows whose cell is merged with the one above and was given its value."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden: bool = False
    one_of_several: bool = False
    """Whether its file holds other tables or worksheets, so that the file's name may not be its own."""
    beside: list[str] = field(default_factory=list)
    """The objects of an R file that are not tables."""
    below: list["Sheet"] = field(default_factory=list)
    """The other tables of a text file, each under a header of its own."""

    @property
    def is_r_package_data(self) -> bool:
        """Whether it is from an .rda file, of which an R package has many besides the tables read here."""
        return bool(re.search(r"\.rda(ta)?( \[.*\])?$", self.label, re.IGNORECASE))

    @property
    def folder(self) -> str:
        """Sheets in one folder or zip file are taken to be one export."""
        return str(PurePath(self.label).parent)


@lru_cache(maxsize=4096, typed=True)
def heading_key(heading: Any) -> str:
    """A heading without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", clean(heading).lower().removesuffix("(mm)"))


def find_header(rows: Sequence[Sequence[Any]], vocabulary: Collection[str]) -> tuple[int, int]:
    """The first row with the most known headings (with none, nearly the most cells), and how many it has."""
    filled = [[cell for cell in row if cell is not None and str(cell).strip()] for row in rows]
    known = [
        len({heading_key(cell) for cell in row if isinstance(cell, str)} & {*vocabulary}) for row in filled
    ]
    if any(known):
        return known.index(max(known)), max(known)
    # A header may lack a heading or two, as that of R's row names; a title lacks more.
    most = max(map(len, filled))
    return next(at for at, row in enumerate(filled) if len(row) >= min(most, max(3, 0.7 * most))), 0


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
    if len(body) and len(named) > 2 and all(_WIDTH.fullmatch(clean(cell)) for cell in body.iloc[0, named]):
        keep.iloc[0] = False
    cells = body.iloc[:, named].set_axis([headings[position] for position in named], axis=1)
    cells = cells if keep.all() else cells[keep]
    _refuse_footer(label, cells)
    _refuse_units(label, cells)
    return cells


def unnamed_columns(header: Sequence[Any], body: pd.DataFrame) -> list[int]:
    """The columns, counted from 1, that have values and no heading, but for a first one of row names."""
    unnamed = []
    for position, (heading, (_, cells)) in enumerate(zip(header, body.items(), strict=False), 1):
        if heading is None or not clean(heading):
            cells = cells.dropna()
            values = cells[cells.isin([cell for cell in cells.unique() if clean(cell)])]
            if len(values) and not (position == 1 and values.is_unique):
                unnamed.append(position)
    return unnamed


def _refuse_footer(label: str, cells: pd.DataFrame) -> None:
    """A row of totals would count every fish again."""
    last = [clean(cell) for cell in cells.iloc[-1].dropna()] if len(cells) else []
    if _FOOTER.fullmatch(first := next(filter(None, last), "")):
        raise SrjpeError(
            f"{label}, row {cells.index[-1]}: {first!r} starts a footer, not data. Delete the row."
        )


def _refuse_units(label: str, cells: pd.DataFrame) -> None:
    first = [text for cell in cells.iloc[0].dropna() if (text := clean(cell))] if len(cells) > 1 else []
    if len(first) > 1 and all(map(_UNIT.fullmatch, first)):
        raise SrjpeError(f"{label}, row {cells.index[0]}: it holds units, not data. Delete the row.")


def too_many_cells(label: str, row: int | str) -> SrjpeError:
    """The error for a row that runs past the header."""
    return SrjpeError(
        f"{label}, row {row}: there are more cells than headings, so values may have moved a column. "
        "Give every column a heading, and put quotes around any value that holds the separator."
    )


def too_large(label: str) -> SrjpeError:
    """The error for a file within the limits that this computer cannot hold."""
    return SrjpeError(
        f"{label} does not fit in this computer's free memory. Split it, or close other programs."
    )


def check_size(label: str, what: str, size: float, limits: Limits) -> None:
    """Refuses anything past one of the limits."""
    if size > (limit := getattr(limits, what)):
        unit = {"file_mb": "MB", "unpacked_mb": "MB when unpacked", "files_in_zip": "files"}.get(what, what)
        raise SrjpeError(
            f"{label} is over the limit of {limit:,.10g} {unit}. Split it, or raise intake.limits.{what} "
            "in conf."
        )
