"""The manual's commands work, and its reference lists what the product has."""

import contextlib
import re
import shlex
import shutil
from pathlib import Path

import click
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from kedro.framework.cli.project import run as kedro_run

from srjpe import Results
from srjpe.cli.main import main
from srjpe.pipeline_registry import register_pipelines

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def commands(text):
    """The words of each `srjpe` command in a page's code blocks."""
    blocks = re.findall(r"^```\w*\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    lines = [line for block in blocks for line in block.splitlines() if line.startswith("srjpe ")]
    return [shlex.split(line.partition(" > ")[0], comments=True)[1:] for line in lines]


def copy_of(workspace, root):
    shutil.copytree(workspace.root, root, ignore=shutil.ignore_patterns("ml*"), dirs_exist_ok=True)
    (root / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", encoding="utf-8")
    return root


def do(folder, words):
    with contextlib.chdir(folder):
        result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_every_command_shown_has_those_options_and_pipelines():
    pipelines = {*register_pipelines(), "warm_summers"}  # the guide to pipelines of one's own adds that one
    shown = [(page, words) for page in PAGES for words in commands(page.read_text(encoding="utf-8"))]
    assert len(shown) > 40
    for page, (name, *words) in shown:
        command = kedro_run if name == "run" else main.get_command(click.Context(main), name)
        assert command, (page, name)
        options = {option for parameter in command.params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= options, (page, words)
        if "--pipelines" in words:
            assert set(words[words.index("--pipelines") + 1].split(",")) <= pipelines, (page, words)


def test_the_reference_lists_every_command_pipeline_and_exported_table():
    listed = set(re.findall(r"[\w.-]+", read("reference.md")))
    catalogs = [file.read_text(encoding="utf-8") for file in (ROOT / "conf" / "base").rglob("catalog*.yml")]
    entries = [entry for text in catalogs for entry in yaml.safe_load(text).values()]
    exports = {entry.get("metadata", {}).get("export", "") for entry in entries if isinstance(entry, dict)}
    tables = {file for file in exports if file.endswith(".csv")}
    assert "jpe.csv" in tables
    pipelines = {name for name in register_pipelines() if not name.startswith(("__", "compare_"))}
    assert {*main.list_commands(click.Context(main)), *pipelines, *tables} - listed == set()


@pytest.mark.slow
def test_the_tutorial_ends_in_a_forecast(example_workspace, tmp_path):
    page = read("tutorial.md").partition("## Go on to the real river")[0]
    making, *rest = commands(page)
    do(tmp_path, making)
    root = copy_of(example_workspace, tmp_path / making[-1])  # so that the fits are reused
    for words in rest:
        do(root, words)
    files = re.findall(r"`(\w+/[\w.]+)`", page)
    assert len(files) == 5
    assert [file for file in files if not (root / file).is_file()] == []

    chosen = dict(re.findall(r"^\| `(\w+)` \| `(\w+)` \|$", page, re.MULTILINE))
    for folder, day in (("out", "2026-03-29"), ("february", "2026-02-15")):
        jpe = pd.read_csv(root / folder / "jpe.csv")
        rows = jpe[jpe[list(chosen)].eq(pd.Series(chosen)).all(axis=1)]
        (forecast,) = rows[rows["as_of"] == rows["as_of"].max()].itertuples()
        assert (forecast.as_of, forecast.simulated, forecast.passed) == (day, True, True)
        assert 0 < forecast.q10 < forecast.median < forecast.q90


@pytest.mark.slow
def test_the_modellers_guide_ends_in_a_forecast_from_the_chosen_fit(example_workspace, tmp_path):
    root = copy_of(example_workspace, tmp_path / "ws")
    guide = read("guides/modellers.md").replace("butte creek", "alder creek").replace("max_flow", "gdd_spawn")
    for words in commands(guide):
        do(root, words)
    rows = "tributary == 'alder creek' and scenario == '2026'"
    before, after = (Results(ws).load("evidence").query(rows) for ws in (example_workspace.root, root))
    assert set(after["covariate"]) == {"gdd_spawn"} != set(before["covariate"])
