"""Tells whether a node would compute what it computed before."""

import ast
import hashlib
import json
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def _file_of(module: str) -> Path | None:
    if not module.startswith(f"{_PACKAGE.name}."):
        return None
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _imported_by(file: Path) -> set[Path]:
    modules = set()
    for statement in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(statement, ast.ImportFrom) and statement.module:
            modules |= {statement.module, *(f"{statement.module}.{name.name}" for name in statement.names)}
        elif isinstance(statement, ast.Import):
            modules |= {name.name for name in statement.names}
    return {found for module in modules if (found := _file_of(module))}


@cache
def code_digest(module: str) -> str:
    """A digest of a module, all it imports from this package, and the Stan files and templates by them."""
    files: set[Path] = set()
    waiting = [start] if (start := _file_of(module)) else []
    while waiting:
        files.add(file := waiting.pop())
        waiting += _imported_by(file) - files
    for folder in {file.parent for file in files} - {_PACKAGE}:
        files |= set(folder.rglob("*.stan"))
    files |= {template for file in files if (template := file.with_suffix(".html")).is_file()}
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


def digest_of(content: Any) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:32]


def fingerprint(name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> str:
    """A digest of a node's name and code, and of what it is `given`: input digests and parameter values."""
    while isinstance(function, partial):
        function = function.func
    return digest_of([name, code_digest(function.__module__), given])
