"""Adults that came back, from a plain sheet and from GrandTab's layout. Every figure is made up."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

from srjpe.data.schemas import RETURNS

PLAIN = "year,stream,count\n2020,Butte Creek,12345\n2021,mill creek,0\n"
GRANDTAB = (
    "YEAR,Upstr. RBDD,Sacramento River Mainstem TOTAL,Battle Ck 4/,Antelope Ck,Butte Ck 6/,Butte Ck 5/ Spawn,"
    "Feather In-River 2/,Feather Hatchery 3/,Feather River TOTAL,Yuba River,TOTAL SPRING RUN 7/\n"
    "2001,11,11,0,,12345,901,33,700,733,,13089\n"
    "[2002],,,44,5,,902,,800,800,66,915\n"
    "[2003],,,,,,,,,,,\n"
)
EXPECTED = [
    [2001, "battle creek", 0, False],
    [2001, "butte creek", 12345, False],
    [2001, "feather river", 33, False],
    [2002, "antelope creek", 5, True],
    [2002, "battle creek", 44, True],
    [2002, "yuba river", 66, True],
]


def listed(returns):
    return sorted(returns.to_numpy().tolist())


def test_never_imported_it_is_empty_and_typed(desk, catch_file):
    desk.add(catch_file("catch.csv", [("2024-01-02", 3)]))
    returns = RETURNS.validate(desk.table("returns"))
    assert returns.empty
    assert list(map(str, returns.dtypes)) == ["int64", "str", "float64", "boolean"]


@pytest.mark.parametrize("name", ["returns.csv", "Book1.csv", "adult escapement.csv"])
def test_a_plain_sheet(write, read, name):
    proposal = read(write(name, PLAIN))
    assert (proposal.changed, proposal.report.problems) == (["returns"], [])
    assert listed(proposal.after["returns"]) == [
        [2020, "butte creek", 12345, False],
        [2021, "mill creek", 0, False],
    ]


@pytest.mark.parametrize("name", ["returns.csv", "Book1.csv"])
@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("year,stream,count,data_type\n2020,deer creek,5,redd\n", "adults"),
        ("year,stream,count,Data Type,preliminary\n2020,deer creek,5,redd,yes\n", "adults"),
        ("date,site,release_id,count\n2024-01-02,ubc,R1,5\n", "recaptures"),
    ],
)
def test_other_tables_are_not_taken_for_returns(write, read, name, text, table):
    assert read(write(name, text)).changed == [table]


def test_catch_with_a_year_is_still_catch(write, read):
    assert read(write("week.csv", "date,year,stream,count\n2024-01-02,2024,deer creek,5\n")).changed == [
        "catch"
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("adults.csv", PLAIN),
        ("redd counts.csv", PLAIN),
        ("Book1.csv", "year,stream,count,survey\n2020,deer creek,5,redd\n"),
    ],
)
def test_what_may_be_spawners_needs_the_table_named(write, read, name, text):
    (error,) = read(write(name, text)).report.of("error")
    assert "has no column data_type" in str(error)
    assert "--table returns" in str(error)
    assert read(write(name, text), table="returns").changed == ["returns"]


def test_a_misspelt_stream_is_a_warning_with_the_nearest(write, read):
    (warning,) = read(write("a.csv", PLAIN.replace("Butte", "Bute"))).report.problems
    assert (warning.severity, warning.check, warning.rows) == ("warning", "unknown_name", (2,))
    assert "'butte creek'" in warning.remedy


@pytest.mark.parametrize("name", ["grandtab_detail_4.csv", "Book1.csv", "adults.csv"])
def test_grandtab_says_what_it_leaves_out(write, read, name):
    proposal = read(write(name, GRANDTAB))
    assert listed(RETURNS.validate(proposal.after["returns"])) == EXPECTED
    assert proposal.report.problems == proposal.report.of("note")
    said = "\n".join(map(str, proposal.report.problems))
    for words in (
        "Upstr. RBDD, Sacramento River Mainstem TOTAL: fish in the mainstem",
        "Butte Ck 5/ Spawn: spawners",
        "Feather Hatchery 3/, Feather River TOTAL: hatchery fish",
        "TOTAL SPRING RUN 7/: a sum",
        "no count for any stream (2003)",
        "stored and not used (antelope creek)",
    ):
        assert words in said


@pytest.mark.parametrize("form", [",", ";", "\t", "xlsx", "parquet"])
def test_grandtab_as_a_spreadsheet_saves_it(write, read, form):
    text = GRANDTAB.replace("12345", '"12,345 8/"').replace("4/", "12/").replace(" 6/", "").replace("5/ ", "")
    rows = [row[::-1] for row in csv.reader(io.StringIO(text))]
    path = write(f"saved.{form if form.isalpha() else 'csv'}", "")
    framed = [["Spring run"], [], *rows, [], ["8/ A made-up footnote, from 1999."]]
    if form == "parquet":
        pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(path)
    elif form == "xlsx":
        workbook = openpyxl.Workbook()
        for row in framed:
            workbook.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        workbook.save(path)
    else:
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, delimiter=form).writerows(framed)
    proposal = read(path)
    assert proposal.report.problems == proposal.report.of("note")
    assert listed(proposal.after["returns"]) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "check", "row", "column"),
    [
        ("12345", "-4", "value", 2, "Butte Ck 6/"),
        ("12345", "many", "unreadable", 2, "Butte Ck 6/"),
        (",44,", ",999999,", "impossible", 3, "Battle Ck 4/"),
        ("[2002]", "[2001]", "duplicate", 3, "YEAR"),
        ("[2002]", "", "value", 3, "YEAR"),
        ("[2002]", "[202]", "value", 3, "YEAR"),
        ("[2002]", "next", "unreadable", 3, "YEAR"),
    ],
)
def test_a_fault_in_grandtab_is_named_once(write, read, old, new, check, row, column):
    path = write("a.csv", GRANDTAB.replace(old, new))
    (error,) = read(path).report.of("error")
    assert (error.check, error.file, error.rows, error.column) == (check, str(path), (row,), column)
    assert error.remedy


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2022,mill creek,-1", "row 4, column count: the value is negative"),
        ("2022,mill creek,few", "row 4, column count: the value is not a number"),
        ("2022,mill creek,", "row 4, column count: the value is blank"),
        ("2021,mill creek,7", "row 4: an earlier row has the same stream and year"),
    ],
)
def test_a_fault_in_a_plain_sheet(write, read, row, words):
    (error,) = read(write("a.csv", f"{PLAIN}{row}\n")).report.of("error")
    assert words in str(error)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GRANDTAB.replace("SPRING", "FALL"), "another run"),
        (GRANDTAB.replace(" Spawn", ""), "two columns for butte creek"),
        (GRANDTAB.replace("5/ Spawn", "6/"), "more than one column headed Butte Ck 6/"),
        ("YEAR,Butte Ck Spawn\n2001,4\n", "no column of a stream's returns"),
        ("Year,Mill Creek,Deer Creek\n2001,310,280\n", "not those of any table"),
    ],
)
def test_wide_sheets_that_are_refused(write, read, text, words):
    (error,) = read(write("a.csv", text)).report.of("error")
    assert words in str(error)


def test_a_worksheet_of_another_run_is_skipped(write, read):
    with pd.ExcelWriter(path := write("grandtab fall 2003.xlsx", "")) as workbook:
        for run, count in (("Spring", 5), ("Late-fall", 900)):
            pd.DataFrame({"YEAR": [2001], "Mill Ck": count}).to_excel(workbook, sheet_name=run, index=False)
    proposal = read(path)
    assert proposal.after["returns"]["count"].tolist() == [5]
    assert "another run" in str(*proposal.report.of("warning"))


def test_a_doubtful_heading_or_count_is_a_warning(write, read):
    report = read(write("a.csv", "YEAR,Mill Ck,Bute Ck,Remarks\n2001,1.234,5,dry\n")).report
    assert report.of("error") == []
    assert {found.check for found in report.of("warning")} == {"heading", "part_fish", "unknown_name"}


def test_a_newer_grandtab_replaces_the_counts_that_it_has(desk, write):
    desk.add(write("old.csv", GRANDTAB))
    assert desk.add(write("old.csv", GRANDTAB)).version is None
    newer = desk.add(write("new.csv", "YEAR,Yuba River,Battle Ck 1/\n2002,,45\n[2003],,7\n"))
    assert newer.report.problems == []
    revised = [[2002, "battle creek", 45, False], EXPECTED[5], [2003, "battle creek", 7, True]]
    assert listed(desk.table("returns")) == [*EXPECTED[:4], *revised]
