"""A catalog dataset that tells a node which data its run is on."""

from collections.abc import Mapping
from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.project.records import Run, Stored
from srjpe.project.results import Results


def _facts(run: Run, datasets: Mapping[str, Stored]) -> dict[str, Any]:
    history = datasets.get("abundance_fits")
    return {
        "data_version": run.data_version,
        "history_version": history.data_version if history else run.data_version,
        "simulated": run.simulated,
        "data_warnings": run.data_warnings,
        "package_version": run.package_version,
    }


class Provenance(AbstractDataset[None, dict[str, Any]]):
    """The data's version and warnings, whether they are simulated, and the historical fits' version."""

    def __init__(self, metadata: dict[str, Any] | None = None) -> None:
        self.metadata = metadata
        self._facts: dict[str, Any] | None = None

    def use(self, run: Run, datasets: Mapping[str, Stored]) -> None:
        """Fixes what loads. Outside a run, it is the last run's."""
        self._facts = _facts(run, datasets)

    def load(self) -> dict[str, Any]:
        return self._facts or _facts(run := Results().run, run.datasets)

    def save(self, data: None) -> None:
        raise DatasetError("A run's provenance cannot be written.")

    def _describe(self) -> dict[str, Any]:
        return {}
