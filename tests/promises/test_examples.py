"""The Python examples in the released manuals still run, which needs their return values as well."""

import contextlib
import json
import re
import shutil

import arviz
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import srjpe

pytestmark = pytest.mark.slow

READING = ["from-r", "guides/reviewers", "models/abundance", "models/pcap"]
"""The pages whose examples read a finished workspace."""
SURVEY = "id,1,2,3,4\n" + "".join(
    f"{number},{history}\n"
    for number, history in enumerate(["1,1,0,0", "1,0,1,2", "1,0,0,0", "0,1,2,0", "0,1,0,0", "0,0,1,1"] * 20)
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield
    plt.close("all")


@pytest.fixture
def page_of(source_of):
    return lambda version, page: (source_of(version, "docs") / f"docs/{page}.md").read_text(encoding="utf-8")


def run_example(page, **names):
    """Runs a page's Python on the simulated rivers. Returns its variables."""
    (code,) = re.findall(r"```python\n(.*?)```", page, re.S)
    code = re.sub(r'Results\(("ws")?\)', "Results(workspace)", code).replace('run("ws"', "run(workspace")
    exec(code.replace('"ubc"', '"alder"').replace("butte creek", "alder creek"), names)
    return names


@pytest.fixture
def workspace(example_workspace, tmp_path):
    """A copy to write to."""
    root = shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("ml*"))
    (root / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", encoding="utf-8")
    return root


@pytest.mark.parametrize(
    ("version", "page"),
    [*(("0.1.0", page) for page in [*READING, "models/plad"]), *(("0.2.0", page) for page in READING)],
)
def test_a_released_example_runs(version, page, page_of, example_workspace):
    run_example(page_of(version, page), workspace=example_workspace.root)


@pytest.mark.parametrize("page", ["python", "models/design"])
def test_an_example_that_needs_no_workspace_runs(page, page_of):
    run_example(page_of("0.2.0", page))


def test_the_example_of_survival(page_of, example_workspace):
    fit = next(iter(srjpe.Results(example_workspace.root).load("survival_fits").values()))
    draws = run_example(page_of("0.2.0", "models/survival"), fit=fit)["draws"]
    assert draws.shape[1] == 2 and 0 < draws.mean() < 1


def test_the_example_of_escapement(page_of, tmp_path):
    (tmp_path / "creek_CH.csv").write_text(SURVEY, encoding="utf-8")
    assert len(run_example(page_of("0.2.0", "models/escapement"))["found"].estimates) >= 2


def test_the_example_of_the_estimators(page_of):
    catch = [20, 60, 150, 300, 420, 380, 250, 120, 50, 15]
    weeks = pd.DataFrame({"week": range(1, 11), "released": 400, "recaptured": [18, 22] * 5, "catch": catch})
    run_example(page_of("0.2.0", "models/estimators"), weeks=weeks.assign(effort=1.0))


def test_the_example_of_a_run(page_of, workspace):
    results = run_example(page_of("0.2.0", "reference"), workspace=workspace)["results"]
    assert results.run.parameters["method"] == "chapter"


def test_the_examples_of_a_pipeline_of_ones_own_and_of_arviz(page_of, workspace):
    guide = page_of("0.2.0", "guides/own-pipeline")
    files = re.findall(r"^`([\w/]+\.\w+)` [^\n]*\n\n```\w+\n(.*?)```", guide, re.S | re.M)
    assert len(files) == 4
    for name, text in files:
        (workspace / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace / name).write_text(text, encoding="utf-8")
    results = srjpe.run(workspace, ["warm_summers", "compare_stock_recruit"])
    assert {fit.candidate for fit in results.load("warmth_candidates").values()} == {"null", "warmth"}
    page = page_of("0.2.0", "guides/modellers")
    if int(arviz.__version__.partition(".")[0]) >= 1:
        page = page.replace("arviz.plot_ppc(", "arviz.plot_ppc_dist(")
    assert {"null", "gdd_spawn"} <= set(run_example(page, workspace=workspace)["butte"])


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_released_notebook_runs(number, source_of, workspace):
    (file,) = source_of("0.2.0", "notebooks").glob(f"notebooks/{number}_*.ipynb")
    cells = [cell for cell in json.loads(file.read_bytes())["cells"] if cell["cell_type"] == "code"]
    lines = "\n".join("".join(cell["source"]) for cell in cells).splitlines()
    with contextlib.chdir(workspace / "conf"):
        exec("\n".join(line for line in lines if not line.startswith("%")), {"display": repr})
