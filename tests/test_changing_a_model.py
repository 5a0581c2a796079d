"""docs/guides/changing-a-model.md, followed step by step in the example."""

import contextlib
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from srjpe import Results
from srjpe.cli.main import main
from srjpe.project.config import merge
from srjpe.project.tracking.store import open_store

GUIDE = (Path(__file__).parents[1] / "docs/guides/changing-a-model.md").read_text(encoding="utf-8")
FORMULA = "gdd_spawn + mean_flow"


def follow(root, heading):
    """Does what a section's blocks say, and returns what its commands printed."""
    section, printed = GUIDE.partition(f"\n## {heading}")[2].partition("\n## ")[0], ""
    blocks = list(re.finditer(r"^```(\w*)\n(.*?)^```", section, re.DOTALL | re.MULTILINE))
    assert blocks
    for block in blocks:
        kind, text = block.groups()
        if kind:
            file = root / re.findall(r"`((?:conf|models)/[\w./]+)`", section[: block.start()])[-1]
            file.write_text(changed(file.read_text(encoding="utf-8"), kind, text), encoding="utf-8")
            continue
        for line in text.splitlines():
            with contextlib.chdir(root):
                result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            printed += result.output
    return printed


def changed(content, kind, text):
    if kind == "yaml":
        return yaml.safe_dump(merge(yaml.safe_load(content) or {}, yaml.safe_load(text)))
    for before, added in re.findall(r"^ (.*)\n\+(.*)", text, re.MULTILINE):
        assert content.count(f"\n{before}\n") == 1
        content = content.replace(f"\n{before}\n", f"\n{before}\n{added}\n")
    return content


def logged(root, terms):
    with open_store(root) as client:
        runs = client.search_runs([client.get_experiment_by_name("srjpe").experiment_id], terms)
        return [(run.data, {file.path for file in client.list_artifacts(run.info.run_id)}) for run in runs]


def alder(results):
    return results.load("evidence").query("tributary == 'alder creek' and scenario == '2026'").iloc[-1]


@pytest.fixture
def root(example_workspace, tmp_path):
    return shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("ml*"))


@pytest.mark.slow
@pytest.mark.longest
def test_from_a_changed_prior_to_a_forecast_from_an_edited_program(root):
    before = Results(root)
    follow(root, "1.")
    narrower = Results(root)
    assert alder(narrower)["prior_sd"] < 0.9 * alder(before)["prior_sd"]
    assert narrower.run.datasets["abundance_fits"].version == before.run.datasets["abundance_fits"].version
    assert (root / "out/figures/priors_stock_recruit.png").is_file()

    assert FORMULA in follow(root, "2.")
    printed = follow(root, "3.")
    assert "Stan can read it" in printed and "(unedited program)" in printed
    fit = Results(root).load("stock_recruit_candidates")[f"alder creek [{FORMULA}]"]
    assert fit.diagnostics.engine in ("stanli", "cmdstan") and fit["trend"].std() > 0

    terms = f"tags.comparison = 'stock_recruit: alder creek' and params.candidate = '{FORMULA}'"
    ((run, files),) = logged(root, f"{terms} and tags.edited_program LIKE '%'")
    assert run.params["priors.process_sd"] == "lognormal(log(0.3), 0.2)"
    assert run.params["program"] == "models/stock_recruit.stan" and "stock_recruit.stan" in files
    assert run.metrics["trend.median"] == pytest.approx(np.median(fit["trend"]))
    assert {"elpd_loo", "stacking_weight"} <= run.metrics.keys()

    follow(root, "5.")
    pinned = Results(root)
    used = pinned.load("stock_recruit_fits")[f"alder creek [{FORMULA}]"]
    assert (used["trend"] == fit["trend"]).all() and alder(pinned)["covariate"] == FORMULA
    assert pinned.load("cautions")["message"].str.contains("models/stock_recruit.stan").any()


@pytest.mark.slow
def test_a_term_in_capture_probability_shows_in_the_fit_in_mlflow_and_in_the_abundance(root):
    before = Results(root).load("weekly_abundance").query("site == 'alder'")
    follow(root, "A term in capture probability")
    results = Results(root)
    curvature = np.median(results.load("pcap_fits")["tributaries"]["curvature"])
    ((run, _),) = logged(root, "tags.edited_program = 'models/pcap.stan' and tags.key = 'tributaries'")
    assert run.metrics["curvature.median"] == pytest.approx(curvature)

    keys = ["site", "run_year", "week"]
    weeks = before.merge(results.load("weekly_abundance"), on=keys).merge(
        results.load("weekly_catch"), on=keys
    )
    weeks = weeks[weeks["count"] > 50]
    bend = np.polyfit(np.log(weeks["flow_cfs"]), np.log(weeks["median_y"] / weeks["median_x"]), 2)[0]
    assert abs(curvature) > 0.1 and -bend == pytest.approx(curvature, rel=0.6)
