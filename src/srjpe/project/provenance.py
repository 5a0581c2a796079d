"""A catalog dataset that tells a node which data its run is on."""

from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.project.refit import refit_reasons
from srjpe.project.results import Results


def _facts(results: Results) -> dict[str, Any]:
    run = results.run
    history = run.datasets.get("abundance_fits")
    return {
        "data_version": run.data_version,
        "history_version": history.data_version if history else run.data_version,
        "simulated": run.simulated,
        "data_warnings": run.data_warnings,
        "package_version": run.package_version,
        "refit_reasons": refit_reasons(results) if run.pipelines == ["update"] else [],
    }


class Provenance(AbstractDataset[None, dict[str, Any]]):
    """The data's version and warnings, whether they are simulated, and how the historical fits stand."""

    def __init__(self, metadata: dict[str, Any] | None = None) -> None:
        self.metadata = metadata
        self._facts: dict[str, Any] | None = None

    def use(self, results: Results) -> None:
        """Fixes what loads, for the rest of the run. Outside a run, it is the last run's."""
        self._facts = self._facts or _facts(results)

    def load(self) -> dict[str, Any]:
        return self._facts or _facts(Results())

    def save(self, data: None) -> None:
        raise DatasetError("A run's provenance cannot be written.")

    def _describe(self) -> dict[str, Any]:
        return {}
