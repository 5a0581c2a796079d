import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.errors import SrjpeError
from srjpe.models.estimators import simulate_site
from srjpe.models.estimators.plain import read_season

HEADER = "week,released,recaptured,catch\n"
TABLE = HEADER + "51,99,9,40\n52,100,10,\n2,0,0,59\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="season.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def estimate(*arguments):
    return CliRunner().invoke(main, ["estimate", *map(str, arguments)])


def test_absent_weeks_are_unsampled_across_new_year(file):
    season = read_season(file(TABLE))
    assert season.weeks["week"].tolist() == [51, 52, 1, 2]
    np.testing.assert_equal(season.weeks["catch"].to_numpy(), [40, np.nan, np.nan, 59])
    assert season.notes == ("There is no row for week 1: taken as unsampled.",)


def test_other_headings_and_a_european_spreadsheet_read_the_same(file):
    other = "Trap 1\n\n" + TABLE.replace(HEADER, "JWeek,n1,m2,U2\n").replace(",", ";")
    weeks = read_season(file(other, "other.csv", "utf-16")).weeks
    assert weeks.drop(columns="row").equals(read_season(file(TABLE)).weeks.drop(columns="row"))


def test_hours_scale_the_catch_to_those_of_the_trials_but_not_in_week_53(file):
    text = "week,released,recaptured,catch,hours\n51,9,1,5,160\n52,0,0,5,80\n53,0,0,5,24\n"
    np.testing.assert_equal(read_season(file(text)).weeks["effort"].to_numpy(), [1, 0.5, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,released,catch\n1,2,3\n", "no column recaptured"),
        (HEADER, "has no weeks"),
        (HEADER + "1,9,1,5\n1,9,1,5\n", "row 3, column week: it appears twice"),
        (HEADER + "1,9,1,5\n3,9,1,5\n2,9,1,5\n", "row 4, column week: week 2 follows week 3"),
        (HEADER + "21,9,1,5\n22,9,1,5\n45,9,1,5\n", "week 45 follows week 22"),
        (HEADER + "1,9,1,5\n,9,1,5\n", "row 3, column week: it is blank"),
        (HEADER + "1,9,1,-1\n", "row 2, column catch: it is negative"),
        (HEADER + "1,9,0.11,5\n", "row 2, column recaptured: it is not a whole number"),
        (HEADER + "1,9,1,many\n", "catch"),
        ("site," + HEADER + "a,1,9,1,5\nb,2,9,1,5\n", "several sites"),
        ("count," + HEADER + "4,1,9,1,5\n", "both catch and count"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(file, text, message):
    with pytest.raises(SrjpeError, match=message):
        read_season(file(text))


def test_the_command_gives_an_estimate_the_reasons_and_its_files(file, tmp_path):
    result = estimate(file(TABLE, "=$x$.csv"), "--out", tmp_path / "out")
    assert f"Unmarked fish: {100 * 41 / 10 + 101 * 60 / 11 - 2:,.0f} " in result.output
    assert "BT-SPAS: needs 3 trial weeks" in result.output
    table = pd.read_csv(tmp_path / "out" / "estimators.csv")
    assert table.columns[:6].tolist() == ["site", "run_year", "method", "estimate", "lower", "upper"]
    assert table["estimate"][0] == pytest.approx(200 * 100 / 20 - 1)
    assert table["site"][0] == "'=$x$"
    assert (tmp_path / "out" / "estimators.png").read_bytes().startswith(b"\x89PNG")


def test_other_years_in_the_file_lend_their_trials(file):
    site = simulate_site(np.random.default_rng(1), years=4)
    result = estimate(file(site.to_csv(index=False)), "--method", "MTE", "--run-year", 2002)
    assert "This is run year 2002" in result.output
    found = float(result.output.split("Unmarked fish: ")[1].split()[0].replace(",", ""))
    assert found == pytest.approx(site.query("run_year == 2002")["true_abundance"].sum(), rel=0.25)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + "7,100,1180,5\n", [], "season.csv: Week 7 (row 2), column recaptured"),
        (HEADER + "7,0,0,5\n", [], "No method can estimate this season"),
        (TABLE, ["--method", "best"], "There is no method best"),
        (TABLE, ["--set-aside-catch", "9"], "the season has no week 9"),
        (TABLE, ["--break-after", "x"], "not a list of weeks"),
    ],
)
def test_the_command_stops_with_a_message(file, text, options, message):
    result = estimate(file(text), *options)
    assert result.exit_code != 0
    assert message in result.output


def test_the_input_is_never_overwritten(file, tmp_path):
    path = file(TABLE, "estimators.csv")
    assert "would replace an input" in estimate(path, "--out", tmp_path).output
    assert path.read_text(encoding="utf-8") == TABLE
