"""Runs each notebook, and checks what it found."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def execute(name, folder, check):
    """Runs a notebook in `folder`, then `check` among its variables. Returns the notebook's outputs."""
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(folder)}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


def pictures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.slow
def test_updating_and_validating_data(tmp_path):
    check = "assert changes.weeks[['week', 'change', 'after']].values.tolist() == "
    check += "[[2, 'changed', 83], [3, 'added', 30]], changes.weeks"
    text = printed(execute("1_update_and_validate_data", tmp_path, check))
    assert "dear creek" in text and "-12" in text
    assert "New version: None" in text and "Versions stored: 2" in text


@pytest.mark.slow
def test_comparing_covariate_models(example_workspace):
    check = "assert set(ranking.index) == {'null', 'mean_flow', 'gdd_spawn'}\n"
    check += "assert fits[best].sanity()['passed'][:3].all()"
    outputs = execute("2_compare_covariate_models", example_workspace.root / "conf", check)
    assert pictures(outputs) == 1
    assert "SIMULATED" in printed(outputs)


@pytest.mark.slow
def test_reading_a_forecast(example_workspace):
    check = "assert latest['tributary'].is_unique and 'total' in set(latest['tributary'])"
    outputs = execute("3_read_a_forecast", example_workspace.root / "conf", check)
    assert pictures(outputs) == 3
    assert "[unapproved]" in printed(outputs)


@pytest.mark.slow
def test_fitting_ones_own_data(tmp_path):
    check = "assert abs(season.tidy()['estimate'].item() / 80_000 - 1) < 0.2"
    assert pictures(execute("4_fit_your_own_data", tmp_path, check)) == 1


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_committed_without_outputs(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells)
