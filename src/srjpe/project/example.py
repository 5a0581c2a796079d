"""Stores the simulated example in a workspace that has no imported data, and tells nodes so."""

from pathlib import Path
from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.data.conforming import conform
from srjpe.data.files import write_csv
from srjpe.data.store import RawStore
from srjpe.project.workspace import Workspace


def store_example(store: RawStore) -> None:
    """Simulates the example river, unless that was done before, and saves its truth beside it."""
    if store.latest() is None:
        from srjpe.models.example import simulate_example

        tables, truth = simulate_example()
        write_csv(store.root / "truth.csv", truth)
        store.commit({name: conform(name, table) for name, table in tables.items()}, "simulated example", [])


class ExampleInUse(AbstractDataset[None, bool]):
    """Whether the workspace that holds `filepath` runs on the simulated example."""

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        self._folder = Path(filepath)
        self.metadata = metadata

    def load(self) -> bool:
        return Workspace.find(self._folder).raw_store().latest() is None

    def save(self, data: None) -> None:
        raise DatasetError("The example is in use until `srjpe import` stores real data.")

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._folder}
