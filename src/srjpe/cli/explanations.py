"""Turns the errors that a user can cause into short messages. Any other keeps its traceback."""

import errno
import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from srjpe.errors import SrjpeError

_KEDRO_ERRORS = {
    *("DataValidationError", "DatasetNotFoundError", "VersionNotFoundError", "MissingConfigException"),
    *("ParserError", "ScannerError", "ConstructorError", "InterpolationKeyError"),
    *("DatasetError", "InterpolationResolutionError", "UnsupportedInterpolationType", "GrammarParseError"),
    *("OutputNotUniqueError", "CircularDependencyError", "PipelineError", "BadConfigException"),
}
"""By name, so that explaining an error does not have to import Kedro."""
_KEDRO_CHECKS = (
    "kedro.pipeline.pipeline",
    "kedro.config.",
    "kedro.framework.session.",
    "kedro.runner.runner",
)
"""Where a ValueError is about the command line or conf, and not a fault in a node."""
_ABOUT_A_PATH = (errno.ENAMETOOLONG, errno.EINVAL, errno.EROFS, errno.ELOOP, errno.EBUSY)
_PYDANTIC_PROBLEM = re.compile(r"^(?:(\S.*)\n)?  (\S.*) \[type=(\w+), input_value=(.*), input_type=", re.M)


def explain(error: BaseException) -> str | None:
    """The user's side of an error, looked for through whatever Kedro wrapped around it."""
    chain = [error]
    while cause := chain[-1].__cause__:
        chain.append(cause)
    return next(filter(None, [*map(_ours, chain), *map(_kedros, chain)]), None)


@contextmanager
def _explained() -> Iterator[None]:
    """Has a command stop with the explanation of an error, if there is one."""
    try:
        yield
    except Exception as error:
        explanation = explain(error)
        if explanation is None:
            raise
        raise click.ClickException(explanation) from error


def _ours(error: BaseException) -> str | None:
    if isinstance(error, SrjpeError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return "The disk is full. Nothing that was stored is lost: free some space and try again."
    if isinstance(error, PermissionError):
        return f"{error}. Close any program that has the file open, check its permissions, and try again."
    if isinstance(error, NotADirectoryError | FileExistsError | FileNotFoundError) and error.filename:
        path = Path(os.fsdecode(error.filename))
        if file := next((place for place in (path, *path.parents) if place.is_file()), None):
            return f"{file} is a file, so nothing can be written inside it. Choose another path."
    if isinstance(error, IsADirectoryError) and error.filename:
        return f"{error.filename2 or error.filename} is a folder. Move it away, or choose another name."
    if isinstance(error, OSError) and error.filename and error.errno in _ABOUT_A_PATH:
        return f"{error.filename}: {error.strerror}. Check the path, and try again."
    return None


def _kedros(error: BaseException) -> str | None:
    kind, text = type(error).__name__, str(error)
    if kind == "ParameterValidationError":
        parts = re.split(r"Failed to instantiate \w+ for parameter '(.+?)': ", text)
        groups = dict(zip(parts[1::2], parts[2::2], strict=True))
        if "forecast" in groups:  # its copy has the same faults
            groups.pop("undated_forecast", None)
        return _settings(list(groups.items())) or text
    if kind == "ValidationError":
        return _settings([(getattr(error, "title", "").lower(), text)])
    if kind in _KEDRO_ERRORS:
        return text
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    raised_in = frames[-1].f_globals.get("__name__", "") if frames else ""
    if kind == "KeyError" and (credentials := re.search(r"Unable to find credentials ('.*?')", text)):
        return f"The catalog names the credentials {credentials[1]}. Add them to conf/local/credentials.yml."
    if kind == "KeyError" and frames and frames[-1].f_code.co_name == "_config_file_callback":
        return "The file given with --config needs a line `run:`, with the options indented below it."
    if kind == "RuntimeError" and raised_in == "kedro.framework.startup":
        return (
            "The workspace's pyproject.toml is missing or damaged. "
            "Move away any that is there, and `srjpe init .` in the workspace writes it again."
        )
    if kind == "ValueError" and raised_in.startswith(_KEDRO_CHECKS):
        if missing := re.match(r"Pipeline input\(s\) \{(.*)\} not found", text):
            return "\n".join(map(_missing_input, sorted(re.findall(r"'(.*?)'", missing[1]))))
        if unknown := re.match(r"Failed to find the pipeline named ('.*?')\. ", text):
            from kedro.framework.project import pipelines

            from srjpe.project.run.own_pipelines import own_names
            from srjpe.project.workspace import Workspace

            if (name := unknown[1][1:-1]) in own_names(Workspace.find().root):
                return f"The pipeline {name} has no nodes to run. Add them in pipelines/{name}/pipeline.py."
            names = sorted(set(pipelines) - {"__default__"})
            return f"There is no pipeline named {unknown[1]}. Choose from: {', '.join(names)}."
        return text
    return None


def _missing_input(name: str) -> str:
    if name.startswith("params:"):
        return (
            f"A step reads the setting {name.removeprefix('params:')}, which is not set. "
            "Add it to conf/base/parameters.yml, or correct the name in the pipeline."
        )
    return (
        f"A step reads {name!r}, which no step makes and the catalog lacks. "
        "Add its entry to conf/base/catalog.yml, or correct the name in the pipeline."
    )


def _settings(reports: list[tuple[str, str]]) -> str | None:
    """Pydantic's report on each group of settings, as a line for each problem."""
    lines = []
    for group, report in reports:
        for name, problem, kind, value in _PYDANTIC_PROBLEM.findall(report):
            named = name and not re.match(r"\d+ validation error", name)
            setting, problem = f"{group}.{name}" if named else group, problem.removeprefix("Value error, ")
            if kind == "extra_forbidden":
                lines.append(f"There is no setting {setting}.")
            elif not named and value.startswith("{"):  # the fault is in the group as a whole
                lines.append(f"{group}: {problem.rstrip('.')}.")
            else:
                lines.append(f"{setting} is {value}: {problem.rstrip('.')}.")
    remedy = "Correct that in conf or --params. `srjpe settings` lists the settings."
    return "\n".join([*dict.fromkeys(lines), remedy]) if lines else None
