"""The catalog's dataset types. Each version is one file, written and then renamed."""

import base64
import io
from abc import abstractmethod
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar, NewType

import pandas as pd
from kedro.io import AbstractDataset, AbstractVersionedDataset, DatasetError, Version
from kedro.io.core import VersionNotFoundError

from srjpe.data.files import atomic_path
from srjpe.data.store import DataVersion, RawStore
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, fit_table
from srjpe.project.records import RunLog, Stored
from srjpe.project.results import Results, read_stored
from srjpe.project.tracking.approvals import fit_status
from srjpe.project.workspace import Workspace

# Kedro-Viz chooses how to show a preview by the name of its type.
TablePreview = NewType("TablePreview", dict[str, Any])
ImagePreview = NewType("ImagePreview", str)


def _first_rows(table: pd.DataFrame, rows: int = 20) -> TablePreview:
    shown = table.head(rows).map(
        lambda v: "" if pd.isna(v) is True else f"{v:.6g}" if isinstance(v, float) else str(v)[:80]
    )
    return TablePreview(shown.to_dict(orient="split"))


class RawTable(AbstractDataset[None, pd.DataFrame]):
    """An imported table, or its simulated stand-in. Only `srjpe import` writes one."""

    def __init__(self, filepath: str, metadata: dict[str, Any] | None = None) -> None:
        self._filepath = PurePosixPath(filepath)
        self.metadata = metadata
        self.table = self._filepath.stem
        self._source: tuple[RawStore, DataVersion | None] | None = None

    def use(self, store: RawStore, version: DataVersion) -> None:
        """Fixes the version that loads."""
        self._source = store, version

    def load(self) -> pd.DataFrame:
        store = Workspace.find(Path(self._filepath)).store_in_use()
        store, version = self._source or (store, store.latest())
        return store.load(self.table, version)

    def save(self, data: None) -> None:
        raise DatasetError("Raw tables are written by `srjpe import`.")

    def preview(self) -> TablePreview:
        return _first_rows(self.load())

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._filepath}


class Result(AbstractVersionedDataset[Any, Any]):
    """A node's output. Unless a version is named, it loads the one of the last run that finished."""

    kind: ClassVar[str]

    def __init__(self, filepath: str, version: Version | None = None, metadata: dict[str, Any] | None = None):
        super().__init__(PurePosixPath(filepath), version or Version(None, None))
        self.metadata = metadata
        self._loaded: tuple[Path, Any] | None = None

    @abstractmethod
    def _write(self, path: Path, data: Any) -> None: ...

    @property
    def requested_version(self) -> str | None:
        """The version given with `--load-versions`, or to `use`."""
        return self._version.load if self._version else None

    def use(self, version: str) -> None:
        """Fixes the version that loads."""
        self._version = Version(version, self.resolve_save_version())

    def file(self) -> Path:
        """The file that loads."""
        return Path(self._get_load_path())

    def load(self) -> Any:
        if self._loaded is None or self._loaded[0] != self.file():
            self._loaded = self.file(), read_stored(self.kind, self.file())
        data = self._loaded[1]
        return data.copy(deep=False) if isinstance(data, pd.DataFrame) else data

    def save(self, data: Any) -> None:
        with atomic_path(Path(self._get_save_path())) as partial:
            self._write(partial, data)
        self.use(str(self.resolve_save_version()))

    def _fetch_latest_load_version(self) -> str:
        workspace = Workspace.find(Path(self._filepath))
        run = RunLog(workspace.root).current()
        for stored in run.datasets.values() if run else ():
            if (workspace.root / stored.path).parents[1] == Path(self._filepath):
                return stored.version
        raise VersionNotFoundError(f"No finished run has made {self._filepath.stem}. Use `srjpe run` first.")

    def _exists(self) -> bool:
        return self.file().is_file()

    def _release(self) -> None:
        self._loaded = None

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._filepath, "version": self._version}


class Table(Result):
    """A data frame, as Parquet."""

    kind = "table"

    def _write(self, path: Path, data: pd.DataFrame) -> None:
        data.to_parquet(path, index=False, compression="zstd")

    def preview(self) -> TablePreview:
        return _first_rows(self.load())


class ModelFits(Result):
    """`Fits`, as NetCDF. Each fit is listed in fits.csv and logged to MLflow."""

    kind = "fits"

    def _write(self, path: Path, data: Fits) -> None:
        from srjpe.inference.storage import write_fits

        write_fits(path, data)

    def preview(self) -> TablePreview:
        from srjpe.inference.storage import read_fits

        return _first_rows(fit_table(read_fits(self.file(), draws=False).values()))


class Draws(ModelFits):
    """`Fits` that were derived from others, with no sampling of their own to report."""

    kind = "draws"


class Figure(Result):
    """A Matplotlib figure, as PNG; it loads as bytes. `b""`, for nothing to draw, is an empty file.

    On the simulated example it says so on its face, unless its metadata has `own_data: true`.
    """

    kind = "figure"

    def _write(self, path: Path, data: Any) -> None:
        if hasattr(data, "savefig"):
            from srjpe.reporting.parts import SIMULATED, add_banner

            simulated = Workspace.find(path).raw_store().latest() is None
            if simulated and not (self.metadata or {}).get("own_data"):
                add_banner(data, SIMULATED)
            data.savefig(image := io.BytesIO(), format="png", dpi=110)
            data = image.getvalue()
        path.write_bytes(data or b"")

    def preview(self) -> ImagePreview:
        return ImagePreview(base64.b64encode(self.load()).decode())


class Text(Result):
    """A page of text."""

    kind = "text"

    def _write(self, path: Path, data: str) -> None:
        path.write_text(data, encoding="utf-8")


class WhereMade(AbstractDataset[None, dict[str, Any]]):
    """Those of the named results that exist and are up to date, by name. It does not ask for them to be made.

    Fits come without their draws.
    """

    def __init__(self, datasets: list[str], metadata: dict[str, Any] | None = None) -> None:
        self.datasets = datasets
        self.metadata = metadata
        self._found: tuple[Path, dict[str, Stored]] | None = None

    def use(self, root: Path, found: dict[str, Stored]) -> None:
        """Fixes what loads."""
        self._found = root, found

    def load(self) -> dict[str, Any]:
        if self._found is None:
            raise SrjpeError("This dataset loads only during a run. Use srjpe.Results instead.")
        root, found = self._found
        return {name: read_stored(item.kind, root / item.path, draws=False) for name, item in found.items()}

    def save(self, data: None) -> None:
        raise DatasetError("This dataset only reads others.")

    def _describe(self) -> dict[str, Any]:
        return {"datasets": self.datasets}


class FitStatus(AbstractDataset[None, pd.DataFrame]):
    """Whether each fit that the forecast rests on is approved, by whom and when."""

    def __init__(self, metadata: dict[str, Any] | None = None) -> None:
        self.metadata = metadata
        self._table: pd.DataFrame | None = None

    def use(self, table: pd.DataFrame) -> None:
        """Fixes what loads."""
        self._table = table

    def load(self) -> pd.DataFrame:
        if self._table is not None:
            return self._table.copy()
        results = Results()
        return fit_status(results.workspace.root, results.run.datasets)

    def save(self, data: None) -> None:
        raise DatasetError("Fits are approved with `srjpe approve`.")

    def preview(self) -> TablePreview:
        return _first_rows(self.load(), rows=50)

    def _describe(self) -> dict[str, Any]:
        return {}
