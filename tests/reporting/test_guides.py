"""The guides name figures that exist, and their code runs."""

import contextlib
import importlib
import re
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
MADE_ELSEWHERE = {
    "mainstem_timing",
    "hindcast_calibration",
    "mainstem_arrival",
    "mainstem_beside_forecast",
    "delta_uncertainty",
    "cwt_check",
    "return_rates",
    "adult_check",
}


def test_the_reviewers_guide_lists_every_figure_and_its_function():
    guide = (ROOT / "docs" / "guides" / "reviewers.md").read_text(encoding="utf-8")
    catalog = yaml.safe_load((ROOT / "conf" / "base" / "catalog_reporting.yml").read_text(encoding="utf-8"))
    figures = {name.removesuffix("_figure") for name in catalog if name.endswith("_figure")}
    rows = re.findall(r"^\| (`.+?`) \|.*\| `(\w+)\.(\w+)` \|$", guide, re.MULTILINE)
    assert {name for names, *_ in rows for name in re.findall(r"\w+", names)} == figures | MADE_ELSEWHERE
    for _, module, function in rows:
        assert callable(getattr(importlib.import_module(f"srjpe.reporting.{module}"), function))


@pytest.mark.slow
def test_the_example_for_r_users_estimates_a_season(example_workspace, results):
    page = (ROOT / "docs" / "from-r.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    with contextlib.chdir(example_workspace.root):
        exec(code.replace('"ubc"', '"alder"'), found := {})
    stored = results.load("annual_abundance").query("site == 'alder' and run_year == 2018")
    assert stored["q025"].item() < found["fit"].annual["median"].item() < stored["q975"].item()


def test_the_python_guides_first_example_runs(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], found := {})
    (total,) = found["fit"].tidy().itertuples()
    assert total.lower < found["catch"]["count"].sum() / 0.04 < total.upper
    assert "abundance" in capsys.readouterr().out
