"""A toy project that goes through the real session, runner, catalog and commands in a fraction of a second.

adults -> spawners -> stock_recruit_fits (and candidates) -> jpe <- season_total <- spawners; jpe -> report
"""

import contextlib
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from kedro.pipeline import Node, Pipeline

from srjpe import pipeline_registry
from srjpe.cli.main import main
from srjpe.data.calendar import Season
from srjpe.data.conforming import conform
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, by_name, label_draws
from srjpe.project import config
from srjpe.project.results import Results
from srjpe.project.run import session
from srjpe.project.workspace import Workspace

CREEKS = ("butte creek", "mill creek")
CANDIDATES = {"null": (-2.0, 1.0), "max_flow": (-1.0, 2.0), "wild": (-3.0, 3.0)}
"""Each one's score for a year, and its fish per spawner. `wild` fails its diagnostics."""
CALLS = []


def toy_fit(creek, candidate, spawners, seed):
    score, yield_ = CANDIDATES[candidate]
    noise = np.random.default_rng(seed).normal(size=(2, 20, 2))
    draws = {"fish": np.full((2, 20), spawners * yield_), "effect": noise}
    posterior = label_draws(draws, {"fish": [], "effect": ["year"]}, {"year": ["wet", "dry"]})
    checks = Diagnostics("toy", 0.5, 40, 1.3 if candidate == "wild" else 1.0, 500, worst="effect")
    observations = pd.DataFrame(
        {"label": ["2001", "2002", "2003"], "observed": [1.0, 2, 9], "predicted": 2.0, "lower": 1.0}
    ).assign(upper=3.0, elpd=score * np.array([1, 1.1, 0.9]))
    settings = {"covariate": candidate}
    return Fit(
        "stock_recruit", creek, posterior, checks, candidate, settings, {"complexity": 1}, observations
    )


def count_spawners(adults, season: Season):
    CALLS.append("count_spawners")
    return adults[["stream", "count"]]


def fit(spawners, seed):
    CALLS.append("fit")
    return {creek: toy_fit(creek, "null", count, seed) for creek, count in spawners.to_numpy()}


def search(spawners, seed):
    CALLS.append("search")
    return by_name(toy_fit(creek, name, n, seed) for creek, n in spawners.to_numpy() for name in CANDIDATES)


def total_season(spawners):
    CALLS.append("total_season")
    return pd.DataFrame({"spawners": [spawners["count"].sum()]})


def forecast(fits, season_total, seed):
    CALLS.append("forecast")
    if seed == 13:
        raise RuntimeError("unlucky seed")
    fish = sum(fits[creek]["fish"].mean() for creek in CREEKS)
    labels = {"scenario": "2026", "tributary": "total", "location": "delta", "estimator": "integrated"}
    rows = [{"as_of": "2026-03-29", "median": fish}, {"as_of": "2025-12-28", "median": -1.0}]
    jpe = pd.DataFrame(rows).assign(**labels, q10=1.0, q90=2.0, cv=0.5, spawners=season_total.iloc[0, 0])
    scores = {"as_of": ["12-28"], "estimator": "integrated", "n": 9, "crps": 0.4, "coverage80": 0.75}
    return jpe, pd.DataFrame(scores)


def report(jpe, status):
    CALLS.append("report")
    return f"{jpe['median'][0]:.0f} fish; {', '.join(status['status'])}"


def toy_pipelines():
    count = Node(count_spawners, ["adults", "params:season"], "spawners", name="count_spawners")
    fitting = Node(fit, ["spawners", "params:seed"], "stock_recruit_fits", name="fit")
    searching = Node(search, ["spawners", "params:seed"], "stock_recruit_candidates", name="search")
    inputs = ["stock_recruit_fits", "season_total", "params:seed"]
    season = [
        Node(total_season, "spawners", "season_total", name="total_season"),
        Node(forecast, inputs, ["jpe", "hindcast_scores"], name="forecast"),
        Node(report, ["jpe", "fit_status"], "report", name="report"),
    ]
    return {
        "__default__": Pipeline([count, fitting, *season]),
        "stock_recruit": Pipeline([count, fitting]),
        "compare": Pipeline([count, searching]),
        "update": Pipeline([count, *season]),
    }


