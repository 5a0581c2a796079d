import contextlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from textwrap import dedent

import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.data.conforming import default_table
from srjpe.data.intake.proposal import propose
from srjpe.data.intake.settings import IntakeSettings
from srjpe.models import weekly
from srjpe.project.intake import import_files, read_settings
from srjpe.project.workspace import Workspace

LOADED = {}


@pytest.fixture
def write(tmp_path):
    """Writes a file among the test's inputs."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = isinstance(content, str)
        path.write_bytes(dedent(content).lstrip("\n").encode(encoding) if text else content)
        return path

    return write


@cache
def default_settings():
    return read_settings(None, {})[0].model_dump()


@pytest.fixture
def read():
    """What some files would put into an empty store, with the package's settings."""
    return lambda *paths, **options: propose(paths, None, IntakeSettings.read(default_settings() | options))


@pytest.fixture
def problems():
    """A report's problems from one check."""
    return lambda result, check: [found for found in result.report.problems if found.check == check]


@dataclass
class Desk:
    """A workspace, as a member of the data team uses it."""

    workspace: Workspace

    def run(self, *words):
        with contextlib.chdir(self.workspace.root):
            return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)

    def add(self, *paths, **options):
        return import_files(self.workspace, paths, **options)

    def table(self, name):
        store = self.workspace.raw_store()
        return store.load(name, store.latest())

    def versions(self):
        return self.workspace.raw_store().versions()


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Loading conf takes as long as a small import, so each distinct conf is loaded once."""
    load = Workspace.parameters

    def parameters(workspace):
        conf = (workspace.root / "conf/local/parameters.yml").read_bytes()
        if conf not in LOADED:
            LOADED[conf] = load(workspace)
        return LOADED[conf]

    monkeypatch.setattr(Workspace, "parameters", parameters)
    return Desk(Workspace.create(tmp_path / "workspace"))


@pytest.fixture
def catch_file(write):
    """A catch table from (date, count) pairs."""

    def catch_file(name, days, site="deer creek"):
        return write(name, "date,site,count\n" + "".join(f"{day},{site},{count}\n" for day, count in days))

    return catch_file


class Store:
    """Holds the tables of successive imports in memory, which is quicker than a workspace."""

    def __init__(self):
        self.tables = {}

    def latest(self):
        return None

    def load(self, name, version):
        return self.tables[name] if name in self.tables else default_table(name)

    def add(self, *paths, **options):
        proposal = propose(paths, self, IntakeSettings.read(default_settings() | options))
        assert [str(error) for error in proposal.report.of("error")] == []
        self.tables = {name: rows.reset_index(drop=True) for name, rows in proposal.after.items()}
        return proposal

    def refusals(self, *paths, **options):
        return propose(paths, self, IntakeSettings.read(default_settings() | options)).report.of("error")

    def catch(self, site):
        weeks = weekly.count_catch(self.tables["catch"], self.tables["yearling_cutoffs"])
        return _by_week(weeks, site)["count"].to_dict()

    def hours(self, site):
        weeks = weekly.hours_fished(self.tables["trap_visits"], self.tables["catch"])
        return _by_week(weeks, site)["hours_fished"].to_dict()

    def trials(self, site, **settings):
        tables = self.tables["releases"], self.tables["recaptures"]
        weeks = _by_week(weekly.sum_trials(*tables, weekly.WeeklySettings(**settings)), site)
        return {week: (row.released, row.recaptured) for week, row in weeks.iterrows()}

    def flow(self, site):
        days = self.tables["daily_flow"].query("site == @site")
        return dict(zip(days["date"].dt.day, days["flow_cfs"], strict=True))


def _by_week(table, site):
    return table[table["site"] == site].set_index("week")


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def cases():
    """Made-up files with the headings and conventions of those that the programmes publish."""
    return Path(__file__).parent / "cases" / "reading"
