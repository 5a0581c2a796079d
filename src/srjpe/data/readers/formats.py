"""Opening a file by what it holds, whatever its extension says, and unpacking archives within limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.readers.sheet import Sheet, check_size, too_large
from srjpe.data.readers.text import read_text
from srjpe.errors import SrjpeError

SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".parquet",
    ".rda",
    ".rdata",
    ".rds",
    ".rdb",
    ".zip",
    ".gz",
}

FROM_ACCESS = (
    "In Access, export each table or query of catch, trap visits, releases and recaptures (External Data, "
    "Excel), with names in place of lookup codes, and import those files together. docs/data.md lists the "
    "columns to export from CAMP."
)

_MB = 1e6
_DEEPEST_ARCHIVE = 3
_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_R_DATA = (b"RDX", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, gzip.BadGzipFile)
_DAMAGE_TO_ZIP = (NotImplementedError, ValueError)


def is_litter(name: str) -> bool:
    """Whether a file or folder is one that an operating system or Excel leaves about."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


class Opener:
    """Opens one file that a user gave, and whatever is packed in it."""

    def __init__(self, vocabulary: Collection[str], settings: IntakeSettings) -> None:
        self._vocabulary, self._settings, self._limits = vocabulary, settings, settings.limits
        self._unpacked_mb = 0.0
        self.skipped: list[str] = []
        """Members of archives that are not tables."""
        self.hidden: list[Sheet] = []
        """Hidden worksheets, which are not given with the others."""

    def sheets(self, path: Path, label: str, depth: int = 0) -> Iterator[Sheet | SrjpeError]:
        """Each sheet, or in its place the reason that it cannot be read."""
        try:
            yield from self._open(path, label, depth)
        except SrjpeError as error:
            yield error
        except MemoryError:
            yield too_large(label)
        except _DAMAGE as error:
            yield SrjpeError(f"{label} is damaged or incomplete ({error}). Copy or export it again.")
        except OSError as error:
            yield SrjpeError(
                f"{label} cannot be read ({error.strerror or error}). Check that it is whole, that no other "
                "program has it open and that the disk is not full."
            )

    def _open(self, path: Path, label: str, depth: int) -> Iterator[Sheet | SrjpeError]:
        check_size(label, "unpacked_mb" if depth else "file_mb", path.stat().st_size / _MB, self._limits)
        if depth > _DEEPEST_ARCHIVE:
            raise SrjpeError(f"{label} is packed too many times over. Unpack it first.")
        with path.open("rb") as content:
            start = content.read(20)
        name = PurePosixPath(label.replace("\\", "/").removesuffix(".gz")).stem
        unpack = next((opener for mark, opener in _COMPRESSED.items() if start.startswith(mark)), None)
        if unpack:
            with unpack(path) as packed:
                yield from self._unpacked(packed, label, depth)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zipped(path, label, name, depth)
        elif start.startswith(_R_DATA):
            from srjpe.data.readers.rdata import read_r_file

            yield from read_r_file(path, label, name, self._limits)
        elif start.startswith(b"PAR1"):
            yield self._parquet(path, label, name)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            raise SrjpeError(f"{label} is an old or password-protected Excel file. Save it as a plain .xlsx.")
        elif start[4:].startswith((b"Standard Jet DB", b"Standard ACE DB")):
            raise SrjpeError(f"{label} is a Microsoft Access database, which is not read. {FROM_ACCESS}")
        else:
            sheet = read_text(path, label, name, self._vocabulary, self._settings)
            yield from (sheet, *sheet.below)

    def _zipped(self, path: Path, label: str, name: str, depth: int) -> Iterator[Sheet | SrjpeError]:
        try:
            archive = zipfile.ZipFile(path)
        except _DAMAGE_TO_ZIP as error:
            raise zipfile.BadZipFile(error) from error
        with archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            check_size(label, "files_in_zip", len(members), self._limits)
            declared = sum(member.file_size for member in members) / _MB
            check_size(label, "unpacked_mb", self._unpacked_mb + declared, self._limits)
            if "xl/workbook.xml" in archive.namelist():
                from srjpe.data.readers.workbook import read_workbook

                self._unpacked_mb += declared
                sheets = read_workbook(path, label, name, self._vocabulary, self._limits)
                self.hidden += [sheet for sheet in sheets if sheet.hidden]
                yield from (sheet for sheet in sheets if not sheet.hidden)
                return
            for member in sorted(members, key=lambda member: member.filename):
                inner = PurePosixPath(member.filename)
                if any(is_litter(part) for part in inner.parts if part != ".."):
                    continue
                if inner.suffix.lower() not in SUFFIXES:
                    self.skipped.append(f"{label}/{inner}")
                    continue
                try:
                    packed = archive.open(member)
                except (RuntimeError, ValueError) as error:
                    raise SrjpeError(f"{label} cannot be unpacked ({error}). Unpack it yourself.") from None
                with packed:
                    yield from self._unpacked(packed, f"{label}/{inner}", depth)

    def _unpacked(self, packed: Any, label: str, depth: int) -> Iterator[Sheet | SrjpeError]:
        """Unpacks under a name of our own, so that no name in an archive decides where a file goes."""
        with tempfile.TemporaryDirectory(prefix="srjpe-") as folder:
            path = Path(folder) / "unpacked"
            with path.open("wb") as target:
                while chunk := packed.read(1 << 22):
                    self._unpacked_mb += len(chunk) / _MB
                    check_size(label, "unpacked_mb", self._unpacked_mb, self._limits)
                    target.write(chunk)
            yield from self.sheets(path, label, depth + 1)

    def _parquet(self, path: Path, label: str, name: str) -> Sheet:
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with pq.ParquetFile(path) as file:
                about = file.metadata
                check_size(label, "rows", about.num_rows, self._limits)
                check_size(label, "columns", about.num_columns, self._limits)
                size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
                check_size(label, "unpacked_mb", size / _MB, self._limits)
                check_size(label, "cells", about.num_rows * about.num_columns, self._limits)
                nested = [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]
                flat = [name for name in file.schema_arrow.names if name not in nested]
            table = pq.read_table(path, columns=flat, read_dictionary=flat)
            cells = table.to_pandas(ignore_metadata=True, types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
        except MemoryError:
            raise
        except (pa.ArrowException, ValueError, LookupError, TypeError) as error:
            raise SrjpeError(
                f"{label} is damaged or incomplete ({error}). Copy or export it again."
            ) from error
        cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
        return Sheet(label, (name,), cells, unreadable=dict.fromkeys(nested, "a list or a table in each row"))
