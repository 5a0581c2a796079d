"""A toy project that goes through the real session, runner, catalog and commands in a fraction of a second.

adults -> spawners -> stock_recruit_fits (and candidates) -> jpe <- season_total <- spawners; jpe -> report
"""

import contextlib
import shutil
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner
from kedro.pipeline import Node, Pipeline

from srjpe import pipeline_registry
from srjpe.cli.main import main
from srjpe.data.calendar import Season, run_year_of
from srjpe.data.conforming import conform
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, by_name, label_draws
from srjpe.models.forecast.cautions import REFIT_DUE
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

    def catch(self, past=5, now=7, **more):
        """Imports the catch of an earlier run year and of the forecast's, and any on `more` days."""
        days = {"2025-02-01": past, "2026-02-01": now} | more
        rows = pd.DataFrame({"date": list(days), "count": list(days.values())})
        catch = conform("catch", rows.assign(stream="mill creek", site="mill creek"))
        return self.workspace.raw_store().commit({"catch": catch}, "made up", []).id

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


def score_past(spawners, seed, hindcast):
    return pd.DataFrame({"score": [spawners["count"].sum() + seed / 1e4 + hindcast["years"] / 10]})


def show(jpe, optional):
    score = optional["past_scores"]["score"].item() if optional else None
    return f"<html><body>{jpe['median'][0]} fish, score {score}</body></html>"


@pytest.fixture(scope="module")
def with_a_hindcast(new_toy):
    """Adds to the toy a pipeline on request, and a page that shows its result where that is made."""
    toy = pipeline_registry.register_pipelines()
    count = toy["__default__"].only_nodes("count_spawners")
    past = Node(score_past, ["spawners", "params:seed", "params:hindcast"], "past_scores", name="score_past")
    page = Pipeline([Node(show, ["jpe", "optional"], "page", name="show")])
    toy |= {"hindcast": count + Pipeline([past]), "data_engineering": count}
    toy |= {name: toy[name] + page for name in ("__default__", "update")}
    types = "srjpe.project.datasets"
    catalog = {
        name: {"type": f"{types}.{kind}", "filepath": f"data/{name}", "metadata": {"export": file}}
        | {"versioned": True}
        for name, kind, file in (("past_scores", "Table", "past.csv"), ("page", "Text", "page.html"))
    } | {"optional": {"type": f"{types}.WhereMade", "datasets": ["past_scores"]}}
    (config.DEFAULTS / "base/catalog_more.yml").write_text(yaml.safe_dump(catalog), encoding="utf-8")
    (config.DEFAULTS / "base/parameters_more.yml").write_text("hindcast: {years: 1}", encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline_registry, "register_pipelines", lambda: toy)
        yield


def sum_years(catch):
    return catch.groupby(run_year_of(catch["date"]).rename("run_year"))[["count"]].sum()


def choose_year(weekly_catch, forecast):
    return pd.DataFrame({"run_year": [weekly_catch["run_year"].max()]})


def learn(weekly_catch, weekly_trials, tags, year, season: Season, learning):
    past = weekly_catch[weekly_catch["run_year"] < year["run_year"].item()]
    return pd.DataFrame({"usual": [past["count"].mean() * learning["rate"] + len(tags)]})


def so_far(weekly_catch, pattern, year, season: Season, forecast):
    rows = weekly_catch.tail(1).assign(as_of=str(forecast["as_of"] or "2026-03-29"), tributary="mill creek")
    rows = rows.assign(median=rows["count"] + pattern["usual"].item(), last_week=season.last_week)
    return rows, rows


def list_earlier(jpe, provenance):
    return f"{len(provenance['earlier_forecasts']['totals'])} earlier forecasts"


def warn(provenance, status):
    return pd.DataFrame({"topic": REFIT_DUE, "message": provenance["refit_reasons"]}, dtype="str")


@pytest.fixture(scope="module")
def with_a_season(with_a_hindcast):
    """Adds what `srjpe update` needs: catch, a pattern learnt from past years and tags, and cautions."""
    toy = dict(pipeline_registry.register_pipelines())
    learnt_from = ["weekly_catch", "weekly_trials", "cwt_recoveries", "forecast_year"]
    history = [
        Node(choose_year, ["weekly_catch", "params:forecast"], "forecast_year", name="choose_year"),
        Node(learn, [*learnt_from, "params:season", "params:learning"], "pattern", name="learn"),
    ]
    inputs = ["weekly_catch", "pattern", "forecast_year", "params:season", "params:forecast"]
    weekly = [
        Node(sum_years, "catch", "weekly_catch", name="sum_catch"),
        # As in the package, no step of the update reads the trials, so they may be summed last.
        Node(sum_years, "catch", "weekly_trials", name="sum_trials"),
        Node(so_far, inputs, ["season_to_date", "evidence"], name="so_far"),
        Node(list_earlier, ["jpe", "provenance"], "earlier", name="list_earlier"),
        Node(warn, ["provenance", "fit_status"], "cautions", name="warn"),
    ]
    toy |= {"__default__": toy["__default__"] + Pipeline([*history, *weekly])}
    toy |= {"update": toy["update"] + Pipeline(weekly)}
    types = "srjpe.project.datasets"
    catalog = {
        name: {"type": f"{types}.{'Text' if name == 'earlier' else 'Table'}", "filepath": f"data/toy/{name}"}
        for name in Pipeline([*history, *weekly]).all_outputs()
    }
    catalog = {name: entry | {"versioned": True} for name, entry in catalog.items()}
    for name in ("catch", "cwt_recoveries"):
        catalog[name] = {"type": f"{types}.RawTable", "filepath": f"data/01_raw/{name}.parquet"}
    catalog["provenance"] = {"type": "srjpe.project.run.provenance.Provenance"}
    settings = {"forecast": {"as_of": None, "run_year": None, "include": []}, "learning": {"rate": 1}}
    for name, content in (("catalog", catalog), ("parameters", settings)):
        (config.DEFAULTS / f"base/{name}_season.yml").write_text(yaml.safe_dump(content), encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline_registry, "register_pipelines", lambda: toy)
        yield


@pytest.fixture
def clock(monkeypatch):
    """Stops the clock that runs, imports and approvals read. A test moves it by setting `time`."""

    class Clock(datetime):
        time = datetime(2026, 4, 1, 12, tzinfo=UTC)

        @classmethod
        def now(cls, tz=None):
            return cls.time

    for module in ("kedro.io.core", "srjpe.data.store", "srjpe.project.approval.approving"):
        monkeypatch.setattr(f"{module}.datetime", Clock)
    return Clock


@pytest.fixture
def reorder(monkeypatch):
    """Sorts the steps by a key, as far as their inputs allow. Threads may finish them in any such order."""

    def by(key):
        def schedule(nodes, step, apart):
            waiting = sorted(sorted(nodes, key=lambda node: node.name), key=key)
            while waiting:
                unmade = {name for node in waiting for name in node.outputs}
                waiting.remove(ready := next(node for node in waiting if unmade.isdisjoint(node.inputs)))
                step(ready)

        monkeypatch.setattr("srjpe.project.run.runner.side_by_side", schedule)
        # Only the package's own steps are scheduled.
        monkeypatch.setattr("srjpe.project.run.runner.module_of", lambda function: "srjpe.toy")

    return by
