"""A user's pipelines and stock datasets, beside the package's real registry and catalog."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import fsspec
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import srjpe
from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.errors import SrjpeError
from srjpe.models.stock_recruit import predict_log_recruits
from srjpe.project.config import packaged
from srjpe.project.export import export
from srjpe.project.run.currency import next_command, standings

PIPELINE = """
from kedro.pipeline import Node, Pipeline
from .nodes import add, scale

def create_pipeline(**kwargs):
    return Pipeline([
        Node(scale, ["adults", "params:mine.factor"], "scaled", name="scale"),
        Node(add, ["scaled", "extra"], "total", name="add"),
    ])
"""
NODES = """
def scale(adults, factor):
    return adults["count"].sum() * factor

def add(scaled, extra):
    return extra.groupby("creek").sum() + scaled + 0
"""
TABLE = "srjpe.project.datasets.Table"


class Mine:
    """100 adults times a factor of 2, in memory, plus the 1 fish of a CSV file."""

    def __init__(self, root):
        self.root = root
        adults = pd.DataFrame({"year": [2025], "stream": "mill creek", "count": 100, "data_type": "redd"})
        srjpe.Workspace.create(root).raw_store().commit({"adults": conform("adults", adults)}, "made up", [])
        self.write("pipelines/mine/pipeline.py", PIPELINE)
        self.write("pipelines/mine/nodes.py", NODES)
        self.write("conf/base/parameters.yml", "mine: {factor: 2}\ntracking: {enabled: false}")
        self.write("extra.csv", "creek,fish\nmill,1\n")
        self.catalog()

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, encoding="utf-8")

    def catalog(self, **entries):
        usual = {
            "extra": {"type": "pandas.CSVDataset", "filepath": "extra.csv"},
            "total": {"type": TABLE, "filepath": "data/total.parquet", "metadata": {"export": "total.csv"}},
        }
        self.write("conf/base/catalog.yml", yaml.safe_dump(usual | entries))

    def run(self, pipeline="mine", **params):
        """The steps that ran."""
        self.results = srjpe.run(self.root, [pipeline], params)
        return [name.rpartition(".")[2] for name in self.results.run.seconds]

    @property
    def fish(self):
        return self.results.load("total")["fish"].item()

    def reasons(self):
        return {one.name: one.reason for one in standings(srjpe.Results(self.root)) if one.reason}


@pytest.fixture
def mine(tmp_path):
    return Mine(tmp_path / "río abajo")


def test_it_is_reused_until_its_input_setting_or_code_changes(mine):
    assert (mine.run(), mine.fish) == (["scale", "add"], 201)
    assert mine.run() == []
    mine.write("extra.csv", "creek,fish\nmill,2\n")
    assert mine.reasons() == {"total": "extra.csv has changed"}
    assert (mine.run(), mine.fish) == (["scale", "add"], 202)  # what scale left in memory is needed again
    assert (mine.run(mine={"factor": 3}), mine.fish) == (["scale", "add"], 302)
    assert (mine.run(), mine.fish) == ([], 202)
    mine.write("pipelines/mine/nodes.py", NODES.replace("+ 0", "+ 5"))
    assert mine.reasons() == {"total": "the code that made it has changed"}
    assert (mine.run(), mine.fish) == (["scale", "add"], 207)
    export(mine.results, mine.root / "out")
    assert pd.read_csv(mine.root / "out/total.csv").loc[0, ["creek", "fish"]].tolist() == ["mill", 207]
    shutil.rmtree(mine.root / "pipelines")
    mine.write("conf/base/parameters.yml", "tracking: {enabled: false}")
    assert next_command(standings(srjpe.Results(mine.root))) == "srjpe run"
    mine.run("broods")
    assert "total" not in mine.results
    assert mine.results.run.outdated == []


def test_a_stock_output_always_holds_the_last_run(mine):
    mine.catalog(total={"type": "pandas.CSVDataset", "filepath": "total.csv"})
    file = mine.root / "total.csv"
    for factor in (2, 3, 2):
        mine.run(mine={"factor": factor})
        assert pd.read_csv(file)["fish"].item() == mine.fish == 100 * factor + 1
    assert mine.run() == []
    file.write_text("fish\n0\n", encoding="utf-8")
    assert "add" in mine.run()
    assert pd.read_csv(file)["fish"].item() == 201


def test_a_changed_or_remote_filepath_is_written(mine, tmp_path):
    mine.run()
    mine.catalog(total={"type": TABLE, "filepath": (tmp_path / "elsewhere.parquet").as_posix()})
    mine.run()
    assert mine.results.path("total").is_relative_to(tmp_path / "elsewhere.parquet")
    mine.catalog(total={"type": TABLE, "filepath": f"memory:///{tmp_path.name}/t.parquet", "versioned": True})
    assert ("add" in mine.run(), mine.run(), mine.fish) == (True, [], 201)
    (saved,) = fsspec.filesystem("memory").find(tmp_path.name)
    assert pd.read_parquet(f"memory://{saved}")["fish"].item() == 201


def test_a_stock_dataset_can_stand_for_one_of_the_packages(mine):
    mine.run("broods")
    usual = mine.results.load("spawners")
    mine.catalog(spawners={"type": "pandas.CSVDataset", "filepath": "spawners.csv"})
    assert mine.reasons() == dict.fromkeys(
        ["spawners", "returning_adults"], "the catalog entry of spawners has changed"
    )
    assert mine.run("broods") == ["choose_spawner_index"]
    assert len(pd.read_csv(mine.root / "spawners.csv")) == len(usual) > 0
    assert mine.run("broods") == []
    mine.write("adults.csv", "count\n7\n")
    mine.catalog(adults={"type": "pandas.CSVDataset", "filepath": "adults.csv"})
    mine.run()
    assert (mine.fish, mine.results.run.outdated) == (15, ["returning_adults", "spawners"])
    mine.catalog()
    assert mine.run("broods") == []
    pd.testing.assert_frame_equal(mine.results.load("spawners"), usual)


def test_kedro_viz_gets_the_pipeline_its_status_and_its_sizes(mine):
    from kedro.framework.project import pipelines
    from kedro_viz.api.rest.responses.run_events import get_run_status_response
    from kedro_viz.integrations.kedro.hooks_utils import hash_node

    mine.run()
    mine.run()
    assert set(pipelines["mine"].nodes) < set(pipelines["__default__"].nodes)
    with contextlib.chdir(mine.root):
        status = get_run_status_response()
    assert status.pipeline.status == "success"
    assert set(status.nodes) == set(map(hash_node, pipelines["mine"].nodes))
    size = mine.results.path("total").stat().st_size
    assert status.datasets[hash_node("total")].size == size
    stats = json.loads((mine.root / ".viz/stats.json").read_bytes())
    assert stats["total"] == {"rows": 1, "columns": 2, "file_size": size}


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("pipelines/mine/nodes.py", "\nimport nothing_at_all", r"nodes.py, line 2: ModuleNotFoundError"),
        ("pipelines/mine/pipeline.py", "", r"needs a function create_pipeline"),
        ("pipelines/pcap/pipeline.py", PIPELINE.replace(".nodes", "..mine.nodes"), "Rename pipelines/pcap"),
        ("conf/base/parameters_more.yml", "seeed: 1", "Did you mean 'seed'"),
    ],
)
def test_a_mistake_is_named(mine, file, text, message):
    mine.write(file, text)
    with pytest.raises(SrjpeError, match=message):
        mine.run()


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("extra.csv", None, "extra.csv"),
        ("conf/base/catalog.yml", None, "reads 'extra', which no step makes and the catalog lacks"),
        (
            "conf/base/parameters.yml",
            "tracking: {enabled: false}",
            "the setting mine.factor, which is not set",
        ),
        ("conf/base/catalog.yml", "extra: {type: pandas.CSVDataset, credentials: db}", "credentials.yml"),
        ("conf/base/catalog.yml", "jpe: {metadata: {export: true}}", "must be a file's name"),
        ("conf/local/credentials.yml", "- db", "must hold lines of `name: value`"),
        ("pyproject.toml", None, "srjpe init ."),
    ],
)
def test_a_missing_input_gives_no_traceback(mine, file, text, message):
    (mine.root / file).unlink() if text is None else mine.write(file, text)
    with contextlib.chdir(mine.root):
        result = CliRunner().invoke(main, ["run", "--pipelines", "mine"])
    assert isinstance(result.exception, SystemExit)
    assert message in result.output


def test_run_takes_its_options_from_a_file_as_kedro_does(mine):
    mine.write("options.yml", "run: {pipelines: mine, params: {mine: {factor: 3}}}")
    with contextlib.chdir(mine.root):
        assert CliRunner().invoke(main, ["run", "--config", "options.yml"]).exit_code == 0
        assert "`run:`" in CliRunner().invoke(main, ["run", "--config", "conf/base/catalog.yml"]).output
        assert "Leave out --runner" in CliRunner().invoke(main, ["run", "--runner", "Parallel"]).output
        assert "Usage: srjpe run" in CliRunner().invoke(main, ["run", "--help"]).output
    assert srjpe.Results(mine.root).load("total")["fish"].item() == 301


@pytest.mark.slow
def test_the_guides_example_is_compared_approved_and_forecast_from(
    example_workspace, srjpe_command, tmp_path
):
    from srjpe.project.tracking.store import open_store

    root = shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("mlart*"))
    guide = (Path(__file__).parents[2] / "docs/guides/own-pipeline.md").read_text(encoding="utf-8")
    files = re.findall(r"^`(\S+)` .*\n\n```\w+\n((?s:.*?))```", guide, re.M)
    assert len(files) == 4
    for name, text in files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    srjpe_command(root, "run", "--pipelines", "warm_summers")
    results = srjpe.Results(root)
    assert set(results.run.seconds) == {"warm_summers.degrees_above", "warm_summers.fit_with_warmth"}
    assert "jpe" in results
    scores = results.comparison().query("model == 'stock_recruit' and key == 'alder creek'")
    assert {"null", "warmth"} <= set(scores["covariate"])
    with open_store(root) as client:
        experiment = client.get_experiment_by_name("srjpe").experiment_id
        logged = client.search_runs([experiment], "tags.dataset = 'warmth_candidates'")
    assert sorted(run.data.metrics["rank"] for run in logged) == [1, 2]
    srjpe_command(root, "approve", "all")
    assert "Warning" not in srjpe_command(
        root, "approve", "stock_recruit", "alder creek", "--candidate", "warmth"
    )
    srjpe_command(root, "run", "--params", "use_approved=true,tracking.enabled=false")
    pinned, alder = srjpe.Results(root), "tributary == 'alder creek' and scenario == '2026'"
    (row,) = pinned.load("from_spawners").query(alder).itertuples()
    (spawner_sd,) = pinned.load("broods").query("tributary == 'alder creek' and run_year == 2026")[
        "spawner_sd"
    ]
    fit = pinned.load("warmth_candidates")["alder creek [warmth]"]
    assert (row.prior_mean, row.prior_sd) == pytest.approx(
        predict_log_recruits(fit, row.spawners, 19.2 - 16, spawner_sd)
    )
    before, after = (
        one.load("jpe").query(f"{alder} and estimator == 'stock_recruit'") for one in (results, pinned)
    )
    assert (after["median"].to_numpy() != before["median"].to_numpy()).all()
    assert "(warmth) comes from your pipeline warm_summers" in pinned.load("report")
    with open_store(root) as client:
        version = client.get_model_version_by_alias("simulated.stock_recruit.alder creek", "approved")
    assert version.tags["candidate"] == "warmth"
    too_high = "--pipelines", "warm_summers", "--params", "warm_summers.threshold=30"
    assert "Too few broods" in srjpe_command(root, "run", *too_high, status=1)


@pytest.mark.parametrize(
    ("name", "read", "written"),
    [("yearlings", "yearlings.factor", "{factor: 2}"), ("river", "river", "2")],
)
def test_its_settings_keep_a_name_that_was_free_when_it_was_made(mine, name, read, written):
    (mine.root / "pipelines/mine").rename(mine.root / "pipelines" / name)
    mine.write(f"pipelines/{name}/pipeline.py", PIPELINE.replace("mine.factor", read))
    mine.write("conf/base/parameters.yml", f"{name}: {written}\ntracking: {{enabled: false}}")
    assert (mine.run(name), mine.fish) == (["scale", "add"], 201)
    mine.run(name, **{name: yaml.safe_load(written.replace("2", "3"))})
    assert (mine.fish, mine.reasons()) == (301, {})
    assert mine.results.run.parameters[name] == packaged("parameters")[name]
    mine.run("broods")  # which reads the package's own settings
    mine.write(
        "conf/base/parameters.yml", f"{name}: {written.replace('2', '4')}\ntracking: {{enabled: false}}"
    )
    assert (mine.run(name), mine.fish) == (["scale", "add"], 401)


def test_it_can_read_the_packages_newer_settings(mine):
    mine.write("pipelines/mine/pipeline.py", PIPELINE.replace("mine.factor", "river.years_since_spawning"))
    mine.write("conf/base/parameters.yml", "river: {years_since_spawning: 3}\ntracking: {enabled: false}")
    assert (mine.run(), mine.fish) == (["scale", "add"], 301)
    assert mine.results.run.parameters["river"]["years_since_spawning"] == 3
