"""The data team's guide, command for command, over three made-up weeks with a mistake in the second."""

import contextlib
import re
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe import Results, Workspace
from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.pipeline_registry import register_pipelines
from srjpe.project.run.refit import refit_reasons
from srjpe.project.run.update import update

GUIDE = (Path(__file__).parents[1] / "docs" / "guides" / "data-team.md").read_text(encoding="utf-8")


def commands(heading):
    block = re.search(rf"## {heading}\n.*?```\n(.*?)```", GUIDE, re.DOTALL)[1]
    return [line.split()[1:] for line in block.splitlines()]


@pytest.fixture
def workspace(example_workspace, tmp_path):
    root = shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("ml*"))
    (root / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", encoding="utf-8")
    return Workspace.find(root)


def do(workspace, words):
    """The example stands in for imported data, which saves a full run. No gauge is asked."""
    with contextlib.chdir(workspace.root), pytest.MonkeyPatch.context() as patch:
        if words[0] in ("import", "undo"):
            patch.setattr(Workspace, "raw_store", Workspace.example_store)
        result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.slow
@pytest.mark.all_cores
def test_three_weeks(workspace):
    importing, flows, inspecting, updating = commands("Each week")
    assert flows == ["download", "--flows", "--temperatures"]
    store = workspace.example_store()
    catch, last = store.load("catch", store.latest()), pd.Timestamp("2026-03-29")
    store.commit({"catch": catch[catch["date"] <= last]}, "the season so far", [])
    (exports := workspace.root / "exports").mkdir()

    def send(week, fish):
        days = last + pd.to_timedelta(range(7 * week - 6, 7 * week + 1), "D")
        pd.DataFrame({"date": days, "site": "alder", "count": fish}).to_csv(
            exports / "catch.csv", index=False
        )
        return f"{days[-1]:%Y-%m-%d}"

    send(1, 3)
    do(workspace, importing)
    send(2, 20_000)
    do(workspace, importing)
    assert re.search(r"- alder, 2026-04-\d\d: .*20,000", do(workspace, inspecting))
    assert do(workspace, ["status"]).endswith("Next: srjpe update\n")
    said = do(workspace, updating)
    assert "to 140,021 fish" in said
    assert re.search(r"(?s)\nUp .* The main cause is the catch.*\), more than Monte Carlo noise", said)

    undoing, *redoing = commands("After a mistake")
    assert redoing == [importing, updating]
    do(workspace, undoing)
    send(2, 2)
    do(workspace, importing)
    end = send(3, 1)
    do(workspace, importing)
    said = do(workspace, updating)
    assert f"- alder: 7 fish on 7 new days, to {end}; 7 days revised from 140,000 to 14 fish" in said
    assert re.search(r"(?s)\nDown .* The main cause is the catch.*\), more than Monte Carlo noise", said)
    assert said.endswith("No full refit is due.\n")
    assert "Freed" in do(workspace, ["clean"])
    assert "Next: srjpe export" in do(workspace, ["status"])
    do(workspace, ["export", "out"])
    assert pd.read_csv(workspace.root / "out" / "jpe.csv")["as_of"].max() == end


@pytest.mark.parametrize("year", [2062, 2027, 1926, 26])
def test_a_date_far_from_the_data_is_refused(year, example_workspace):
    run = Results(example_workspace.root).run.id
    with pytest.raises(SrjpeError, match=r"far from the data: the catch runs from \S+ to 2026-06"):
        update(date(year, 6, 1), example_workspace.root)
    assert Results(example_workspace.root).run.id == run


def reasons_after(workspace, **changes):
    """Why a refit is due once these tables are changed. Only the update's first steps are run."""
    store = workspace.example_store()
    tables = {name: change(store.load(name, store.latest())) for name, change in changes.items()}
    version = store.commit(tables, "changed", [])
    assert {version.tables[name].version for name in changes} == {version.id}
    do(workspace, ["run", "--pipelines", "update", "--namespaces", "data_engineering"])
    return refit_reasons(Results(workspace.root), register_pipelines()["update"].inputs())


def raised(column, when):
    """Adds one to a column, in the rows that a query finds."""
    return lambda table: table.assign(**{column: table[column] + table.eval(when).astype(int)})


def test_new_rows_of_the_forecast_season_make_no_refit_due(workspace):
    def more_samples(table):
        new = table.tail(30)
        return pd.concat([table, new.assign(sample_id=new["sample_id"] + " new")], ignore_index=True)

    assert not reasons_after(
        workspace,
        catch=raised("count", "date >= '2025-11-10'"),
        releases=raised("number_released", "date_released >= '2025-11-10'"),
        environment=raised("value", "year == 2026"),
        adults=raised("count", "year == 2025"),
        spawner_covariates=raised("value", "year == 2025"),
        genetics=more_samples,
    )


def test_a_further_day_of_trapping_makes_no_refit_due(workspace):
    def a_day_on(*columns):
        def added(table):
            last = table.sort_values(columns[0]).tail(1)
            later = {name: last[name] + pd.Timedelta(days=1) for name in columns}
            return pd.concat([table, last.assign(**later)], ignore_index=True)

        return added

    visits = a_day_on("trap_stop_date", "trap_start_date")
    assert not reasons_after(workspace, catch=a_day_on("date"), trap_visits=visits)


def test_covariates_that_no_fit_could_use_make_no_refit_due(workspace):
    def with_rearing(table):
        late = table[table["year"] == 2020].assign(lifestage="rearing")
        return pd.concat([table, late], ignore_index=True)

    def one_day(table):  # too little of an autumn to give any value
        return conform(
            "daily_temperature", pd.DataFrame({"date": ["2020-09-01"], "site": "alder", "temperature_c": 15})
        )

    assert not reasons_after(workspace, spawner_covariates=with_rearing, daily_temperature=one_day)


def test_changes_to_what_the_fits_saw_are_each_named(workspace):
    conf = "tracking: {enabled: false}\nweekly: {keep_clipped_in: []}\nstock_recruit: {min_years: 2}"
    (workspace.root / "conf/local/parameters.yml").write_text(conf, encoding="utf-8")
    found = reasons_after(
        workspace,
        catch=raised("count", "date.dt.year == 2024"),
        releases=raised("number_released", "date_released.dt.year == 2024"),
        environment=raised("value", "year == 2024"),
        adults=raised("count", "year == 2024"),
        spawner_covariates=raised("value", "year == 2024"),
        returns=raised("count", "year == 2025"),
        genetics=lambda table: table.iloc[30:],
        tagged_sacramento=lambda table: table.iloc[1:],
        sites=lambda table: table.iloc[:-1],
    )
    yearly = ("weekly_catch", "measured_lengths", "weekly_trials", "weekly_flow", "spawners", "covariates")
    assert set(found) == {
        "table releases has changed before 2026",
        *(f"{name} has changed before 2026" for name in (*yearly, "table catch")),
        *(f"{name} has changed" for name in ("returning_adults", "table tagged_sacramento", "table sites")),
        "table genetics has changed in samples that the fits used",
        "the settings stock_recruit.min_years and weekly.keep_clipped_in have changed",
    }
