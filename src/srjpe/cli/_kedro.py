"""Kedro's own commands, where a workspace needs them to act otherwise than in a project with its own code."""

from copy import copy
from typing import Any

import click
from kedro.framework.cli.cli import project_commands
from kedro.framework.startup import ProjectMetadata

from srjpe.cli._new_pipeline import for_a_workspace
from srjpe.cli.explanations import _explained
from srjpe.errors import SrjpeError
from srjpe.project.run.session import _check_runner


def check_run_options(options: dict[str, Any]) -> None:
    """Before Kedro makes the runner, which can start processes or fail."""
    name = (options["runner"] or "SequentialRunner").rpartition(".")[2]
    given = {"is_async": options["is_async"]}, options["runner_params"]
    asked = any(value or key != "is_async" for part in given for key, value in part.items())
    _check_runner(sequential=name == "SequentialRunner", with_options=asked)


def _check_package(project: ProjectMetadata) -> None:
    if not (project.source_dir / project.package_name / "__init__.py").is_file():
        raise SrjpeError(
            "A workspace is not a Python package. To share it, copy its folders `pipelines` and `conf/base` "
            "into another workspace; to share results, use `srjpe export DIR`."
        )


def command(context: click.Context, name: str) -> click.Command:
    """Kedro's command, with its options and help, that stops with one line if it cannot be done."""
    kedros: Any = project_commands.get_command(context, name)
    ours: click.Command = copy(for_a_workspace(kedros) if name == "pipeline" else kedros)
    carry_out = ours.invoke

    def invoke(ctx: click.Context) -> Any:
        with _explained():
            if name == "run":
                check_run_options(ctx.params)
            if name == "package":
                _check_package(ctx.obj)
            return carry_out(ctx)

    vars(ours)["invoke"] = invoke
    return ours
