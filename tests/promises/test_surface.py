"""A program written against a released version keeps working. Names and optional arguments may be added."""

import importlib
import json
import runpy
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import pytest
from kedro.utils import load_obj

from srjpe.pipeline_registry import register_pipelines
from srjpe.pipelines import full_name

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released.json").read_bytes())
now = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))


def lost(released, current):
    """What the released lists hold, and the current ones do not."""
    return [(name, item) for name in released for item in released[name] if item not in current.get(name, ())]


def accepts_the_same_calls(was, current):
    """Whether every call that suited the arguments `was` suits `current`."""

    def by_position(names):
        starred = [number for number, name in enumerate(names) if name.startswith("*")]
        return [name.rstrip("=") for name in names[: min(starred, default=len(names))]]

    def required(names):
        return {name for name in names if not name.startswith("*") and not name.endswith("=")}

    kept = {name.rstrip("=") for name in was} - {"*"} <= {name.rstrip("=") for name in current}
    in_order = by_position(current)[: len(by_position(was))] == by_position(was)
    return kept and in_order and required(current) <= required(was)


@pytest.mark.parametrize(
    ("current", "accepted"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b= c=", True),
        ("a b * c=", False),
        ("a d= b= * c=", False),
        ("a * b= c=", False),
        ("a b=", False),
        ("a b= * c= e", False),
    ],
)
def test_the_comparison_of_arguments(current, accepted):
    assert accepts_the_same_calls(["a", "b=", "*", "c="], current.split()) == accepted


def test_every_command_flag_and_choice():
    assert RELEASED["commands"].keys() <= now.commands().keys()
    assert lost(RELEASED["commands"], now.commands()) == []


def test_every_setting():
    assert RELEASED["settings"].keys() - set(now.settings()) == set()


def test_every_pipeline_still_makes_its_results():
    made = {name: pipeline.all_outputs() for name, pipeline in register_pipelines().items()}
    assert lost(RELEASED["pipelines"], made) == []


def test_every_node_answers_to_its_released_name():
    nodes = {node.name for pipeline in register_pipelines().values() for node in pipeline.nodes}
    assert {full_name(name) for name in RELEASED["nodes"]} - nodes == set()


def test_every_dataset_catalog_type_and_exported_file():
    current = now.catalog()
    for name, (kind, validator, export) in RELEASED["catalog"].items():
        assert issubclass(load_obj(current[name][0]), load_obj(kind)), name
        assert validator is None or load_obj(validator) is not None
        assert export in (None, current[name][2]), name


def test_every_function_and_class_with_its_arguments():
    broken = []
    for path, names in RELEASED["python"].items():
        try:
            module = importlib.import_module(path)
        except ModuleNotFoundError:
            broken.append(f"{path} is gone")
            continue
        for name, was in names.items():
            try:
                thing = reduce(getattr, name.split("."), module)
            except AttributeError:
                broken.append(f"{path}.{name} is gone")
                continue
            if was and not accepts_the_same_calls(was.split(), current := now.arguments(thing)):
                broken.append(f"{path}.{name}({was}) is now ({' '.join(current)})")
    assert not broken, "\n".join(broken)


def test_every_exported_column(example_workspace, srjpe_command, tmp_path):
    srjpe_command(example_workspace.root, "export", tmp_path)
    assert lost(RELEASED["columns"], now.exported(tmp_path)) == []
