from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from marked_seasons import delayed_season

import srjpe
from srjpe.api.traps import _weekly_trials
from srjpe.cli.estimate import estimate
from srjpe.data._crediting import credit
from srjpe.errors import SrjpeError
from srjpe.models.estimators import estimate_season
from srjpe.models.estimators.plain import read_season

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (tmp_path / "season.csv").write_text(text, encoding="utf-8")
        return read_season(tmp_path / "season.csv", **options)

    return read


def by_day(*rows):
    return credit(*np.array(rows, dtype=float).T, "day")


def first_figure(output):
    return float(output.partition("Unmarked fish: ")[2].split()[0].replace(",", ""))


def test_the_daily_sheet_gives_its_catch_over_its_efficiency_in_python():
    days = pd.read_csv(CASES / "daily.csv")
    fit = srjpe.fit_abundance(
        days[["date", "count"]], days[["date", "released", "recaptured"]], weeks=(14, 19)
    )
    assert fit.annual["median"].item() == pytest.approx(4200 / 0.2, rel=0.04)
    assert "All 140 are credited to the 14 releases" in fit.notes[0]


@pytest.mark.parametrize(
    ("case", "method", "right"), [("matrix.csv", "bt_spas", 25_000), ("daily.csv", "pooled_petersen", 21_000)]
)
def test_the_command_reads_a_matrix_and_a_daily_sheet(case, method, right):
    result = CliRunner().invoke(estimate, [str(CASES / case), "--method", method], catch_exceptions=False)
    assert first_figure(result.output) == pytest.approx(right, rel=0.02)


def test_a_recapture_in_the_next_week_counts_in_the_week_of_its_release():
    days = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-01-07", "2024-01-08", "2024-01-14", "2024-01-15", "2024-01-08"]),
            "site": ["a", "a", "a", "a", "b"],
            "released": [100, np.nan, 200, np.nan, 50],
            "recaptured": [np.nan, 9, 2, 30, 4],
        }
    )
    weekly = _weekly_trials(days, (), "a")[0]
    assert weekly[["site", "week", "recaptured"]].to_numpy().tolist() == [
        ["a", 1, 9],
        ["a", 2, 32],
        ["b", 2, 4],
    ]


def test_weeks_without_dates_are_credited_across_new_year():
    weeks = pd.DataFrame({"run_year": 2024, "week": [1, 53, 2, 3], "released": [0, 90, 80, 0]})
    weekly = _weekly_trials(weeks.assign(recaptured=[7, 0, 0, 5]), (), "a")[0]
    assert dict(zip(weekly["week"], weekly["recaptured"], strict=True)) == {53: 7, 2: 5}


def test_whole_trials_are_left_as_they_are():
    found = by_day((0, 100, 9), (1, 100, 30), (2, 0, 0), (3, 100, np.nan))
    np.testing.assert_equal(found.recaptured, [9, 30, 0, np.nan])
    assert not found.notes


def test_releases_on_consecutive_days_share_by_the_delays_that_the_table_shows():
    # A tenth come back, 60% after one day and 40% after two. The last two releases are a day apart.
    alone = [(day + lag, 500 * (lag == 0), [0, 30, 20][lag]) for day in (0, 10, 20) for lag in range(3)]
    found = by_day(*alone, (30, 1000, 0), (31, 100, 60), (32, 0, 46), (33, 0, 4))
    assert found.recaptured[found.recaptured > 0].tolist() == [50, 50, 50, 100, 10]
    assert "several releases" in found.notes[1][1]


def test_a_last_release_that_nobody_has_looked_for_is_no_trial():
    assert np.isnan(by_day((0, 100, np.nan), (1, 0, 9), (7, 100, np.nan)).recaptured[2])


