"""`kedro pipeline create` and `delete`, turned from the package's folder to the workspace's `pipelines`."""

import json
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from srjpe.errors import SrjpeError
from srjpe.pipelines import _FORMER_PIPELINES, MODULES, namespace
from srjpe.project.run.own_pipelines import own_names

_STARTER = {
    "__init__.py": "",
    "nodes.py": '''\
"""The steps of NAME: plain functions. Replace this one with your own."""


def count_fish(catch):
    """The fish caught at each site."""
    return catch.groupby("site", as_index=False)["count"].sum()
''',
    "pipeline.py": '''\
"""Which dataset goes to which step. A setting is an input too, such as "params:NAME.threshold"."""

from kedro.pipeline import Node, Pipeline

from .nodes import count_fish


def create_pipeline(**kwargs):
    return Pipeline([Node(count_fish, {"catch": "catch"}, "NAME_fish_caught", name="count_fish")])
''',
    "config/parameters_NAME.yml": """\
# The settings of NAME. For example:
#
# NAME:
#   threshold: 16.0
""",
    "config/catalog_NAME.yml": """\
NAME_fish_caught:
  type: srjpe.project.datasets.Table
  filepath: data/09_own/NAME_fish_caught.parquet
  metadata: {export: NAME_fish_caught.csv}
""",
    "tests/__init__.py": "",
    "tests/test_pipeline.py": '''\
"""With pytest installed, run `python -m pytest` in the workspace's folder."""

import pandas as pd

from pipelines.NAME.nodes import count_fish


def test_each_sites_fish_are_added_up():
    catch = pd.DataFrame({"site": ["a", "a", "b"], "count": [1, 2, 4]})
    assert count_fish(catch)["count"].tolist() == [3, 4]
''',
}
"""Kedro's own template has no nodes, and so cannot be run."""


def _write_template(folder: Path) -> Path:
    files = {f"NAME/{name}": text for name, text in _STARTER.items()}
    for name, text in (files | {"cookiecutter.json": json.dumps({"pipeline_name": ""})}).items():
        name, text = (part.replace("NAME", "{{ cookiecutter.pipeline_name }}") for part in (name, text))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def _is_taken(name: str) -> bool:
    """In any case of letters, since Windows and macOS would give both names one file in conf."""
    folders = (namespace(one).partition(".")[0] for one in MODULES)
    taken = {*MODULES, *_FORMER_PIPELINES, *folders, "update", "__default__"}
    return name.lower() in taken or name.lower().partition("_")[0] == "compare"


def _redirected(kedros: click.Command) -> click.Command:
    def carry_out(name: str, **options: Any) -> None:
        context = click.get_current_context()
        root, creating = context.obj.project_path, kedros.name == "create"
        if _is_taken(name) and (creating or name not in own_names(root)):
            remedy = "Choose another name." if creating else "Only your own pipelines can be deleted."
            raise SrjpeError(f"srjpe has a use for the pipeline name {name}. {remedy}")
        if creating and (root / "pipelines" / name).exists():
            raise SrjpeError(f"{root / 'pipelines' / name} is there already. Choose another name.")
        # Kedro works in <source_dir>/<package_name>/pipelines, and puts tests beside <project_name>.
        context.obj = context.obj._replace(source_dir=root, package_name=".", project_name="srjpe")
        with TemporaryDirectory() as folder:
            if creating and not options["template_path"] and not (root / "templates" / "pipeline").exists():
                options["template_path"] = _write_template(Path(folder))
            context.invoke(kedros, name=name, **options)

    ours = copy(kedros)
    ours.callback = carry_out
    return ours


def for_a_workspace(kedros: click.Group) -> click.Group:
    """Kedro's group of `pipeline` commands."""
    commands = [_redirected(command) for command in kedros.commands.values()]
    return click.Group(kedros.name, commands, help=kedros.help)