def toy_catalog():
    def entry(kind, file, **metadata):
        return {"type": f"srjpe.project.datasets.{kind}", "filepath": f"data/{file}", "metadata": metadata}

    results = {
        "spawners": entry("Table", "toy/spawners.parquet"),
        "season_total": entry("Table", "toy/season_total.parquet"),
        "stock_recruit_fits": entry("ModelFits", "toy/stock_recruit_fits.nc"),
        "stock_recruit_candidates": entry("ModelFits", "toy/stock_recruit_candidates.nc"),
        "jpe": entry("Table", "toy/jpe.parquet", export="jpe.csv"),
        "hindcast_scores": entry("Table", "toy/hindcast_scores.parquet"),
        "report": entry("Text", "toy/report.html", export="report.html"),
    }
    return {name: item | {"versioned": True} for name, item in results.items()} | {
        "adults": entry("RawTable", "01_raw/adults.parquet") | {"validator": "srjpe.data.schemas.ADULTS"},
        "fit_status": {"type": "srjpe.project.datasets.FitStatus"},
    }


class Toy:
    """A workspace of the toy project."""

    def __init__(self, root):
        self.root = root
        self.workspace = Workspace.create(root)
        self.calls = CALLS

    def count(self, butte, mill=10, simulated=False):
        """Imports spawner counts, and returns the data version."""
        adults = pd.DataFrame({"year": 2025, "stream": CREEKS, "count": [butte, mill], "data_type": "redd"})
        store = self.workspace.example_store() if simulated else self.workspace.raw_store()
        return store.commit({"adults": conform("adults", adults)}, "made up", []).id

    def configure(self, **settings):
        (self.root / "conf/local/parameters.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")

    def invoke(self, *arguments):
        CALLS.clear()
        with contextlib.chdir(self.root):
            return CliRunner().invoke(main, arguments)

    def do(self, *arguments):
        """A command that must succeed, and what it printed."""
        result = self.invoke(*arguments)
        assert result.exit_code == 0, (result.output, result.exception)
        return result.output

    def refuse(self, *arguments):
        """A command that must fail with a message, not a traceback."""
        result = self.invoke(*arguments)
        assert result.exit_code != 0, result.output
        assert isinstance(result.exception, SystemExit), repr(result.exception)
        return result.output

    def copy(self, root):
        shutil.copytree(self.root, root)
        return Toy(root)

    @property
    def results(self):
        return Results(self.root)

    @property
    def fish(self):
        return self.results.load("jpe")["median"][0]


@pytest.fixture(scope="module")
def new_toy(tmp_path_factory):
    """Makes toy workspaces. The toy's pipelines and catalog replace the package's for one test module."""
    conf = tmp_path_factory.mktemp("conf")
    (conf / "base").mkdir()
    for name in ("parameters.yml", "parameters_tracking.yml"):
        shutil.copy(config.DEFAULTS / "base" / name, conf / "base")
    (conf / "base/catalog.yml").write_text(yaml.safe_dump(toy_catalog()), encoding="utf-8")

    def make(name="toy", tracking=False):
        toy = Toy(tmp_path_factory.mktemp("toy") / name)
        toy.configure(tracking={"enabled": tracking})
        return toy

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(config, "DEFAULTS", conf)
        patch.setattr(pipeline_registry, "register_pipelines", toy_pipelines)
        patch.setattr(session, "summary", lambda results: results.run.id)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield make


@pytest.fixture
def toy(new_toy):
    """A toy workspace with 100 spawners in Butte Creek and 10 in Mill Creek, and no tracking."""
    made = new_toy()
    made.count(100)
    return made
