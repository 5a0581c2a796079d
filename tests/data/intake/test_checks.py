"""The mistakes that really happen."""

import csv
from datetime import date

import pytest

RELEASES = "date_released,release_id,site,number_released\n"
RECAPTURES = "date,release_id,site,count\n"
VISITS = "trap_start_date,trap_stop_date,site\n"


@pytest.fixture
def trial(write):
    def trial(released, recaptured, day="2023-01-23", id=1):
        return (
            write("release.csv", f"{RELEASES}{day},{id},ubc,{released}\n"),
            write("recaptures.csv", f"{RECAPTURES}{day},{id},ubc,{recaptured}\n"),
        )

    return trial


def test_1180_typed_for_11_recaptures(trial, read):
    (error,) = read(*trial(300, 1180)).report.of("error")
    assert (error.table, error.rows, error.column) == ("recaptures", (2,), "count")
    assert "1180 of 300" in str(error)
    assert read(*trial(300, 11)).report.problems == []


def test_a_release_whose_recaptures_were_never_counted(trial, read, problems):
    assert problems(read(*trial(300, "")), "uncounted_release")[0].rows == (2,)
    assert read(*trial(300, 0)).report.problems == []


def test_the_same_slip_in_a_large_release(write, read, problems):
    days = range(1, 7)
    releases = write("release.csv", RELEASES + "".join(f"2023-01-0{n},{n},ubc,5000\n" for n in days))
    counts = "".join(f"2023-01-0{n},{n},ubc,{1180 if n == 4 else 10 + n}\n" for n in days)
    proposal = read(releases, write("recaptures.csv", RECAPTURES + counts))
    assert problems(proposal, "high_efficiency")[0].rows == (5,)


def test_a_release_revised_to_below_its_stored_recaptures(desk, trial):
    desk.add(*trial(300, 40))
    (error,) = desk.add(trial(30, 40)[0]).report.of("error")
    assert (error.table, error.column) == ("releases", "number_released")


def test_a_block_of_years_loaded_twice(catch_file, read, desk):
    days = [(f"{year}-01-{day:02}", day) for year in (2020, 2021, 2022) for day in range(1, 11)]
    path = catch_file("catch.csv", days + days[10:])
    (error,) = read(path).report.of("error")
    assert (error.check, error.rows) == ("doubled_rows", tuple(range(12, 52)))
    assert desk.run("import", path, "--accept", "doubled_rows").exit_code == 0
    assert len(desk.table("catch")) == 50
    assert desk.add(catch_file("later.csv", [("2023-01-05", 2)])).version


def test_identical_rows_are_different_fish(catch_file, read):
    days = [(f"2020-01-{day:02}", count) for day in range(1, 21) for count in (1, 1, 30)]
    proposal = read(catch_file("catch.csv", days))
    assert proposal.report.problems == []
    assert proposal.after["catch"]["count"].sum() == 640


def test_a_year_loaded_again_under_another_year(catch_file, read, problems):
    days = [(f"{year}-01-{day:02}", day) for year in (2020, 2021) for day in range(1, 32)]
    assert problems(read(catch_file("catch.csv", days)), "copied_year")[0].count == 62


def test_a_year_typed_far_ahead(catch_file, read):
    typed = (date.today().year + 9) % 100
    (error,) = read(catch_file("catch.csv", [("1/23/23", 1), (f"1/24/{typed}", 8)])).report.of("error")
    assert (error.check, error.rows, error.column) == ("future_date", (3,), "date")


def test_a_mistyped_month_cannot_wipe_out_stored_weeks(desk, catch_file):
    desk.add(catch_file("january.csv", [(f"2024-01-{day:02}", day) for day in range(1, 31)]))
    march = catch_file(
        "march.csv", [("2024-03-01", 1), ("2024-03-02", 2), ("2024-01-03", 3), ("2024-03-04", 4)]
    )
    (error,) = desk.add(march).report.of("error")
    assert (error.check, error.rows) == ("stray_date", (4,))
    assert len(desk.table("catch")) == 30


def test_catch_with_zero_hours_fished(desk, write, catch_file, problems):
    visits = write("visits.csv", f"{VISITS}2024-01-01,2024-01-02,ubc\n2024-01-09,2024-01-09,ubc\n")
    intake = desk.add(visits, catch_file("catch.csv", [("2024-01-02", 5), ("2024-01-10", 7)], "ubc"))
    assert problems(intake, "zero_hours")[0].rows == (3,)
    assert intake.version.warnings == ["catch, 1 row: fish were caught with zero hours fished"]


def test_a_trial_that_moves_the_cap(desk, trial, problems):
    desk.add(*trial(200, 10))
    assert problems(desk.add(*trial(200, 20, "2023-02-01", 2)), "cap_moved") == []
    (warning,) = problems(desk.add(*trial(400, 1, "2023-02-10", 3)), "cap_moved")
    assert "from 5.000% to 0.250%" in warning.text
    assert "factor of 20.00" in warning.text


def test_a_release_id_of_an_earlier_year(desk, trial):
    desk.add(*trial(200, 10))
    assert [error.check for error in desk.add(*trial(300, 5, "2024-01-20")).report.of("error")] == [
        "reused_id"
    ]


def test_known_faults_are_warnings(write, read):
    write("visits.csv", f"{VISITS}2024-01-03,2024-01-02,ubc\n2024-01-03,2024-03-01,ubc\n2024-03-02,,ubc\n")
    write("adults.csv", "year,stream,count,data_type\n2020,dear creek,50,redd\n")
    path = write("catch.csv", "date,site,count,fork_length\n2024-01-02,ubc,1,7\n2024-01-02,ubc,1.5,40\n")
    report = read(path.parent).report
    assert report.of("error") == []
    assert {found.check: found.rows for found in report.of("warning")} == {
        "visit_backwards": (2,),
        "visit_long": (3,),
        "visit_open": (4,),
        "fork_length": (2,),
        "part_fish": (3,),
        "unknown_name": (2,),
    }


def test_all_problems_at_once_in_a_file_that_excel_will_not_run(desk, write, trial, tmp_path):
    trial(300, 1180)
    path = write(
        "catch.csv",
        """
        date,stream,site,count
        2024-01-02,,ubc,-4
        2024-02-30,,ubc,1
        2024-01-03,,=1+2,1
        2024-01-04,,ubc,@many
        2024-01-05,deer creek,ubc,1
        2024-01-06,,ubc,
        """,
    )
    result = desk.run("validate", path.parent, "--report", tmp_path / "report.csv")
    assert result.exit_code == 1
    assert "6 errors; nothing was stored" in result.output
    with (tmp_path / "report.csv").open(encoding="utf-8-sig", newline="") as text:
        lines = list(csv.DictReader(text))
    catch = {int(line["row"]): (line["column"], line["value"]) for line in lines if line["table"] == "catch"}
    assert catch == {
        2: ("count", "'-4"),
        3: ("date", "2024-02-30"),
        4: ("site", "'=1+2"),
        5: ("count", "'@many"),
        6: ("stream", "ubc on deer creek"),
        7: ("date", "2024-01-06"),
    }
    assert all(line["remedy"] for line in lines)
    assert desk.versions() == []


def test_a_tag_recovered_at_an_unknown_site_is_named(read, write, problems):
    path = write(
        "cwt_recoveries.csv", "date,site,tag_code,release_group_id\n2024-01-09,nights landing,61,1\n"
    )
    assert "The nearest is 'knights landing'" in str(problems(read(path), "unknown_name")[0])
