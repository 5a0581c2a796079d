from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srjpe.data import calendar

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
days = st.dates(date(1950, 1, 1), date(2150, 12, 31))
run_years = st.integers(1950, 2150)


def place(day):
    dates = pd.Series([pd.Timestamp(day)])
    return calendar.run_year_of(dates).item(), calendar.week_of(dates).item()


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2023-01-01", (2023, 1)),  # ISO week 52 of 2022
        ("2023-01-07 23:59", (2023, 1)),
        ("2023-01-08", (2023, 2)),
        ("2023-11-04", (2023, 44)),
        ("2023-11-05", (2024, 45)),
        ("2024-11-04", (2025, 45)),
        ("2023-12-30", (2024, 52)),
        ("2023-12-31", (2024, 53)),
        ("2024-12-30", (2025, 53)),
    ],
)
def test_days_worked_by_hand(day, expected):
    assert place(day) == expected


@seeded
@given(days)
def test_a_day_lies_within_its_week(day):
    assert calendar.week_start(*place(day)) <= day <= calendar.week_end(*place(day))


@seeded
@given(run_years)
def test_weeks_tile_a_run_year(run_year):
    weeks = calendar.Season(first_week=45, last_week=44).weeks
    starts = [calendar.week_start(run_year, week) for week in weeks] + [calendar.week_start(run_year + 1, 45)]
    assert [calendar.week_end(run_year, week) + timedelta(days=1) for week in weeks] == starts[1:]


@seeded
@given(run_years, st.dates(date(2023, 1, 1), date(2023, 12, 31)).filter(lambda day: day != date(2023, 11, 4)))
def test_a_month_and_day_fall_in_their_run_year(run_year, day):
    """November 4 is left out: around a leap year, a run year holds it twice or not at all."""
    found = calendar.date_in_run_year(run_year, f"{day:%m-%d}")
    assert (place(found)[0], found.month, found.day) == (run_year, day.month, day.day)


@seeded
@given(run_years, st.integers(0, 30))
def test_a_week_is_complete_on_its_last_day(run_year, position):
    season = calendar.Season()
    last = calendar.week_end(run_year, season.weeks[position])
    assert season.weeks_complete(run_year, last) == position + 1
    assert season.weeks_complete(run_year, last - timedelta(days=1)) == position


def test_one_date_has_the_run_year_that_it_has_in_a_table():
    dates = pd.Series(pd.date_range("2023-01-01", "2024-12-31"))
    assert [calendar.run_year_on(day.date()) for day in dates] == calendar.run_year_of(dates).tolist()


def test_the_default_season():
    season = calendar.Season()
    assert season.weeks == [*range(45, 54), *range(1, 23)]
    assert [season.days(year).sum() for year in (2024, 2025)] == [211, 212]
    with pytest.raises(ValueError, match="at least 6 weeks"):
        calendar.Season(first_week=51, last_week=2)


def every_season():
    for first in range(1, 54):
        for length in range(6, 54):
            yield calendar.Season(first_week=first, last_week=(first + length - 2) % 53 + 1)


@pytest.mark.parametrize("run_year", [2024, 2025])
def test_any_season_is_one_unbroken_stretch_of_one_run_year(run_year):
    for season in every_season():
        starts = [calendar.week_start(run_year, week, season) for week in season.weeks]
        ends = [calendar.week_end(run_year, week, season) for week in season.weeks]
        assert [end + timedelta(days=1) for end in ends[:-1]] == starts[1:]
        assert {calendar.run_year_on(day, season) for day in (starts[0], ends[-1])} == {run_year}
        assert calendar.date_in_run_year(run_year, f"{starts[0]:%m-%d}", season) == starts[0]
        assert season.days(run_year).sum() == (ends[-1] - starts[0]).days + 1


def test_a_season_is_named_for_the_year_in_which_it_ends_unless_it_lies_within_weeks_45_to_53():
    for season in every_season():
        late_autumn = 45 <= season.first_week <= season.last_week
        assert calendar.week_end(2025, season.last_week, season).year == 2025 - late_autumn


def test_run_years_begin_on_week_45_for_every_season_that_they_do_not_cut():
    usual = [*range(45, 54), *range(1, 45)]
    for season in every_season():
        if usual.index(season.first_week) <= usual.index(season.last_week):
            assert calendar.run_year_weeks(season) == usual


@seeded
@given(days, st.integers(1, 53), st.integers(6, 53))
def test_a_date_falls_within_its_week_under_any_season(day, first, length):
    season = calendar.Season(first_week=first, last_week=(first + length - 2) % 53 + 1)
    dates = pd.Series(pd.to_datetime([day]))
    when = calendar.run_year_of(dates, season).item(), calendar.week_of(dates).item()
    assert calendar.week_start(*when, season) <= day <= calendar.week_end(*when, season)
    assert when[0] == calendar.run_year_on(day, season)
