from pathlib import Path

import pandas as pd
import pytest

from srjpe.models.weekly import sum_trials

DAILY = Path(__file__).parents[2] / "models" / "estimators" / "cases" / "daily.csv"
RELEASES = "site,date_released,number_released\nlcc,2024-01-07,100\nlcc,2024-01-20,200\n"


def trials(result):
    assert not result.report.of("error")
    weeks = sum_trials(result.after["releases"], result.after["recaptures"])
    return weeks[["week", "released", "recaptured"]].to_numpy().tolist()


def test_a_daily_sheet_gives_the_catch_and_whole_trials(read):
    result = read(DAILY, site="lcc")
    assert result.after["catch"]["count"].sum() == 4200
    assert [recaptured / released for _, released, recaptured in trials(result)] == [0.2] * 6
    assert not result.report.of("warning")


def test_a_daily_sheet_can_be_imported_again_as_it_grows(desk, write):
    days = pd.read_csv(DAILY).assign(site="lcc")
    for rows in (8, 20, 42):
        desk.add(write("days.csv", days[:rows].to_csv(index=False)))
    assert desk.table("recaptures").groupby("release_id")["count"].sum().tolist() == [10] * 14


def test_rows_that_are_whole_trials_keep_their_own_recaptures(read, write):
    sheet = "site,date,released,recaptured\nlcc,2024-01-07,100,9\nlcc,2024-01-08,200,30\nlcc,2024-01-15,50,\n"
    assert trials(read(write("trials.csv", sheet))) == [[1, 100, 9], [2, 200, 30]]


@pytest.mark.parametrize(("heading", "blank"), [("", ""), (",release_id", ",")])
def test_recaptures_without_ids_count_in_the_week_of_their_release(read, write, heading, blank):
    rows = [
        "lcc,2024-01-01,0",
        "lcc,2024-01-08,7",
        "lcc,2024-01-09,2",
        "lcc,2024-01-20,5",
        "lcc,2024-01-22,25",
    ]
    back = write("recaptures.csv", f"site,date,count{heading}\n" + "".join(f"{row}{blank}\n" for row in rows))
    assert trials(read(write("releases.csv", RELEASES), back)) == [[1, 100, 9], [3, 200, 30]]


def test_a_date_of_release_finds_a_release_that_has_an_id(read, write):
    releases = "site,release_id,date_released,number_released\nlcc,a,2024-01-07,100\nlcc,b,2024-01-08,200\n"
    back = "site,date,date_released,count\nlcc,2024-01-09,2024-01-07,8\nlcc,2024-01-09,2024-01-08,21\n"
    result = read(write("releases.csv", releases), write("recaptures.csv", back))
    assert trials(result) == [[1, 100, 8], [2, 200, 21]]


@pytest.mark.parametrize(
    ("date", "severity", "text"),
    [
        ("2024-01-03", "error", "before any were released"),
        ("2024-01-16", "warning", "a week or more after"),
        ("2024-01-23", "warning", "two different weeks"),
        ("2024-03-01", "warning", "left out: fish recaptured over 21 days"),
    ],
)
def test_a_doubtful_recapture_is_named_by_its_row(read, write, date, severity, text):
    releases = write("releases.csv", RELEASES + "lcc,2024-01-22,150\n")
    back = write("recaptures.csv", f"site,date,count\nlcc,2024-01-08,7\nlcc,{date},2\n")
    (found,) = [one for one in read(releases, back).report.of(severity) if text in one.text]
    assert found.rows == (3,)
