"""Lists all that a program written against srjpe can use.

`released.json` is this list for versions 0.1.0 and 0.2.0 together. To add a release to it, run this file
with that release installed:  python tests/promises/surface.py EXPORT_FOLDER...
"""

import ast
import csv
import importlib
import inspect
import json
import pkgutil
import sys
from functools import cached_property
from pathlib import Path

import click
from kedro.config import OmegaConfigLoader
from pydantic import BaseModel

import srjpe
from srjpe.cli.main import main
from srjpe.pipeline_registry import register_pipelines
from srjpe.project.config import DEFAULTS

NAMED_IN_THE_MANUAL = {
    "srjpe.inference.fit": ["Fits"],
    "srjpe.pipeline_registry": ["FORECAST"],
    "srjpe.project.moved": ["MOVED"],
}
"""Constants and aliases. Functions and classes are found without a list."""


def commands():
    """Each command's arguments and flags, with the choices of those that have any."""
    context, found = click.Context(main), {}
    for name in main.list_commands(context):
        found[name] = []
        for option in main.get_command(context, name).params:
            flags = [*option.opts, *option.secondary_opts]
            found[name] += flags
            found[name] += [f"{flags[0]}={choice}" for choice in getattr(option.type, "choices", ())]
    return found


def packaged(kind):
    return OmegaConfigLoader(str(DEFAULTS), base_env="base", default_run_env="base")[kind]


def settings(group=None, prefix=""):
    """The dotted name of every setting."""
    names = []
    for name, value in (packaged("parameters") if group is None else group).items():
        names += [
            f"{prefix}{name}",
            *(settings(value, f"{prefix}{name}.") if isinstance(value, dict) else ()),
        ]
    return names


def catalog():
    """Each dataset's type, validator and exported file."""
    return {
        name: [entry["type"], entry.get("validator"), entry.get("metadata", {}).get("export")]
        for name, entry in packaged("catalog").items()
    }


def arguments(thing):
    """A function's or class's arguments, as in a `def`, with `=` after each that has a default."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        return ["*", *(name + "=" * (not field.is_required()) for name, field in thing.model_fields.items())]
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    written = []
    for one in parameters:
        if one.kind is one.KEYWORD_ONLY and not any(name.startswith("*") for name in written):
            written.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        written.append(stars + one.name + "=" * (one.default is not one.empty))
    return written


def _members(name, kind):
    for member, value in vars(kind).items():
        if member.startswith(("_", "model_")):
            continue
        if isinstance(value, property | cached_property):
            yield f"{name}.{member}", ""
        elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
            yield f"{name}.{member}", " ".join(arguments(getattr(kind, member)))


def _offered(package):
    """The public names that a package's `__init__` sets, or imports from srjpe."""
    for line in ast.parse(inspect.getsource(package)).body:
        if isinstance(line, ast.ImportFrom) and line.module.startswith("srjpe"):
            yield from (one.asname or one.name for one in line.names)
        elif isinstance(line, ast.Assign | ast.AnnAssign):
            targets = line.targets if isinstance(line, ast.Assign) else [line.target]
            yield from (one.id for one in targets if isinstance(one, ast.Name))


def python_names():
    """By module: each public function, class and method with its arguments, and all that it re-exports."""
    found = {}
    for path in ["srjpe", *(one.name for one in pkgutil.walk_packages(srjpe.__path__, "srjpe."))]:
        if "._" in path.replace(".__main__", ""):
            continue
        module = importlib.import_module(path)
        offered = [*getattr(module, "__all__", ()), *NAMED_IN_THE_MANUAL.get(path, ())]
        offered += _offered(module) if hasattr(module, "__path__") else ()
        found[path] = names = {name: "" for name in offered if not name.startswith("_")}
        for name, thing in vars(module).items():
            if name.startswith("_") or getattr(thing, "__module__", None) != path:
                continue
            if inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing)):
                names[name] = " ".join(arguments(thing))
            if inspect.isclass(thing):
                names |= dict(_members(name, thing))
    return found


def exported(folder):
    """The columns of each table in an export, and the keys of its provenance."""
    found = {"provenance.json": list(json.loads((folder / "provenance.json").read_bytes()))}
    for file in sorted(folder.glob("*.csv")):
        with file.open(encoding="utf-8", newline="") as text:
            found[file.name] = next(csv.reader(text))
    return found


def merged(earlier, later):
    """Every name of both. A dataset keeps its first type, and a function takes its latest arguments."""
    for title, part in later.items():
        for name, new in part.items():
            was = earlier[title].setdefault(name, new)
            if title == "python":
                was |= new
            elif title in ("commands", "pipelines", "columns"):
                was += [item for item in new if item not in was]
    return earlier


if __name__ == "__main__":
    surface = {
        "commands": commands(),
        "settings": dict.fromkeys(settings(), ""),
        "pipelines": {name: sorted(whole.all_outputs()) for name, whole in register_pipelines().items()},
        "nodes": {node.name: "" for whole in register_pipelines().values() for node in whole.nodes},
        "catalog": catalog(),
        "python": python_names(),
        "columns": {name: heads for out in sys.argv[1:] for name, heads in exported(Path(out)).items()},
    }
    surface = merged(json.loads((file := Path(__file__).with_name("released.json")).read_bytes()), surface)
    sections = [
        f'"{title}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}"
        for title, part in surface.items()
    ]
    file.write_text("{" + ",\n".join(sections) + "}\n", encoding="utf-8")
