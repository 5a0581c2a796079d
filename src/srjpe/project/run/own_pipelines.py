"""The pipelines that a user adds in their workspace, each as `pipelines/<name>/pipeline.py`."""

import importlib
import sys
import traceback
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

from kedro.pipeline import Pipeline

from srjpe.errors import SrjpeError
from srjpe.project._own_settings import own_name, shared_groups
from srjpe.project.run.fingerprint import OWN, own_sources
from srjpe.project.workspace import Workspace

_opened: list[Path] = []


def look_in(root: Path) -> None:
    """Names the workspace whose pipelines Kedro's registry, which takes no arguments, is to find."""
    from kedro.framework.project import pipelines

    _opened[:] = [root]
    pipelines.configure("srjpe.pipeline_registry")


def own_names(root: Path) -> list[str]:
    """The names of a workspace's own pipelines."""
    return sorted(file.parent.name for file in (root / OWN).glob("*/pipeline.py"))


def own_pipelines() -> dict[str, Pipeline]:
    """The pipelines of the open workspace, or else of the one around the working folder."""
    try:
        root = _opened[0] if _opened else Workspace.find().root
    except SrjpeError:
        return {}
    names = own_names(root)
    if names:
        _forget(root, names)
    # Python's cache misses an edit that keeps a file's size within one second.
    cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return {name: _with_own_settings(_create(root, name), root) for name in names}
    finally:
        sys.dont_write_bytecode = cached
        # Python's `inspect`, which Kedro's settings use, fails on a folder that has lost its __init__.py.
        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] == OWN and vars(module).get("__file__", "") is None:
                del module.__file__


def _with_own_settings(pipeline: Pipeline, root: Path) -> Pipeline:
    read = {name.removeprefix("params:") for name in pipeline.inputs() if name.startswith("params:")}
    shared = shared_groups(root)
    renamed = {name: own_name(name) for name in read if name.partition(".")[0] in shared}
    return Pipeline(pipeline, parameters=renamed) if renamed else pipeline


def _forget(root: Path, names: list[str]) -> None:
    """Has Python read the files again, which may have been edited since a notebook's last run."""
    sources = {str(file) for name in names for file in own_sources(f"{OWN}.{name}", root)}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == OWN or getattr(module, "__dict__", {}).get("__file__") in sources:
            del sys.modules[name]
    spec = ModuleSpec(OWN, None, is_package=True)
    spec.submodule_search_locations = [str(root / OWN)]
    sys.modules[OWN] = module_from_spec(spec)
    importlib.invalidate_caches()


def _create(root: Path, name: str) -> Pipeline:
    file = root / OWN / name / "pipeline.py"
    if not name.isidentifier():
        raise SrjpeError(f"Rename {file.parent}: a pipeline's name has only letters, digits and _.")
    try:
        create = getattr(importlib.import_module(f"{OWN}.{name}.pipeline"), "create_pipeline", None)
        pipeline = create() if create else None
    except Exception as error:
        frames = [one for one in traceback.extract_tb(error.__traceback__) if str(root / OWN) in one.filename]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else file
        raise SrjpeError(f"{where}: {type(error).__name__}: {error}") from error
    if not isinstance(pipeline, Pipeline):
        raise SrjpeError(f"{file} needs a function create_pipeline() that returns a Kedro Pipeline.")
    return pipeline
