"""Which Kedro hooks could have altered a result, and a digest of their code."""

import inspect
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import CodeType
from typing import Any

from srjpe.data.files import file_digest
from srjpe.project.run.fingerprint import digest_of

_HARMLESS = ("srjpe", "kedro", "kedro_viz", "kedro_telemetry")
"""Packages whose hooks alter nothing, or are turned off."""
_TOO_LATE = ("after_pipeline_run", "on_pipeline_error", "on_node_error")
"""Hooks that are called when nothing more will be saved. Any other can reach the data or the catalog."""


def hook_digests(plugins: Iterable[object]) -> dict[str, str]:
    """By the name of each plugin's class or module, a digest of the code behind its hooks."""
    found: dict[str, list[str]] = {}
    for plugin in plugins:
        owner = plugin if inspect.ismodule(plugin) else type(plugin)
        name = ".".join(filter(None, [getattr(owner, "__module__", ""), owner.__name__]))
        if name.partition(".")[0] in _HARMLESS:
            continue
        for member, value in inspect.getmembers_static(plugin):
            function = value.__func__ if isinstance(value, staticmethod | classmethod) else value
            marked = getattr(function, "kedro_impl", None) if inspect.isfunction(function) else None
            if marked is not None and (marked.get("specname") or member) not in _TOO_LATE:
                found.setdefault(name, []).append(_digest(inspect.unwrap(function)))
    return {name: digest_of(sorted(digests)) for name, digests in found.items()}


def installed_hooks() -> dict[str, str]:
    """`hook_digests` of what a run would use if it started now. It does not start Kedro."""
    plugins, broken = [], {}
    if project := sys.modules.get("kedro.framework.project"):  # a notebook may have added some
        plugins += project.settings.HOOKS
    for entry in entry_points(group="kedro.hooks"):
        if entry.module.partition(".")[0] not in _HARMLESS:
            try:
                plugins.append(entry.load())
            except Exception:  # a run will say why; stored results can still be read
                broken[entry.module] = ""
    return hook_digests({id(plugin): plugin for plugin in plugins}.values()) | broken


@cache
def _digest(function: Any) -> str:
    """Of a hook and its whole package, as they were when first seen: Python does not notice a later edit."""
    package = sys.modules.get(str(function.__module__).partition(".")[0])
    files = [file for folder in getattr(package, "__path__", ()) for file in Path(folder).rglob("*.py")]
    files = files or [Path(function.__code__.co_filename)]
    sources = sorted(file_digest(file) for file in files if file.is_file())
    return digest_of([function.__name__, sources or _compiled(function.__code__)])


def _compiled(code: CodeType) -> list[Any]:
    """What stands in for the source of a hook that was typed at a prompt."""
    constants = [_compiled(one) if isinstance(one, CodeType) else repr(one) for one in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]
