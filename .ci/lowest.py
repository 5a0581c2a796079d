"""Installs the lowest versions that pyproject.toml allows, then runs the example and tests that use each one.

CI does not run this. Give it with Python 3.11, for which the old versions have wheels.
"""

import os
import shutil
import sysconfig
import tempfile
import venv
from pathlib import Path

from checks import ROOT, call

IMPORT_EVERYTHING = """
import importlib, pkgutil, srjpe
import arviz, cmdstanpy, dataretrieval, kedro_viz.server, mlflow.server.fastapi_app, psycopg, statsmodels.api
for module in pkgutil.walk_packages(srjpe.__path__, "srjpe."):
    importlib.import_module(module.name)
"""
TESTS = [
    *(f"data/intake/test_{name}.py" for name in ("databases", "gauges", "importing", "r_files", "spellings")),
    *(f"inference/test_{name}.py" for name in ("dask", "diagnostics", "loo", "stan", "storage")),
    *("models/estimators/test_comparisons.py", "project/test_tracking.py", "reporting/test_figures.py"),
]


def main() -> None:
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = str(shutil.which("python", path=sysconfig.get_path("scripts", "venv", {"base": folder})))
        call(python, "-m", "pip", "install", "--quiet", "uv", settings=settings)  # pip takes only the newest
        install = [python, "-m", "uv", "pip", "install", "--system-certs", "--python", python]
        call(*install, "--resolution=lowest-direct", "-e", ".[dask,postgres]", settings=settings)
        call(*install, "hypothesis", "psutil", "pytest", settings=settings)
        call(python, "-c", IMPORT_EVERYTHING, settings=settings)
        example = str(Path(folder) / "example")
        run = "import srjpe, sys; srjpe.run(srjpe.Workspace.create(sys.argv[1]).root)"
        call(python, "-c", run, example, settings=settings)
        tests = ["-m", "pytest", "-q", "--tb=short", *(str(ROOT / "tests" / name) for name in TESTS)]
        call(python, *tests, settings=settings | {"SRJPE_EXAMPLE_WORKSPACE": example})


if __name__ == "__main__":
    main()
