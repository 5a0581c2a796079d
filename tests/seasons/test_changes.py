"""The account of what changed, on the example."""

import html
import re
import shutil
from datetime import date

import pandas as pd
import pytest

from srjpe import Results, Workspace
from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.project.run._accounting import account_of, latest_change
from srjpe.project.run.issued import earlier_forecasts
from srjpe.project.run.summary import summary
from srjpe.project.run.update import update
from srjpe.reporting import _change
from srjpe.reporting.labels import whole_percent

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


def check_one_account(results, said):
    """Each line of the terminal is in the report, and its figures are those of the tables."""
    account, report = latest_change(results), html.unescape(results.load("report"))
    assert (sentence := _change.sentence(account)) in said and sentence in report
    assert all(
        line[3:] in report for line in said if line.startswith("- ") and line in _change.lines(account)
    )
    pd.testing.assert_frame_equal(results.load("forecast_change"), _change.table(account))
    for row in results.load("season_to_date").query("as_of == as_of.max()").itertuples():
        (line,) = (line for line in said if line.startswith(f"- {row.tributary.title()}: "))
        assert f"an estimated {rounded(row.median)} " in line and f">{rounded(row.median)}<" in report
    printed = summary(results).splitlines()
    for row in results.load("mainstem_arrival").itertuples():
        line = next(line for line in printed if line.startswith(row.name))
        shares = [row.passed_median, row.passed_q10, row.passed_q90]
        assert re.findall(r"[<>]?\d+%", line) == list(map(whole_percent, shares)) and row.note in line
    for row in at_last_date(results.load("jpe")).itertuples():
        line = next(line for line in printed if line.startswith(row.tributary))
        cells = re.findall(r"([\d,]+) \(([\d,]+) to ([\d,]+)\)", line)[row.location == "delta"]
        assert cells == tuple(map(rounded, (row.median, row.q10, row.q90)))
        assert all(cell in report for cell in cells)


def test_each_part_is_what_a_real_update_with_only_that_change_gives(root):
    day = date(2026, 2, 1)
    first, said = update(day, root)
    back = latest_change(first)
    assert back["dates"] == ["2025-12-28", "2026-02-01"] and {"catch", "flow"} <= set(causes(back))
    assert "settings" not in "".join(said) and "This goes back from 2026-03-29" in "".join(said)
    assert not earlier_forecasts(first)["totals"]
    assert "Catch is counted to Jan 28" in first.load("report")
    assert "Later catch is not used" in first.load("report")
    check_one_account(first, said)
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

    check_one_account(last, said)
    assert "revised from" in _change.sentence(latest_change(caught))
    assert "seems to catch fewer of the passing fish" in _change.sentence(latest_change(tried))
    assert "same as before this update" in "".join(update(day, root)[1])


def test_a_first_forecast_is_compared_with_its_own_date_before(example_workspace):
    results = Results(example_workspace.root)
    account = latest_change(results)
    assert account["dates"] == ["2026-03-01", "2026-03-29"] and causes(account) == ["catch", "trials", "flow"]
    assert account["parts"][-1]["after"] == pytest.approx(total(results))
