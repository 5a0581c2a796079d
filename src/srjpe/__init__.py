"""Forecasts of spring-run Chinook juveniles reaching the Sacramento-San Joaquin Delta."""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Kedro, Kedro-Viz and MLflow report usage unless told not to, and read these when imported.
os.environ.setdefault("KEDRO_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

_PUBLIC = {"Results": "results", "Workspace": "workspace", "draw": "figures", "run": "session"}
__all__ = ["Results", "Workspace", "draw", "run"]

if TYPE_CHECKING:
    from srjpe.project.figures import draw
    from srjpe.project.results import Results
    from srjpe.project.session import run
    from srjpe.project.workspace import Workspace


def __getattr__(name: str) -> Any:
    """Imports the public names on first use, so that the command line starts quickly."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'srjpe' has no attribute {name!r}")
    return getattr(importlib.import_module(f"srjpe.project.{_PUBLIC[name]}"), name)
