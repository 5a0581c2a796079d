"""A full run never takes the forecast back to an earlier date, on the toy."""

import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.project.run._past import same_past


@pytest.fixture(scope="module")
def fitted(new_toy, with_a_season):
    toy = new_toy()
    toy.count(100)
    toy.catch(**{"2026-05-08": 1})
    toy.do("run")
    return toy


@pytest.fixture
def toy(fitted, tmp_path):
    return fitted.copy(tmp_path / "toy")


def asked(toy):
    forecast = toy.results.run.parameters["forecast"]
    return forecast["as_of"] and str(forecast["as_of"]), forecast["run_year"]


def test_a_run_stays_at_the_updates_date_until_another_is_given(toy):
    toy.do("update")
    toy.do("run", "--pipelines", "hindcast")
    for _ in range(2):
        assert "stays as of 2026-05-08" in toy.do("run")
        assert toy.results.load("season_to_date")["as_of"].item() == "2026-05-08"
    assert not toy.results.run.seconds
    assert "out of date" not in toy.do("status").lower()
    assert "Kept from the --params" not in toy.do("update")
    toy.do("run", "--params", "forecast.as_of=2026-02-01")
    assert asked(toy) == ("2026-02-01", None)
    assert "stays" not in toy.do("run") and asked(toy) == (None, None)


def test_a_run_that_is_later_anyway_is_left_alone(toy):
    toy.do("update", "--as-of", "2026-02-01")
    toy.do("run")
    assert asked(toy) == (None, None)


def test_a_run_stays_in_the_new_season(toy):
    toy.do("update", "--as-of", "2026-12-01")
    toy.do("run")
    assert asked(toy) == ("2026-12-01", None)
    toy.do("run", "--params", "forecast.run_year=2026")
    assert asked(toy) == (None, 2026)
    toy.do("run", "--params", "forecast.run_year=2027")
    assert "stays with run year 2027" in toy.do("run") and asked(toy) == (None, 2027)


def test_a_date_that_only_a_withdrawn_import_reached_is_forgotten(toy):
    toy.do("update")
    toy.catch(**{"2026-05-08": 1, "2026-05-30": 1})
    toy.do("update")
    toy.do("undo")
    toy.do("run")
    assert asked(toy) == ("2026-05-08", None)


@pytest.mark.parametrize(
    ("run_year", "week", "day", "same"),
    [(2025, 22, "2025-06-03", False), (2025, 23, "2025-06-04", True), (2025, 50, "2024-12-10", False)],
)
def test_the_past_ends_with_the_last_season(run_year, week, day, same):
    weekly = pd.DataFrame({"run_year": [2024, run_year], "week": [30, week], "count": [1, 2]})
    daily = pd.DataFrame({"date": pd.to_datetime(["2024-07-25", day]), "count": [1, 2]})
    for table in (weekly, daily):
        assert same_past(table, table.assign(count=[1, 3]), 2026, Season()) == same
        assert not same_past(table, table.assign(count=[2, 2]), 2026, Season())
