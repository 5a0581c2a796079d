"""A catalog dataset that tells a node which data its run is on."""

from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.project.results import Results
from srjpe.project.run.currency import kept_out_of_date
from srjpe.project.run.issued import earlier_forecasts
from srjpe.project.run.refit import refit_reasons

_READ = {"jpe", "evidence", "season_to_date"}
"""What the facts read of the results that the run itself may still be making."""


def _facts(results: Results) -> dict[str, Any]:
    run = results.run
    history = run.datasets.get("abundance_fits")
    return {
        "data_version": run.data_version,
        "history_version": history.data_version if history else run.data_version,
        "simulated": run.simulated,
        "data_warnings": run.data_warnings,
        "package_version": run.package_version,
        "out_of_date": kept_out_of_date(run.kept, run.datasets),
        "earlier_forecasts": earlier_forecasts(results),
        "refit_reasons": refit_reasons(results) if run.pipelines == ["update"] else [],
    }


class Provenance(AbstractDataset[None, dict[str, Any]]):
    """The data's version and warnings, whether they are simulated, and how the historical fits stand."""

    def __init__(self, metadata: dict[str, Any] | None = None) -> None:
        self.metadata = metadata
        self._facts: dict[str, Any] | None = None
        self._made: set[str] = set()

    def use(self, results: Results) -> None:
        """Fixes what loads, from a run's results so far. Outside a run, it is the last run's."""
        if self._facts is None or self._made != results.run.datasets.keys() & _READ:
            self._facts, self._made = _facts(results), results.run.datasets.keys() & _READ

    def load(self) -> dict[str, Any]:
        return self._facts or _facts(Results())

    def save(self, data: None) -> None:
        raise DatasetError("A run's provenance cannot be written.")

    def _describe(self) -> dict[str, Any]:
        return {}
