"""A file as people save it gives the same rows as a clean one, or a message that names the cause."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from srjpe.data.readers import read_plain_table
from srjpe.errors import SrjpeError

CLEAN = (
    "date,site,count,fork_length,adipose_clipped\n2024-01-02,ubc,1200,36.5,FALSE\n2024-01-13,ubc,3,,TRUE\n"
)
SAVED = {
    "utf-16": CLEAN.encode("utf-16"),
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "decimal commas": CLEAN.replace(",", ";").replace("36.5", "36,5").replace("1200", "1.200"),
    "tabs and capitals": CLEAN.replace(",", "\t").upper(),
    "title and empty rows": "Catch report\n\n" + CLEAN.replace("FALSE\n", "FALSE\n,,,,\n\n"),
    "month first": CLEAN.replace("2024-01-02", "1/2/2024").replace("2024-01-13", "1/13/2024"),
    "day first": CLEAN.replace("2024-01-02", "02.01.2024").replace("2024-01-13", "13.01.2024"),
    "month names": CLEAN.replace("2024-01-02", "2-Jan-24").replace("2024-01-13", '"January 13, 2024"'),
    "typed by hand": CLEAN.replace("fork_length", "Fork Length (mm)")
    .replace("1200", '"1,200"')
    .replace("TRUE", "Yes.")
    .replace("ubc", " Upper Battle Creek RST "),
    "gzip": gzip.compress(CLEAN.encode()),
}


def assert_clean_rows(proposal):
    assert proposal.report.of("error") == []
    catch = proposal.after["catch"]
    assert catch["date"].tolist() == [pd.Timestamp("2024-01-02"), pd.Timestamp("2024-01-13")]
    assert catch[["stream", "site"]].to_numpy().tolist() == [["battle creek", "ubc"]] * 2
    assert catch["count"].tolist() == [1200, 3]
    assert catch["fork_length"].fillna(-1).tolist() == [36.5, -1]
    assert catch["adipose_clipped"].tolist() == [False, True]


@pytest.mark.parametrize("how", SAVED)
def test_text_as_people_save_it(how, write, read):
    assert_clean_rows(read(write("week 3.csv", SAVED[how])))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "rda"])
def test_other_formats(suffix, tmp_path, read, cases):
    frame, path = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]), tmp_path / f"week.{suffix}"
    if suffix == "rda":
        path = cases / "r-date-times" / "week.rda"
    elif suffix == "xlsx":
        frame.to_excel(path, index=False, startrow=2)
    else:
        frame.to_parquet(path)
    assert_clean_rows(read(path))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,site,count\n1/2/2024,ubc,1\n", "day first or month first"),
        ("date,site,count\n1/13/2024,ubc,1\n14/1/2024,ubc,1\n", "day first or month first"),
        ("date;site;count\n2024-01-02;ubc;1.200\n", "decimal mark or a thousands separator"),
        ("date,site,count\n2024-01-02,ubc,1,200\n", "row 2: there are more cells than headings"),
        ("date,site,count\n2024-01-02,ubc,4\nTotal,,4\n", "row 3: 'Total' starts a footer"),
        ("date,site,count\n2024-01-02,ubc,4\n2024-01-03,ub", "row 3: the file ends in the middle"),
        ("date,site,count,Count\n2024-01-02,ubc,4,5\n", "more than one column headed"),
        ("date,site,fork_length\n2024-01-02,ubc,40\n", "has no column count"),
        ("name,colour\nfox,red\n", "not those of any table"),
        ("date,site,count,fork_length\n-,-,fish,(mm)\n2024-01-02,ubc,4,36\n", "row 2: it holds units"),
        ("", "is empty"),
        (b"PK\x03\x04 cut short", "damaged or incomplete"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(content, cause, write, read):
    assert cause in str(read(write("week.csv", content)).report.of("error")[0])


@pytest.mark.parametrize(("order", "day"), [("mdy", "2024-01-02"), ("dmy", "2024-02-01")])
def test_the_order_of_day_and_month_can_be_stated(order, day, catch_file, read):
    catch = read(catch_file("week.csv", [("1/2/2024", 1)]), date_order=order).after["catch"]
    assert catch["date"].tolist() == [pd.Timestamp(day)]


def test_text_in_a_workbook_that_may_hold_thousands_is_refused(tmp_path, read):
    days = pd.DataFrame({"date": ["2024-01-02", "2024-01-03"], "site": "ubc", "flow_cfs": [980, "1.140"]})
    days.to_excel(tmp_path / "flow.xlsx", index=False)
    assert "thousands separator" in str(read(tmp_path / "flow.xlsx").report.of("error")[0])
    assert read(tmp_path / "flow.xlsx", decimal="comma").after["daily_flow"]["flow_cfs"].tolist() == [
        980,
        1140,
    ]


def test_seconds_after_midnight_with_a_thousands_separator(write, read):
    text = 'site,trap_start_date,trap_stop_date,trap_stop_time\nubc,2024-01-02,2024-01-03,"34,200"\n'
    assert read(write("visits.csv", text)).after["trap_visits"]["trap_stop_time"].tolist() == [34200]


def test_times_are_never_shifted(catch_file, read, problems):
    times = ["2024-01-07T23:30:00Z", "2024-01-07T23:30:00-08:00", "2024-01-07T23:30:00+05:30"]
    proposal = read(catch_file("week.csv", [(time, 1) for time in times]))
    assert set(proposal.after["catch"]["date"]) == {pd.Timestamp("2024-01-07 23:30")}
    assert problems(proposal, "time_zone")[0].rows == (4,)


def test_tables_are_found_at_any_depth_and_other_files_are_named(write, read):
    write("a/b/anything.csv", CLEAN)
    write("a/~$anything.csv", "left by Excel")
    write("a/lunch.csv", "name,colour\nfox,red\n")
    proposal = read(write("photo.jpg", b"\xff\xd8").parent)
    assert_clean_rows(proposal)
    assert sorted(found.file[-9:] for found in proposal.report.problems) == ["lunch.csv", "photo.jpg"]


def test_detections_need_their_river(write, read):
    text = "FishID,GEN,min_time\nA1,releasepoint,2021-04-07 15:20:00\n"
    assert read(write("butte detections.csv", text)).changed == ["detections_butte"]
    assert "--table" in str(read(write("tags.csv", text)).report.of("error")[0])
    assert read(write("tags.csv", text), table="detections_feather").changed == ["detections_feather"]


def test_adults_without_counts_are_not_taken_for_excluded_years(write, read):
    proposal = read(write("spawners.csv", "year,stream,data_type\n2020,deer creek,redd\n"))
    assert "has no column count" in str(proposal.report.of("error")[0])


@pytest.mark.parametrize(
    "limit", [{"file_mb": 1e-5}, {"unpacked_mb": 1e-5}, {"rows": 1}, {"columns": 4}, {"files_in_zip": 1}]
)
def test_each_limit_is_enforced_and_named(limit, tmp_path, read):
    with zipfile.ZipFile(tmp_path / "week.zip", "w") as archive:
        archive.writestr("catch.csv", CLEAN)
        archive.writestr("notes.pdf", "")
    proposal = read(tmp_path / "week.zip", limits=limit)
    assert f"intake.limits.{next(iter(limit))}" in str(proposal.report.of("error")[0])
    assert proposal.changed == []


def test_a_plain_table_keeps_its_other_columns_and_row_numbers(write):
    path = write("fish.csv", "Lengths\nDATE;Fork Length;tag\n13.01.2024;36,5;007\n")
    table = read_plain_table(path, {"date": "date", "fork_length": "number"})
    assert table.to_dict("index") == {
        3: {"date": pd.Timestamp("2024-01-13"), "fork_length": 36.5, "tag": "007"}
    }
    with pytest.raises(SrjpeError, match="has no column site"):
        read_plain_table(path, {"site": "text"})
