import contextlib
from dataclasses import dataclass
from functools import cache
from textwrap import dedent

import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.data.intake.proposal import propose
from srjpe.data.intake_settings import IntakeSettings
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
