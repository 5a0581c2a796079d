"""A fit draws itself without the lower layers reaching up to the figures."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import srjpe

IMPORTERS = {"import_module", "__import__", "resolve_name", "load_obj", "run_module"}
PLOT = """
import sys
import numpy as np
import srjpe.models.stock_recruit
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws

draws = {"level": np.random.default_rng(1).normal(size=(4, 500))}
fit = Fit("toy", "alder", label_draws(draws, {"level": ()}, {}), diagnose(draws, engine="numpy", seconds=0))
loaded, figure = "matplotlib" in sys.modules, fit.plot()
print(loaded, isinstance(figure, sys.modules["matplotlib.figure"].Figure))
"""


def imports_by_string(source):
    """Whether the source names a function that imports by name, under any alias, or `sys.modules`."""
    nodes = list(ast.walk(ast.parse(source)))
    names = {getattr(node, field, None) for node in nodes for field in ("id", "attr", "name")}
    return bool(names & IMPORTERS or re.search(r"\bsys\.modules\b", source))


@pytest.mark.parametrize(
    "source",
    [
        "importlib.import_module('srjpe.reporting.fits')",
        "from importlib import import_module as load",
        "__import__(f'srjpe.{name}')",
        "sys.modules['srjpe.reporting.fits']",
    ],
)
def test_an_import_by_string_is_recognised(source):
    assert imports_by_string(source)


@pytest.mark.parametrize("layer", ["data", "inference", "models", "reporting"])
def test_no_lower_layer_imports_by_string_which_import_linter_cannot_see(layer):
    files = list((Path(srjpe.__file__).parent / layer).rglob("*.py"))
    assert files
    assert [file for file in files if imports_by_string(file.read_text(encoding="utf-8"))] == []


def test_a_fit_plots_in_a_fresh_process_and_only_then_loads_matplotlib():
    done = subprocess.run([sys.executable, "-c", PLOT], capture_output=True, encoding="utf-8")
    assert done.stdout.split() == ["False", "True"], done.stderr
