"""A catalog dataset for nodes that read files of their own, and have only a simulation to fall back on."""

from pathlib import Path
from typing import Any

from kedro.io import AbstractDataset, DatasetError

from srjpe.project.workspace import Workspace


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
