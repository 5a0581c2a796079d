"""Tells whether a node would compute what it computed before."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from srjpe.project.moved import homes

_PACKAGE = Path(__file__).parents[2]
OWN = "pipelines"
"""The folder of a workspace's own pipelines, and the package as which they are imported."""
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.M)
_FILE_NAME = re.compile(r"[\w-]+\.(?:html|css|js|csv|toml|json)\b")


def _file_of(module: str, root: Path) -> Path | None:
    path = root.joinpath(*module.split("."))
    return next((file for file in (path / "__init__.py", Path(f"{path}.py")) if file.is_file()), None)


def _imports(text: str) -> set[str]:
    """Every name that could be a module which this source imports. Parsing it would take ten times longer."""
    modules = set()
    for parent, listed in _IMPORT.findall(text):
        names = re.findall(r"[\w.]+", re.sub(r"#.*", "", listed))
        modules |= {parent, *(f"{parent}.{name}" for name in names)} if parent else set(names)
    return modules


def _packaged(modules: Iterable[str]) -> set[Path]:
    ours = [module for module in modules if module.startswith("srjpe.")]
    ours += [home for module in ours if not _file_of(module, _PACKAGE.parent) for home in homes(module)]
    return {file for name in ours if (file := _file_of(name, _PACKAGE.parent))}


@cache
def _needed_by(file: Path) -> tuple[set[Path], set[Path]]:
    """The modules that a packaged one imports; and its Stan programs, templates and tables."""
    text = file.read_text(encoding="utf-8")
    beside = {file.with_suffix(".html"), *map(file.with_name, _FILE_NAME.findall(text))}
    if file.with_suffix(".html").is_file():  # a template can include any that is beside it
        beside |= set(file.parent.glob("*.html"))
    programs = _stan_programs(file.parent) if file.parent != _PACKAGE else set()
    return _packaged(_imports(text)), {found for found in beside if found.is_file()} | programs


@cache
def _stan_programs(folder: Path) -> set[Path]:
    return set(folder.rglob("*.stan"))


@cache
def _packaged_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


@cache
def code_digest(module: str) -> str:
    """A digest of a module, all it imports from this package, and the Stan files and templates by them."""
    modules: set[Path] = set()
    others: set[Path] = set()
    waiting = list(_packaged([module]))
    while waiting:
        modules.add(file := waiting.pop())
        imported, read = _needed_by(file)
        waiting += imported - modules
        others |= read
    return digest_of(sorted(map(_packaged_digest, modules | others)))


def own_sources(package: str, root: Path) -> dict[Path, set[str]]:
    """The files of a user's pipeline and those it imports from the workspace, each with its imports."""
    folder = root.joinpath(*package.split("."))
    waiting = [file for file in folder.rglob("*") if file.is_file() and "__pycache__" not in file.parts]
    found: dict[Path, set[str]] = {}
    while waiting:
        if (file := waiting.pop()) in found or file.name.startswith("."):
            continue
        found[file] = _imports(file.read_text("utf-8-sig", "replace")) if file.suffix == ".py" else set()
        for module in found[file]:
            dots = len(module) - len(module.lstrip("."))
            start = file.parents[min(dots, len(file.parents)) - 1] if dots else root
            waiting += filter(None, [_file_of(module.lstrip("."), start)])
    return found


def source_digest(module: str, root: Path) -> str:
    """`code_digest`, also for a pipeline of the workspace at `root`."""
    if module.partition(".")[0] != OWN:
        return code_digest(module)
    sources = own_sources(module, root)
    packaged = {name for modules in sources.values() for name in modules if _packaged([name])}
    own = [hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(sources)]
    return digest_of([own, [code_digest(name) for name in sorted(packaged)]])


def module_of(function: Callable[..., Any]) -> str:
    """The module that holds a node's function, or the user's pipeline that does."""
    while isinstance(function, partial):
        function = function.func
    parts = str(getattr(function, "__module__", "")).split(".")
    return ".".join(parts[:2] if parts[0] == OWN else parts)


def digest_of(content: Any) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]


def fingerprint(name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> str:
    """A digest of a node's name and code, and of what it is `given`: input digests and parameter values."""
    return digest_of([name, code_digest(module_of(function)), given])
