"""The account of what changed, on the example."""

import shutil
from datetime import date

import pandas as pd
import pytest

from srjpe import Results, Workspace
from srjpe.project.run._accounting import account_of, latest_change
from srjpe.project.run.update import update
from srjpe.reporting import _change

pytestmark = pytest.mark.slow
SEASON = "'2025-11-10'"


@pytest.fixture
def root(example_workspace, tmp_path):
    root = shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("ml*"))
    configure(root)
    return root


def configure(root, more=""):
    (root / "conf/local/parameters.yml").write_text(f"tracking: {{enabled: false}}\n{more}", encoding="utf-8")


def multiply(root, **changes):
    store = Workspace.find(root).example_store()
    tables = {name: store.load(name, store.latest()) for name in changes}
    for name, (column, when, times) in changes.items():
        tables[name].loc[tables[name].eval(when), column] *= times
    store.commit(tables, "changed", [])


def total(results):
    rows = results.load("jpe").query(
        "tributary == 'total' and location == 'delta' and estimator == 'integrated'"
    )
    return rows["median"].iloc[-1]


def causes(account):
    return [part["cause"] for part in account["parts"]]


def test_each_part_is_what_a_real_update_with_only_that_change_gives(root):
    day = date(2026, 2, 1)
    first, said = update(day, root)
    assert set(causes(latest_change(first))) == {"catch", "trials", "flow"} and "settings" not in "".join(
        said
    )
    multiply(root, catch=("count", f"date >= {SEASON}", 3))
    caught = update(day, root)[0]
    multiply(root, releases=("number_released", f"date_released >= {SEASON}", 2))
    tried = update(day, root)[0]
    multiply(root, environment=("value", "year == 2026 and parameter == 'flow'", 2))
    flowed = update(day, root)[0]
    configure(root, "forecast: {conditions: {year_type: dry}}")
    last, said = update(day, root)

    steps = [first, caught, tried, flowed, last]
    assert [causes(latest_change(step)) for step in steps[1:]] == [
        ["catch"],
        ["trials"],
        ["flow"],
        ["settings"],
    ]
    account = account_of(first, last)
    assert causes(account) == ["catch", "trials", "flow", "settings"]
    assert [part["after"] for part in account["parts"]] == pytest.approx(
        list(map(total, steps[1:])), rel=1e-6
    )
    assert account["parts"][-1]["names"] == ["forecast.conditions.year_type"]
    assert total(first) * 1.5 < total(caught) < total(tried) / 1.2
    assert account["noise"] < 0.05

    assert (sentence := _change.sentence(latest_change(last))) in said and sentence in last.load("report")
    pd.testing.assert_frame_equal(last.load("forecast_change"), _change.table(latest_change(last)))
    assert "same as before this update" in "".join(update(day, root)[1])


def test_a_first_forecast_is_compared_with_its_own_date_before(example_workspace):
    results = Results(example_workspace.root)
    account = latest_change(results)
    assert account["dates"] == ["2026-03-01", "2026-03-29"] and causes(account) == ["catch", "trials", "flow"]
    assert account["parts"][-1]["after"] == pytest.approx(total(results))
