"""When an update says that a full refit is due, on the toy. tests/test_weekly_routine.py has the example."""

import shutil
from datetime import date

import pandas as pd
import pytest
from kedro.pipeline import Pipeline

from srjpe import pipeline_registry
from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.project.run import update
from srjpe.project.run._past import same_early_rows, same_past
from srjpe.project.run.refit import last_full_run, refit_reasons


@pytest.fixture(scope="module")
def fitted(new_toy, with_a_season):
    toy = new_toy()
    toy.count(100)
    toy.catch()
    toy.do("run", "--pipelines", "hindcast,__default__")
    return toy


@pytest.fixture
def toy(fitted, tmp_path):
    return fitted.copy(tmp_path / "toy")


def due(toy, *options):
    toy.do("update", *options)
    reasons = toy.results.load("cautions")["message"].tolist()
    assert refit_reasons(toy.results) == reasons
    return reasons


def test_the_seasons_own_catch_is_no_reason_and_earlier_catch_is(toy):
    toy.catch(now=50, **{"2025-11-05": 3})
    assert due(toy) == []
    toy.catch(**{"2025-11-04": 3})
    assert due(toy) == ["weekly_catch has changed before 2026", "weekly_trials has changed before 2026"]
    toy.do("run")
    assert due(toy) == []


def test_any_row_is_a_reason_in_a_table_that_the_update_does_not_read(toy):
    tag = pd.DataFrame({"date": ["2026-02-01"], "site": "mill creek", "tag_code": "1", "release_group_id": 1})
    toy.workspace.raw_store().commit({"cwt_recoveries": conform("cwt_recoveries", tag)}, "a tag", [])
    assert due(toy) == ["table cwt_recoveries has changed"]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"learning": {"rate": 2}}, "learning.rate"),
        ({"season": {"last_week": 20}}, "season.last_week"),
        ({"seed": 7}, "seed"),
        ({"hindcast": {"years": 2}}, None),
        ({"forecast": {"include": ["mill creek"]}}, None),
    ],
)
def test_a_setting_is_a_reason_if_the_historical_fits_read_it(toy, settings, named):
    toy.configure(tracking={"enabled": False}, **settings)
    for _ in range(2):
        assert due(toy) == ([f"the setting {named} has changed"] if named else [])
        assert toy.results.load("season_to_date")["last_week"].item() == 22


def test_the_full_runs_params_are_kept(toy):
    toy.do("run", "--params", "seed=7,season.last_week=20")
    assert due(toy) == ["the setting season.last_week has changed"]
    assert toy.results.load("season_to_date")["last_week"].item() == 20


def test_the_code_is_a_reason(toy, monkeypatch):
    monkeypatch.setattr("srjpe.project.run.fingerprint.code_digest", lambda module: "edited")
    assert due(toy) == ["the code that made it has changed (stock_recruit_fits, forecast_year, pattern)"]


def test_another_season_is_a_reason(toy):
    assert due(toy, "--as-of", "2026-12-01") == ["a new season has begun, and the historical fits lack 2026"]
    assert "knows too much" in due(toy, "--as-of", "2025-03-01")[0]


def test_steps_that_were_renamed_since_the_full_run_change_nothing(toy, monkeypatch):
    full = toy.results.run.id
    pipelines = {
        name: Pipeline(old, namespace="moved", prefix_datasets_with_namespace=False)
        for name, old in pipeline_registry.register_pipelines().items()
    }
    monkeypatch.setattr(pipeline_registry, "register_pipelines", lambda: pipelines)
    toy.do("run", "--pipelines", "data_engineering")
    assert due(toy) == []
    assert last_full_run(toy.results).run.id == full


def test_a_lost_table_is_a_reason_and_not_an_error(toy):
    old = toy.results.path("weekly_trials")
    toy.catch(now=9)
    assert due(toy) == []
    shutil.rmtree(old.parent)
    assert due(toy) == ["weekly_trials has changed, and the version that the fits used is gone"]


def test_an_update_names_a_result_that_it_lacks(toy):
    toy.do("run", "--nodes", "choose_year", "--params", "forecast.run_year=2026")
    toy.catch(past=6)
    toy.do("run", "--nodes", "sum_catch")
    assert "needs the fits of a full run, and forecast_year is not there" in toy.refuse("update")


def test_both_checks_of_a_far_date_read_alike(toy, monkeypatch):
    from srjpe.data.calendar import Season
    from srjpe.models.forecast.settings import ForecastSettings, forecast_year

    counted = pd.DataFrame({"run_year": [2026], "count": [1]})
    asked = ForecastSettings(as_of=date(2025, 3, 1))
    monkeypatch.setattr(update, "run", lambda *_: forecast_year(counted, pd.DataFrame(), Season(), asked))
    for day in (date(2062, 3, 1), asked.as_of):
        with pytest.raises(SrjpeError, match=rf"^--as-of {day} is far from the data: .* Correct the date"):
            update.update(day, toy.root)


def test_the_past_is_the_same_in_any_order_and_with_new_blank_columns():
    old = pd.DataFrame({"run_year": [2024, 2025], "count": [1, 2]})
    new = pd.DataFrame({"run_year": [2026, 2025, 2024], "count": [None, 2, 1], "turbidity": [3, None, None]})
    assert same_past(old, new, 2026)
    assert not same_past(old, new, 2027)
    assert not same_past(old, new.assign(count=[None, 1, 2]), 2026)
    assert not same_past(old, new.fillna({"turbidity": 1}), 2026)


@pytest.mark.parametrize(("day", "same"), [("2025-11-04 23:00", False), ("2025-11-05", True)])
def test_the_quick_comparison_of_dated_rows_agrees_with_the_full_one(tmp_path, day, same):
    old = pd.DataFrame({"date": pd.to_datetime(["2024-01-01", day], format="ISO8601"), "count": [1.0, 2.0]})
    new = old.assign(count=[1.0, 3.0])
    old.to_parquet(tmp_path / "old"), new.to_parquet(tmp_path / "new")
    assert same_early_rows(tmp_path / "old", tmp_path / "new", 2026) == same_past(old, new, 2026) == same


@pytest.mark.parametrize("column", ["date_released", "trap_stop_date", "trap_start_date"])
def test_the_seasons_own_trials_and_visits_are_not_the_past(column):
    old = pd.DataFrame({column: pd.to_datetime(["2025-03-01"]), "site": "alder"})
    if column != "date_released":
        old = old.reindex(columns=["site", "trap_stop_date", "trap_start_date"])
        old = old.astype(dict.fromkeys(["trap_stop_date", "trap_start_date"], old[column].dtype))
    for day, same in (("2026-01-10", True), ("2025-03-02", False)):
        assert same_past(old, pd.concat([old, old.assign(**{column: pd.Timestamp(day)})]), 2026) == same


def test_the_end_of_a_sites_record_moves_without_changing_the_past():
    old = pd.DataFrame({"site": ["alder"], "last_catch": pd.to_datetime(["2025-06-01"])})
    assert same_past(old, old.assign(last_catch=pd.Timestamp("2026-01-10")), 2026)