@pytest.mark.parametrize(
    ("released", "recaptured", "day", "fault"),
    [
        ([0, 50, 50], [3, 0, 0], [0, 1, 2], "row 0: fish were recaptured before any were released"),
        ([50, 0, 0], [0, 5, 1], [0, 1, 40], "row 2: fish were recaptured over 21 days after"),
        ([50, np.nan, 50], [8, 9, 7], [0, 7, 14], "row 1: .*lacks its number released"),
        ([5, 0, 0], [0, 4, 4], [0, 1, 2], "row 0: more were recaptured than released"),
    ],
)
def test_what_cannot_be_credited_is_refused(released, recaptured, day, fault):
    dates = pd.Timestamp("2024-02-01") + pd.to_timedelta(day, "D")
    with pytest.raises(SrjpeError, match=fault):
        _weekly_trials(pd.DataFrame({"date": dates, "released": released, "recaptured": recaptured}), (), "a")


@pytest.mark.parametrize("headings", ["X0,X1,X2", "m2.0,m2.1,m2.2", "X1,X2,X3", "m2.X0,m2.X1,m2.X2", "0,1,2"])
def test_a_matrix_of_delays_is_summed_however_it_is_headed(read, headings):
    season = read(f"time,n1,{headings},u2\n1,90,1,5,2,50\n2,80,2,6,,60\n3,0,,,,70\n4,,,,,80\n")
    assert season.weeks[["released", "recaptured"]].fillna(0).sum().tolist() == [170, 16]
    assert season.weeks["catch"].sum() == 260
    assert "by delay" in season.notes[0]


def test_a_square_matrix_gives_the_same_trials_and_a_transposed_one_is_refused(read):
    square = "time,n1,X1,X2,X3,X4,u2\n1,90,6,2,0,0,50\n2,80,0,5,3,0,60\n3,70,0,0,4,1,70\n4,0,0,0,0,0,9\n"
    season = read(square)
    assert season.weeks["recaptured"].tolist() == [8, 8, 5, 0]
    assert "stratum of recovery" in season.notes[0]
    with pytest.raises(SrjpeError, match="transpose"):
        read("time,n1,X1,X2,X3,u2\n1,90,6,0,0,50\n2,80,2,5,0,60\n3,70,0,3,4,70\n")
    with pytest.raises(SrjpeError, match="row 3, column X1: it is not a whole number"):
        read("time,n1,X0,X1,u2\n1,90,6,0,50\n2,80,2,-5,60\n")


def test_strata_may_be_more_than_a_year_has_weeks(read):
    days = pd.DataFrame({"time": range(40, 130), "n1": 100, "X0": 4, "X1": 6, "u2": 50})
    weeks = read(days).weeks
    assert weeks["week"].tolist() == days["time"].tolist()
    assert estimate_season(weeks, ["campr"]).table["estimate"].item() == pytest.approx(90 * 50 / 0.1)


def test_a_weekly_table_credits_the_week_after_unless_it_is_set_aside(read):
    table = "week,n1,m2,u2\n1,100,0,5\n2,0,9,5\n3,100,1,5\n4,0,8,5\n"
    assert read(table).weeks["recaptured"].tolist() == [9, 0, 9, 0]
    assert read(table, set_aside_trials=[4]).weeks["recaptured"].tolist() == [9, 0, 1, 0]


def test_a_day_that_was_not_fished_scales_its_week(read):
    days = pd.read_csv(CASES / "daily.csv").drop(index=[9, 10, 11])
    table = estimate_season(read(days).weeks, ["campr"]).table
    assert table["estimate"].item() == pytest.approx(21_000)


def test_days_may_be_labelled_with_their_week_and_come_from_several_years(read):
    days = pd.read_csv(CASES / "daily.csv").assign(week=np.arange(42) // 7, run_year=2024)
    earlier = days.assign(date=days["date"].str.replace("2024", "2020"), run_year=2020)
    season = read(pd.concat([earlier, days]))
    assert season.weeks["recaptured"].sum() == season.other_trials["recaptured"].sum() == 140
    assert season.weeks["week"].tolist() == [*range(14, 20)]


def test_crediting_recovers_a_run_whose_efficiency_falls(read):
    sheet, whole, truth = delayed_season(np.random.default_rng(3), 2, lambda day: 0.2 * 0.99**day)
    credited, known = (
        estimate_season(read(table).weeks, ["stratified_petersen"]).table.iloc[0] for table in (sheet, whole)
    )
    assert credited["estimate"] == pytest.approx(known["estimate"], rel=0.02)
    assert credited["lower"] < truth < credited["upper"]
