"""`srjpe plot`, and what a run and an update redraw."""

import contextlib
import re
from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner
from kedro.io import Version
from matplotlib.figure import Figure

from srjpe import Results, Workspace
from srjpe.cli.main import main
from srjpe.project import datasets
from srjpe.project.results import before_updates
from srjpe.project.run.records import RunLog
from srjpe.reporting.parts import SIMULATED


def plot(workspace, *arguments):
    with contextlib.chdir(workspace.root):
        return CliRunner().invoke(main, ["plot", *map(str, arguments)])


def test_plot_draws_what_was_chosen(example_workspace, tmp_path):
    options = ["--site", "ALDER", "--year", 2024, "--tributary", "birch creek", "--format", "svg"]
    result = plot(example_workspace, tmp_path, *options)
    assert result.exit_code == 0, result.output
    files = sorted(tmp_path.iterdir())
    assert [file.stem for file in files] == [
        "alder_2024_abundance",
        "alder_2024_spring",
        "birch_creek_evidence",
    ]
    assert all(SIMULATED in file.read_text(encoding="utf-8") for file in files)


def test_plot_draws_the_priors_of_each_fit(example_workspace, tmp_path):
    result = plot(example_workspace, tmp_path, "--priors", "stock_recruit", "--format", "svg")
    assert result.exit_code == 0, result.output
    pages = [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()]
    assert len(pages) == 3 and all("~ normal(6, 3)" in page and SIMULATED in page for page in pages)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--site", "elm"], "Choose from alder, birch"),
        (["--site", "example river", "--year", 2016], "Choose from 2022, 2023"),
        (["--tributary", "elm creek"], "Choose from alder creek"),
        (["--priors", "ricker"], "Choose from abundance_fits"),
    ],
)
def test_plot_lists_the_choices_and_writes_nothing(example_workspace, tmp_path, options, message):
    result = plot(example_workspace, tmp_path / "plots", *options)
    assert result.exit_code == 1 and message in result.output
    assert not (tmp_path / "plots").exists()


def test_historical_figures_use_the_tables_from_before_an_update(results, tmp_path):
    log = RunLog(Workspace.create(tmp_path).root)
    for id, pipeline in enumerate(["__default__", "__default__", "update", "update"], start=1):
        log.commit(replace(results.run, id=str(id), pipelines=[pipeline]))
    assert before_updates(Results(tmp_path)).run.id == "2"
    assert before_updates(Results(tmp_path, "1")).run.id == "1"


@pytest.mark.parametrize(
    ("imported", "own_data", "marked"), [(0, False, True), (1, False, False), (0, True, False)]
)
def test_only_figures_of_simulated_data_are_marked(results, tmp_path, imported, own_data, marked):
    store = Workspace.create(tmp_path).raw_store()
    if imported:
        store.commit({"sites": results.load("sites")}, "", [])
    datasets.Figure(
        str(tmp_path / "data" / "a.png"), Version(None, "1"), metadata={"own_data": own_data}
    ).save(figure := Figure())
    assert (SIMULATED in [text.get_text() for text in figure.texts]) == marked


@pytest.mark.slow
def test_an_update_redraws_only_the_forecast_and_later_records_change_nothing(workspace_copy, srjpe_command):
    srjpe_command(workspace_copy, "update", "--as-of", "2026-01-20")
    updated = Results(workspace_copy)
    drawn = {name.rpartition(".")[2] for name in updated.run.seconds if name.startswith("reporting.draw_")}
    assert drawn == {"draw_forecast", "draw_evidence", "draw_updates", "draw_delta_history"}
    assert "January 20, 2026" in updated.load("report")
    assert 'id="figure-site_year"' in updated.load("report")

    store, day = updated.workspace.example_store(), pd.Timestamp("2026-01-20")
    names = ("catch", "releases", "recaptures", "environment", "genetics")
    tables = {name: store.load(name, store.latest()) for name in names}
    for name, column, later in (
        ("catch", "count", tables["catch"]["date"] > day),
        ("catch", "fork_length", tables["catch"]["date"] > day),
        ("releases", "number_released", tables["releases"]["date_released"] > day),
        ("recaptures", "count", tables["recaptures"]["date"] > day),
        ("environment", "value", tables["environment"].eval("year == 2026 and week > 2")),
    ):
        assert later.any()
        tables[name].loc[later, column] *= 2
    new = tables["genetics"].tail(40).assign(datetime_collected=pd.Timestamp("2026-03-01"))
    new["sample_id"] = new["sample_id"].str.replace("25_", "26_", n=1)
    tables["genetics"] = pd.concat([tables["genetics"], new], ignore_index=True)
    store.commit(tables, "later records", [])
    srjpe_command(workspace_copy, "update", "--as-of", "2026-01-20")
    again = Results(workspace_copy)
    assert again.run.data_version != updated.run.data_version
    assert _unversioned(again) == _unversioned(updated)


def _unversioned(results):
    """The report's lines, figures included, less the versions of its data."""
    page = re.sub(r'<span class="wide">The historical fits are from .*?</span>', "", results.load("report"))
    return page.replace(results.run.data_version, "").splitlines()
