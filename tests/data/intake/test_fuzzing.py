"""Any bytes give a table or a clear error. SRJPE_FUZZ_ROUNDS=50 tries fifty times as many."""

import gzip
import io
import lzma
import os
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from srjpe.data.carcass import read_survey
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.readers.formats import Opener
from srjpe.data.schemas import SCHEMAS
from srjpe.errors import SrjpeError

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = range(int(os.environ.get("SRJPE_FUZZ_ROUNDS", "1")))
CELLS = [
    "",
    "NA",
    "-9999",
    "1e308",
    "-1e308",
    "inf",
    "nan",
    "0",
    "-1",
    "0.5",
    "9" * 25,
    "TRUE",
    "total",
    '"',
    "#",
]
CELLS += [
    "2024-02-30",
    "9999-12-31",
    "1900-01-01",
    "24:00",
    "1/2/3",
    "\u00b2",
    "\u0663",
    "=A1",
    "x" * 500,
    "a,b",
]
TEXTS = [
    "usfws-catch/catch_2024.csv",
    "usfws-catch/trap_2024.csv",
    "usfws-trials/release.csv",
    "red-bluff/release.csv",
    "deer-mill-edi/deer_mill_trap_edi.csv",
    "include-in-analysis/catch.csv",
    "include-in-analysis/release.csv",
    "datatackle-restart/first/trap.csv",
    "exclude-flag/rst_model_years.csv",
    "flow-sentinel/first/environment.csv",
    "blank-recaptures/recaptures.csv",
    "daily-flow/cdec.csv",
    "daily-flow/usgs_rdb.txt",
    "daily-flow/usgs_ogc.csv",
    "daily-flow/sheet.csv",
    "new-site-hint/sites.csv",
]


def damaged(content, chance):
    """Bytes changed, cut out, repeated or cut short."""
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 8])):
        at, size = chance.randrange(len(content) + 1), chance.choice([1, 1, 4, 40])
        match chance.randrange(8):
            case 0:
                del content[at : at + size]
            case 1:
                content[at:at] = content[max(at - size, 0) : at]
            case 2:
                del content[at:]
            case 3 | 4:
                content[at : at + 1] = chance.choice(
                    b'\0\1\2\n\r\x0d\x0e\x10\x13\x7f\xfe\xff",;\t'
                ).to_bytes()
            case _:
                content[at : at + size] = chance.randbytes(size)
    return bytes(content)


def mistyped(content, chance):
    """Still a table, with odd values in some cells or in a whole column, or with a column or rows gone."""
    text = content.decode()
    separator = "\t" if "\t" in text else ","
    rows = [line.split(separator) for line in text.splitlines()]
    for _ in range(chance.choice([1, 2, 5])):
        column, cell, how = (
            chance.randrange(1 + max(map(len, rows))),
            chance.choice(CELLS),
            chance.randrange(8),
        )
        for row in rows if how == 0 else rows[1:] if how < 3 else [chance.choice(rows)]:
            row[column : column + 1] = [cell] if how and row[column:] else []
        rows = rows[: chance.choice([1, 2, 99, 99, 99, 99, 99, 99])]
    return "".join(separator.join(row) + "\n" for row in rows).encode()


def packed(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def assert_tables_or_errors(proposal):
    if errors := proposal.report.of("error"):
        assert all(error.remedy or re.search(r"\. \w", error.text) for error in errors)
        return
    for name in proposal.changed:
        rows = SCHEMAS[name].validate(proposal.after[name].reset_index(drop=True))
        numbers = rows.select_dtypes("float").to_numpy()
        assert not ((np.abs(numbers) > 1e12) | (numbers == -9999)).any()


@pytest.mark.parametrize("round", ROUNDS)
@pytest.mark.parametrize("name", TEXTS)
def test_odd_cells_and_bytes_in_each_layout(name, round, cases, write, read):
    chance, source = random.Random(f"{name} {round}"), cases / name
    for change in (mistyped, mistyped, damaged):
        assert_tables_or_errors(read(write(source.name, change(source.read_bytes(), chance))))


@pytest.mark.parametrize("round", ROUNDS)
@pytest.mark.parametrize(
    "kind", ["rda", "rds", "parquet", "xlsx", "worksheet", "zip", "gz", "utf-16", "noise"]
)
def test_damage_to_each_kind_of_file(kind, round, cases, write, read):
    chance, text = random.Random(f"{kind} {round}"), (cases / "daily-flow" / "sheet.csv").read_bytes()
    saved, frame = io.BytesIO(), pd.read_csv(io.BytesIO(text), parse_dates=["date"])
    if kind == "parquet":
        frame.to_parquet(saved)
    elif kind in ("xlsx", "worksheet"):
        frame.to_excel(saved, index=False)
        with zipfile.ZipFile(saved) as workbook:  # without the time of writing, which would vary the bytes
            parts = {
                name: re.sub(rb"\d\d:\d\d:\d\d", b"00:00:00", workbook.read(name))
                for name in workbook.namelist()
            }
        saved = io.BytesIO(packed(parts))
    whole = {
        "rda": lzma.decompress((cases / "r-date-times" / "kinds.rda").read_bytes()),
        "rds": gzip.decompress((cases / "r-date-times" / "first" / "catch.rds").read_bytes()),
        "zip": packed({"flow.csv": text}),
        "gz": gzip.compress(text, mtime=0),
        "utf-16": text.decode().encode("utf-16"),
        "noise": chance.randbytes(60),
    }.get(kind, saved.getvalue())
    opened = 0
    for _ in range(80 if kind in ("rda", "rds") else 25):
        content = damaged(whole, chance)
        if kind == "worksheet":
            part = "xl/worksheets/sheet1.xml"
            content = packed(parts | {part: damaged(parts[part], chance)})
        path = write("upload", content)
        sheets = list(Opener(["date", "site"], IntakeSettings()).sheets(path, "upload"))
        assert all("upload" in str(sheet) for sheet in sheets if isinstance(sheet, SrjpeError))
        if opened < 2 and not any(isinstance(sheet, SrjpeError) for sheet in sheets):
            opened += 1
            assert_tables_or_errors(read(path))


@pytest.mark.parametrize("round", ROUNDS)
def test_odd_carcass_histories(round, cases, write):
    chance, content = random.Random(round), (cases / "carcass-blank-heading" / "whole.csv").read_bytes()
    for change in (mistyped, damaged) * 8:
        try:
            survey = read_survey(write("histories.csv", change(content, chance)))
        except SrjpeError as error:
            assert "histories" in str(error)
        else:
            assert survey.events.any(axis=1).all()
