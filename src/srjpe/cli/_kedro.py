"""Kedro's own commands, where a workspace needs them to act otherwise than in a project with its own code."""

import re
from copy import copy
from itertools import accumulate, pairwise
from typing import Any

import click
from kedro.framework.cli.cli import project_commands
from kedro.framework.startup import ProjectMetadata
from omegaconf import OmegaConf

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


def with_whole_values(run: click.Command) -> click.Command:
    """Kedro cuts `--params` at every comma. This keeps `normal(6, 3)` and `[flow, size]` whole."""

    def split(context: click.Context, option: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return kedros(context, option, value)
        depths = accumulate((letter in "([{") - (letter in ")]}") for letter in value)
        cuts = [at for at, depth in enumerate(depths) if value[at] == "," and depth <= 0]
        items = [value[start + 1 : end].strip() for start, end in pairwise([-1, *cuts, len(value)])]
        kedros(context, option, ",".join(re.sub(r"=.*", "=0", item, flags=re.DOTALL) for item in items))
        dotted = [re.sub(r"\s*=", "=", item, count=1) for item in items if item]
        return OmegaConf.to_container(OmegaConf.from_dotlist(dotted))

    ours = copy(run)
    ours.params = [copy(option) for option in run.params]
    option = next(option for option in ours.params if option.name == "params")
    kedros: Any = option.callback
    option.callback = split
    return ours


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
    ours = with_whole_values(ours) if name == "run" else ours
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
