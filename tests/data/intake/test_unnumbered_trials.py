from pathlib import Path

import pandas as pd
import pytest

from srjpe.errors import SrjpeError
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


def by_stage(read, write, releases, recaptures, headings=("", "")):
    """The recaptures that each release is given, and the texts of the warnings."""
    result = read(
        write(
            "releases.csv", f"date_released,life_stage,number_released{headings[0]}\n" + "\n".join(releases)
        ),
        write("recaptures.csv", f"date,life_stage,count{headings[1]}\n" + "\n".join(recaptures)),
        site="lcc",
    )
    assert not result.report.of("error")
    back = result.after["recaptures"].groupby("release_id")["count"].sum()
    given = result.after["releases"].set_index("number_released")["release_id"].map(back).fillna(0)
    return given.to_dict(), " ".join(one.text for one in result.report.of("warning"))


def test_a_recapture_counts_in_a_release_of_its_own_stage(read, write):
    releases = ["2024-01-08,smolt,100", "2024-01-09,fry,200", "2024-01-11,fry,300", "2024-01-11,parr,400"]
    back = ["2024-01-10,smolt,4", "2024-01-10,fry,40", "2024-01-12,smolt,1", "2024-01-12,parr,30"]
    assert by_stage(read, write, releases, back) == ({100: 5, 200: 40, 300: 0, 400: 30}, "")


def test_a_fish_that_changed_its_stage_counts_in_the_recent_release_with_a_warning(read, write):
    given, warned = by_stage(
        read,
        write,
        ["2024-01-01,parr,100", "2024-01-15,fry,200"],
        ["2024-01-02,parr,9", "2024-01-16,parr,20"],
    )
    assert given == {100: 9, 200: 20} and "a release of another life stage" in warned


def test_a_date_of_release_and_a_stage_find_one_of_that_days_releases(read, write):
    releases = ["2024-01-08,smolt,100,a", "2024-01-08,fry,200,b"]
    back = ["2024-01-09,fry,40,2024-01-08", "2024-01-09,smolt,4,2024-01-08"]
    assert by_stage(read, write, releases, back, (",release_id", ",date_released"))[0] == {100: 4, 200: 40}


def test_a_first_daily_sheet_may_name_a_new_site_unless_the_name_could_be_a_slip(read, write):
    result = read(DAILY, site="Alder Weir")
    assert result.after["sites"]["site"].tolist() == ["alder weir"] and len(trials(result)) == 6
    assert [one.check for one in result.report.of("warning")] == ["sites_made"]
    catch_alone = write("catch.csv", "date,count\n2024-01-08,7\n")
    for sheet, site in ((DAILY, "mill creak"), (catch_alone, "alder weir")):
        with pytest.raises(SrjpeError, match=r"There is no site.*import a file sites.csv"):
            read(sheet, site=site)


def test_ages_given_as_life_stages_are_kept_and_said_to_be_usable(read, write):
    result = read(write("catch.csv", "site,date,life_stage,count\nlcc,2024-01-08,0,7\nlcc,2024-01-08,1,2\n"))
    assert result.after["catch"].groupby("life_stage")["count"].sum().to_dict() == {"0": 7, "1": 2}
    assert ["can stay" in one.remedy for one in result.report.of("warning")] == [True, True]
