"""Forecasts of spring-run Chinook juveniles reaching the Sacramento-San Joaquin Delta."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from srjpe.inference import _drawing
from srjpe.project.moved import keep_old_names

__version__ = "0.3.0"

keep_old_names()

# Kedro, Kedro-Viz and MLflow report usage unless told not to, and read these when imported.
os.environ.setdefault("KEDRO_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

_PUBLIC = {
    "Results": "project.results",
    "Workspace": "project.workspace",
    "draw": "project.figures",
    "fit_abundance": "api.traps",
    "fit_capture_probability": "api.traps",
    "fit_escapement": "api.broods",
    "fit_run_assignment": "api.fish",
    "fit_stock_recruit": "api.broods",
    "fit_survival": "api.fish",
    "run": "project.run.session",
}
__all__ = [
    "Results",
    "Workspace",
    "draw",
    "fit_abundance",
    "fit_capture_probability",
    "fit_escapement",
    "fit_run_assignment",
    "fit_stock_recruit",
    "fit_survival",
    "run",
]

if TYPE_CHECKING:
    from srjpe.api.broods import fit_escapement, fit_stock_recruit
    from srjpe.api.fish import fit_run_assignment, fit_survival
    from srjpe.api.traps import fit_abundance, fit_capture_probability
    from srjpe.project.figures import draw
    from srjpe.project.results import Results
    from srjpe.project.run.session import run
    from srjpe.project.workspace import Workspace


def _draw_fit(fit: Any) -> Any:
    from srjpe.reporting.fits import plot_fit  # on first use, so that fitting never loads Matplotlib

    return plot_fit(fit)


_drawing.draw_fit = _draw_fit


def __getattr__(name: str) -> Any:
    """Imports the public names on first use, so that the command line starts quickly."""
    if name not in _PUBLIC:
        raise AttributeError(f"module 'srjpe' has no attribute {name!r}")
    return getattr(importlib.import_module(f"srjpe.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
