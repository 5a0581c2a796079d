"""Keeps the module names of earlier releases importable after their contents have moved."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

MOVED = {
    "cli.run": "cli.update",
    "data.carcass": "data.carcass.reading",
    "data.carcass_checks": "data.carcass.checks",
    "data.carcass_survey": "data.carcass.survey",
    "data.intake_settings": "data.intake.settings",
    "models.arrival": "models.mainstem_passage",
    "models.escapement.simulate": "models.escapement.simulation",
    "models.estimators.season": "models.estimators.inputs",
    "models.estimators.simulate": "models.estimators.simulation",
    "models.forecast.production": "models.forecast._one_call",
    "models.forecast.timing": (
        "models.forecast.delta_arrival models.forecast._arrivals models.forecast._one_call"
    ),
    "models.inseason": "models.run_timing",
    "models.plad.fitting": "models.plad._sampling",
    "models.plad.laplace": "models.plad._released",
    "models.run_timing.curve": "models.run_timing._released",
    "models.survival.fit": "models.survival.fitting",
    "models.survival.predict": "models.survival.prediction",
    "models.survival.simulate": "models.survival.simulation",
    "models.survival.tags": "models.survival._tag_check",
    "pipelines.broods.nodes": "pipelines.data_engineering.broods",
    "pipelines.broods.pipeline": "pipelines.data_engineering.broods",
    "pipelines.design.nodes": "pipelines.evaluation.design",
    "pipelines.design.pipeline": "pipelines.evaluation.design",
    "pipelines.escapement.nodes": "pipelines.data_engineering.escapement",
    "pipelines.escapement.pipeline": "pipelines.data_engineering.escapement",
    "pipelines.estimators.nodes": "pipelines.evaluation.estimators",
    "pipelines.estimators.pipeline": "pipelines.evaluation.estimators",
    "pipelines.evaluation.hindcast": "pipelines._released",
    "pipelines.evaluation.scenarios": "pipelines._released",
    "pipelines.evaluation.hindcast_arrival": "pipelines.evaluation.hindcast_mainstem",
    "pipelines.flow_effect.nodes": "pipelines.evaluation.flow_effect",
    "pipelines.flow_effect.pipeline": "pipelines.evaluation.flow_effect",
    "pipelines.hindcast.nodes": "pipelines.evaluation.hindcast pipelines.evaluation.hindcast_arrival",
    "pipelines.hindcast.pipeline": "pipelines.evaluation.hindcast",
    "pipelines.inseason.nodes": "pipelines.srjpe.run_timing",
    "pipelines.inseason.pipeline": "pipelines.srjpe.run_timing",
    "pipelines.plad.spring_run": (
        "pipelines.data_engineering._forecast_year "
        "pipelines.pcap._before_season "
        "pipelines.abundance._site_patterns"
    ),
    "pipelines.scenarios.nodes": "pipelines.evaluation.scenarios",
    "pipelines.scenarios.pipeline": "pipelines.evaluation.scenarios",
    "pipelines.season.nodes": "pipelines.srjpe.season_to_date",
    "pipelines.season.pipeline": "pipelines.srjpe.season_to_date",
    "pipelines.spring_run.nodes": "pipelines.plad.spring_run",
    "pipelines.spring_run.pipeline": "pipelines.plad.spring_run",
    "pipelines.srjpe.journey": "pipelines._released",
    "pipelines.srjpe.nodes": "pipelines._released pipelines.srjpe.journey pipelines.srjpe.cautions",
    "pipelines.srjpe.season_to_date": "pipelines._released",
    "pipelines.stock_recruit.nodes": "pipelines.srjpe.stock_recruit",
    "pipelines.stock_recruit.pipeline": "pipelines.srjpe.stock_recruit",
    "pipelines.survival.nodes": "pipelines.srjpe.survival",
    "pipelines.survival.pipeline": "pipelines.srjpe.survival",
    "pipelines.timing.arrival": "pipelines.timing.mainstem_passage",
    "pipelines.timing.nodes": "pipelines._released",
    "pipelines.timing.pipeline": "pipelines.timing.delta_arrival",
    "project.example_in_use": "project.example",
    "project.fingerprint": "project.run.fingerprint",
    "project.intake_changes": "project.intake.changes",
    "project.intake_checks": "project.intake.checks",
    "project.intake_summary": "project.intake.summary",
    "project.on_request": "project.run.on_request",
    "project.progress": "project.run.progress",
    "project.provenance": "project.run.provenance",
    "project.records": "project.run.records",
    "project.refit": "project.run.refit",
    "project.runner": "project.run.runner",
    "project.session": "project.run.session",
    "project.summary": "project.run.summary",
    "project.tracking.approvals": "project.approval.approvals",
    "project.tracking.approving": "project.approval.approving",
    "project.tracking.lineage": "project.run.lineage",
    "project.tracking.pinning": "project.approval.pinning",
    "project.update": "project.run.update",
}
"""A released module, and the modules that now hold its names, or those that it has lost."""
_RENAMED_PACKAGES = ("models.arrival", "models.inseason")
"""Those of them whose modules all moved with them."""


def homes(module: str) -> list[str]:
    """Where the contents of a released module went, if any did."""
    name = module.removeprefix("srjpe.")
    package, _, inner = name.rpartition(".")
    if package in _RENAMED_PACKAGES and _is_in(MOVED[package], inner):
        return [f"srjpe.{MOVED[package]}.{inner}"]
    return [f"srjpe.{home}" for home in MOVED.get(name, "").split()]


def _is_in(package: str, module: str) -> bool:
    return Path(__file__).parents[1].joinpath(*package.split("."), f"{module}.py").is_file()


def _forward(module: ModuleType, wanted: Sequence[str] = ()) -> None:
    def find(name: str) -> Any:
        for home in homes(module.__name__) if name in wanted or not name.startswith("__") else ():
            if hasattr(found := importlib.import_module(home), name):  # it may have moved on from there
                return getattr(found, name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module).setdefault("__getattr__", find)


class _Remaining(SourceFileLoader):
    """Loads a module that is still there."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder:
    """Finds the modules of `MOVED`, and loads those that are gone."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("srjpe."):
            return None
        package = name.removeprefix("srjpe.") in _RENAMED_PACKAGES
        package |= any(f"srjpe.{old}".startswith(f"{name}.") for old in MOVED)
        if not (package or homes(name)):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder that holds only __pycache__ has no origin
            return ModuleSpec(name, self, is_package=package)  # type: ignore[arg-type]
        spec.loader = _Remaining(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = homes(module.__name__)
        if len(new) == 1 and not hasattr(module, "__path__"):
            sys.modules[module.__name__] = importlib.import_module(new[0])
        else:
            _forward(module, ["__all__"])


def keep_old_names() -> None:
    """Has Python's import system consult `MOVED`."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
