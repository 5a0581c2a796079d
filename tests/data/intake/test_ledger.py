"""Every sheet, column and row of a file is stored, or set aside for a reason that is named."""

import random
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from srjpe.data.intake import proposal as proposing
from srjpe.data.readers import read_plain_table
from srjpe.errors import SrjpeError
from srjpe.project.intake._statement import describe_ledger

HEADER = ["date", "site", "count"]
WEEK = [[f"2024-01-{8 + day:02}", "mill creek", fish] for day, fish in enumerate([12, 31, 7, 45, 22, 18, 39])]
TRIAL = [["date_released", "release_id", "site", "number_released"], ["2024-01-09", "A", "mill creek", 500]]


def as_text(rows):
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


@pytest.fixture
def book(write):
    """Saves worksheets, given by title. `change` may alter the workbook first."""

    def book(name, change=lambda workbook: None, **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            worksheet = workbook.create_sheet(title)
            for row in rows:
                worksheet.append(row)
        change(workbook)
        workbook.save(path := write(name, ""))
        return path

    return book


def fish(proposal):
    assert [str(error) for error in proposal.report.of("error")] == []
    return proposal.after["catch"]["count"].sum()


def warned(proposal):
    return [(found.check, found.column, found.rows) for found in proposal.report.of("warning")]


def test_the_sums_are_printed(write, read):
    rows = [["Mill Creek, week 2"], [*HEADER, "species", "crew"], [*WEEK[0], "chinook", "AB"], []]
    rows += [[*WEEK[0][:2], 600, "hardhead", "AB"], [*WEEK[1], "chinook", "AB"]]
    path = write("catch.csv", as_text(rows))
    assert list(describe_ledger(read(path).report.ledger)) == [
        f"Read {path}: catch, 5 rows with 643 fish",
        "  stored     2 rows with 43 fish",
        "  set aside  3 rows with 600 fish",
        "    1 row with 0 fish: empty",
        "    1 row with 0 fish: above the header",
        "    1 row with 600 fish: other species",
        "  1 of 5 columns not read: crew",
    ]


@pytest.mark.parametrize(
    "fault", [lambda rows: rows.drop(rows.index[2]), lambda rows: rows.assign(count=rows["count"] * 2)]
)
def test_a_step_that_loses_or_makes_up_fish_stops_the_import(fault, write, read, monkeypatch):
    monkeypatch.setattr(proposing, "add_empty_days", lambda catch, *_: fault(catch))
    (error,) = read(write("catch.csv", as_text([HEADER, *WEEK]))).report.of("error")
    assert error.check == "unbalanced"
    assert "7 rows with 174 fish" in error.text


@pytest.mark.parametrize("days", [7, 150])
def test_a_sheet_pasted_under_another_with_other_columns(days, write, read):
    above = [[date(2024, 1, 1) + timedelta(day), "mill creek", 3] for day in range(days)]
    below = [["Count", "Fork Length", "Site", "Date", "run"], [9, 41, "mill creek", above[-1][0], "fall"]]
    proposal = read(write("catch.csv", as_text([HEADER, *above, *below])))
    assert fish(proposal) == 3 * days + 9
    assert proposal.after["catch"]["fork_length"].dropna().tolist() == [41]


def test_a_day_that_is_pasted_again_is_named(write, read):
    proposal = read(write("catch.csv", as_text([HEADER, *WEEK[:3], [*HEADER, "run"], *WEEK[2:]])))
    assert warned(proposal) == [("doubled_rows", "", (6,))]


@pytest.mark.parametrize("name", ["catch.csv", "catch.xlsx", "week.xlsx"])
def test_two_tables_in_one_sheet(name, write, book, read):
    rows = [HEADER, *WEEK, [], *TRIAL]
    proposal = read(write(name, as_text(rows)) if name.endswith("csv") else book(name, Sheet=rows))
    assert (fish(proposal), proposal.after["releases"]["number_released"].tolist()) == (174, [500])


def test_data_above_the_header_are_refused(write, read):
    path = write("catch.csv", as_text([["Week 2"], *WEEK[:2], HEADER, *WEEK[2:]]))
    assert "row 2: it looks like data" in read(path).report.of("error")[0].text
    with pytest.raises(SrjpeError, match="row 2: it looks like data"):
        read_plain_table(path, {"date": "date", "count": "number"})


def test_a_table_with_unknown_headings_above_the_header_is_named(write, read):
    rows = [["Fish", "When"], [5, "2024-01-06"], [6, "2024-01-07"], HEADER, *WEEK]
    assert warned(read(write("catch.csv", as_text(rows)))) == [("layout", "", (2, 3))]


def test_known_words_in_a_title_make_no_table(write, read):
    rows = [["Site", "Stream"], ["Mill", "Mill Creek"], ["Exported", "2024-01-15", "page", 1], HEADER, *WEEK]
    proposal = read(write("catch.csv", as_text(rows)))
    assert (fish(proposal), warned(proposal)) == (174, [])


def test_a_hidden_worksheet_is_set_aside_with_its_fish(book, read):
    def hide(workbook):
        workbook["old"].sheet_state = "hidden"

    old = [[*row[:2], 10 * row[2]] for row in WEEK]
    proposal = read(book("catch.xlsx", hide, new=[HEADER, *WEEK], old=[HEADER, *old]))
    assert fish(proposal) == 174
    assert proposal.report.ledger.accounts[1].aside == {"a hidden worksheet": (7, 1740)}
    assert "hidden" in proposal.report.of("warning")[0].text


def test_rows_that_a_filter_hides_are_read_and_named(book, read):
    path = book("a.xlsx", lambda w: w["s"].row_dimensions.group(3, 4, hidden=True), s=[HEADER, *WEEK])
    assert (fish(proposal := read(path)), warned(proposal)) == (174, [("hidden", "", (3, 4))])


def test_a_merged_cell_is_that_of_each_row_unless_it_counts_fish(book, read):
    rows = [[*HEADER, "species"], [*WEEK[0], "hardhead"], [*WEEK[1], None], [*WEEK[2], "chinook"]]
    assert fish(read(book("a.xlsx", lambda w: w["s"].merge_cells("D2:D3"), s=rows))) == 7
    (error,) = read(book("b.xlsx", lambda w: w["s"].merge_cells("C2:C3"), s=rows)).report.of("error")
    assert (error.check, error.rows, error.column) == ("merged", (3,), "count")


@pytest.mark.parametrize("options", [{}, {"table": "catch"}])
@pytest.mark.parametrize("notes", [[["Kept by the crew"], ["Ask us"]], [["date", "remark"], WEEK[0][:2]]])
def test_a_worksheet_of_notes_is_skipped(notes, options, book, read):
    proposal = read(book("catch.xlsx", Sheet=[HEADER, *WEEK], Readme=notes), **options)
    assert (fish(proposal), warned(proposal)) == (174, [])


@pytest.mark.parametrize("rows", [WEEK[3:], [["date", "site", "cuont"], *WEEK[3:]]])
def test_a_worksheet_of_data_is_not_taken_for_notes(rows, book, read):
    (error,) = read(book("catch.xlsx", first=[HEADER, *WEEK[:3]], second=rows)).report.of("error")
    assert "[second]" in error.text


def test_a_subtotal_with_a_date_is_named(write, read):
    rows = [[*HEADER, "remark"], *WEEK[:2], [*WEEK[1][:2], 43, "Subtotal"], *WEEK[2:]]
    assert warned(read(write("catch.csv", as_text(rows)))) == [("layout", "remark", (4,))]


def test_a_note_among_the_rows_is_named(write, read):
    proposal = read(write("catch.csv", as_text([HEADER, *WEEK[:3], ["Cone raised at noon"], *WEEK[3:]])))
    assert (fish(proposal), warned(proposal)) == (174, [("left_out", "", (5,))])


@pytest.mark.parametrize("heading", ["common_name", "taxon"])
def test_the_usual_other_headings_of_species_and_clip_are_read(heading, write, read):
    day = "2024-01-13,mill creek"
    rows = f"{day},Chinook salmon,FALSE,5\n{day},Chinook salmon,TRUE,40\n{day},Sacramento sucker,FALSE,600\n"
    catch = read(write("catch.csv", f"date,site,{heading},ad_clip,count\n{rows}")).after["catch"]
    assert catch[["count", "adipose_clipped"]].to_numpy().tolist() == [[5, False], [40, True]]


@pytest.mark.parametrize(
    ("heading", "values", "meaning"),
    [
        ("Spp", ("CS", "RBT"), "the species"),
        ("what", ("Chinook", "Riffle sculpin"), "the species"),
        ("ad_clip", ("AD", "none"), "clipped"),
        ("Origin", ("H", "W"), "clipped"),
        ("Recap?", ("Y", "N"), "recaptured"),
        ("Subsample rate", (1, 0.25), "the share"),
        ("plus_count", (0, 120), "more fish"),
        ("count.1", (7, 120), "more fish"),
        ("Trap", ("north", "north"), "the trap"),
        ("counter", (7, 120), None),
        ("Spp", ("Chinook", "chinook salmon"), None),
        ("mark", ("none", ""), None),
        ("sample_weight", (1, 1), None),
        ("remarks", ("saw a trout jump at dawn", "ok"), None),
    ],
)
def test_an_unread_column_that_may_change_the_count(heading, values, meaning, write, read):
    rows = [[*HEADER, heading], *([*row, value] for row, value in zip(WEEK, values, strict=False))]
    proposal = read(write("catch.csv", as_text(rows)))
    assert proposal.report.ledger.accounts[0].unread == [heading]
    assert [(w.column, meaning in w.text) for w in proposal.report.of("warning")] == [(heading, True)] * bool(
        meaning
    )


@pytest.mark.parametrize(
    ("days", "odd"),
    [
        ("02/01 02/02 02/03 20/04 02/05 02/06 02/07", 5),
        ("01/03 02/03 03/03 04/03 05/23", 6),
        ("02/11 02/12 02/13 02/14 15/02", 6),
    ],
)
def test_one_cell_does_not_decide_the_order_of_dates(days, odd, catch_file, read):
    (error,) = read(catch_file("a.csv", [(f"{day}/2024", 1) for day in days.split()])).report.of("error")
    assert error.rows == (odd,)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d.%m.%Y"])
@pytest.mark.parametrize("step", [1, 7])
def test_one_cell_may_settle_an_order_that_the_rest_bear_out(form, step, catch_file, read):
    days = [date(2024, 2, 13) - timedelta(step * back) for back in range(6)]
    catch = read(catch_file("a.csv", [(day.strftime(form), 1) for day in days])).after["catch"]
    assert catch["date"].dt.date.tolist() == days


@pytest.mark.parametrize("end", ["", ","])
def test_thousands_without_quotes_are_refused(end, write, read):
    text = f"date,site,count,fork_length\n2024-01-13,ubc,5,{end}\n2024-01-14,ubc,1,250,{end}\n"
    assert "row 3: there are more cells" in read(write("a.csv", text)).report.of("error")[0].text


def test_a_separator_at_the_end_of_a_row(write, read):
    text = "date,site,count,fork_length\n2024-01-13,ubc,5,36,\n2024-01-14,ubc,1,110,\n2024-01-15,ubc,2,40"
    assert (fish(proposal := read(write("a.csv", text + ",\n"))), warned(proposal)) == (8, [])
    assert warned(read(write("b.csv", text.replace("110,", "110") + "\n"))) == [("layout", "", (2,))]


def test_a_blank_count_is_a_day_not_fished(write, store):
    text = "date,site,count,note\n2024-04-08,ubc,12,\n2024-04-09,ubc,0,\n2024-04-10,ubc,NA,cone raised\n"
    proposal = store.add(write("catch.csv", text + "2024-04-11,ubc,,cone raised\n2024-04-12,ubc,9,\n"))
    assert store.tables["catch"]["count"].tolist() == [12, 0, 9]
    assert [(found.rows, "not fished" in found.text) for found in proposal.report.problems] == [
        ((4, 5), True)
    ]
    later = store.add(write("later.csv", "date,site,count\n2024-04-12,ubc,\n2024-04-13,ubc,4\n"))
    assert "stored catch is kept" in later.report.of("warning")[0].text
    assert store.tables["catch"]["count"].sum() == 25


@pytest.mark.parametrize("row", ["2024-04-09,ubc,,36", "2024-04-08,ubc,,"])
def test_a_blank_count_beside_a_length_or_other_counts_is_an_error(row, write, store):
    (error,) = store.refusals(
        write("catch.csv", f"date,site,count,fork_length\n2024-04-08,ubc,2,35\n{row}\n")
    )
    assert (error.rows, error.column) == ((3,), "count")


def test_an_access_file_says_what_to_export(write, read, catch_file):
    path = write("traps.mdb", b"\0\1\0\0Standard Jet DB\0" + bytes(range(256)))
    assert "Microsoft Access database, which is not read. In Access, export" in str(
        read(path).report.problems
    )
    proposal = read(catch_file("catch.csv", [("2024-01-02", 3)]).parent)
    assert (fish(proposal), "In Access, export" in str(proposal.report.problems)) == (3, True)


def test_empty_space_is_not_held_in_memory(write, book, read):
    """Either would be a billion cells."""

    def far_corner(workbook):
        workbook["s"]["ZZ1048576"] = " "

    assert fish(read(book("corner.xlsx", far_corner, s=[HEADER, *WEEK]))) == 174
    rows = "date,site,count" + "," * 990 + "\n2024-01-01,ubc,1" + "\n" * 1_000_000 + "2024-01-02,ubc,2\n"
    proposal = read(write("wide.csv", rows), limits={"cells": 100})
    assert (fish(proposal), proposal.report.ledger.accounts[0].aside) == (3, {"empty": (999_999, 0)})


def test_a_file_that_memory_cannot_hold_is_refused(catch_file, read, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(pd, "read_csv", exhausted)
    assert "does not fit" in read(catch_file("a.csv", [("2024-01-02", 3)])).report.of("error")[0].text


def awkward_sheet(chance):
    """Rows as a crew might keep them, with the fish that are Chinook and those that are not."""
    rows, chinook, others = [], 0, 0
    day = date(2024, 1, 13)
    for _ in range(chance.randint(1, 3)):
        rows += chance.sample([["Trap report"], [], ["Kept by the crew"]], chance.randint(0, 2))
        names = [*HEADER, "species", *chance.sample(["fork_length", "crew", "run"], chance.randint(0, 3))]
        chance.shuffle(names)
        rows.append([chance.choice([name, name.upper()]) for name in names])
        for _ in range(chance.randint(1, 6)):
            day += timedelta(1)
            kinds = chance.choice([["chinook"], ["chinook", "hardhead"], ["chinook"] * 2, ["hardhead"]])
            for species in kinds:
                cells = {
                    "date": day.isoformat(),
                    "site": "ubc",
                    "count": chance.randint(0, 900),
                    "crew": "AB",
                }
                cells |= {"species": species, "fork_length": chance.randint(30, 99), "run": "fall"}
                rows.append([cells[name] for name in names])
                chinook += cells["count"] * (species == "chinook")
                others += cells["count"] * (species != "chinook")
            day += timedelta(1)
            unfished = [{"date": day.isoformat(), "site": "ubc"}.get(name) for name in names]
            rows += chance.choice([[], [], [[]], [["High water"]], [unfished]])
    while not rows[-1]:
        rows.pop()
    return rows, chinook, others


@pytest.mark.parametrize("seed", range(16))
def test_the_fish_of_an_awkward_sheet_are_stored_or_set_aside(seed, write, book, read):
    chance = random.Random(seed)
    rows, chinook, others = awkward_sheet(chance)
    hidden = []
    if seed % 2:
        path = write("catch.csv", ("\n" + as_text(rows)).encode()[1:])
    else:
        hidden = [awkward_sheet(chance)]

        def hide(workbook):
            workbook["old"].sheet_state = chance.choice(["hidden", "veryHidden"])

        path = book("catch.xlsx", hide, new=rows, notes=[["Ask the crew"]], old=hidden[0][0])
    proposal = read(path)
    ledger = proposal.report.ledger.table()
    stored = ledger["place"] == "stored"
    assert fish(proposal) == ledger["fish"][stored].sum() == chinook
    assert ledger["fish"][~stored].sum() == others + sum(sheet[1] + sheet[2] for sheet in hidden)
    assert ledger["rows"][ledger["table"] == "catch"].sum() == len(rows) - 1
