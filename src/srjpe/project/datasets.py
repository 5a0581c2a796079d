"""The catalog's dataset types. Each version is one file, written and then renamed."""

import base64
from abc import abstractmethod
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import fsspec
import pandas as pd
from kedro.io import AbstractDataset, AbstractVersionedDataset, DatasetError, Version
from kedro.io.core import VersionNotFoundError, get_protocol_and_path
from kedro_datasets._typing import ImagePreview, TablePreview
from kedro_datasets.text import TextDataset

from srjpe.data.files import atomic_path
from srjpe.data.store import DataVersion, RawStore
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, fit_table
from srjpe.project.approval.approvals import fit_status
from srjpe.project.results import Results, index_as_columns, read_stored
from srjpe.project.run.records import RunLog, Stored
from srjpe.project.workspace import Workspace


def _path(path: PurePosixPath) -> Path:
    """By way of text: on Windows, Python 3.11 would make `C:/a` the relative path `C:a`."""
    return Path(str(path))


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
        if self._source:
            return self._source[0].load(self.table, self._source[1])
        store = Workspace.find(_path(self._filepath)).store_in_use()
        return store.load(self.table, store.latest())

    def save(self, data: None) -> None:
        raise DatasetError("Raw tables are written by `srjpe import`.")

    def preview(self) -> TablePreview:
        return _first_rows(self.load())

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._filepath}


class Result(AbstractVersionedDataset[Any, Any]):
    """A node's output. Unless a version is named, it loads the one of the last run that finished.

    A stock dataset does the reading and writing, and takes `load_args` and `save_args`. Alone, one that is
    killed as it saves would leave half a file as its latest version.
    """

    kind: ClassVar[str]

    def __init__(
        self,
        filepath: str,
        version: Version | None = None,
        metadata: dict[str, Any] | None = None,
        load_args: dict[str, Any] | None = None,
        save_args: dict[str, Any] | None = None,
        credentials: dict[str, Any] | None = None,
        fs_args: dict[str, Any] | None = None,
    ):
        self._protocol, path = get_protocol_and_path(filepath, version)
        self._fs = fsspec.filesystem(self._protocol, **(credentials or {}), **(fs_args or {}))
        path = Path(path).as_posix() if self.local else path  # Kedro builds a version's path with `/`
        super().__init__(PurePosixPath(path), version or Version(None, None), self._fs.exists, self._fs.glob)
        self.metadata = metadata
        self._load_args, self._save_args = load_args or {}, save_args or {}
        self._file: Path | None = None
        self._loaded: tuple[Path, Any] | None = None
        self.also: AbstractDataset[Any, Any] | None = None
        """A dataset to which everything is saved as well."""

    @abstractmethod
    def _write(self, path: Path, data: Any) -> None: ...

    def _read(self, path: Path) -> Any:
        return read_stored(self.kind, path)

    @property
    def local(self) -> bool:
        """Whether its files are on this computer."""
        return self._protocol == "file"

    @property
    def requested_version(self) -> str | None:
        """The version given with `--load-versions`, or to `use`."""
        return self._version.load if self._version else None

    def use(self, version: str, file: Path | None = None) -> None:
        """Fixes the version that loads, and its `file` if the entry's filepath was another then."""
        self._version, self._file = Version(version, self.resolve_save_version()), file

    def file(self) -> Path:
        """The file that loads."""
        return self._file or _path(self._get_load_path())

    def load(self) -> Any:
        if not self.local:
            with TemporaryDirectory() as folder:
                self._fs.get_file(str(self._get_load_path()), str(copy := Path(folder, "result")))
                return self._read(copy)
        if self._loaded is None or self._loaded[0] != self.file():
            self._loaded = self.file(), self._read(self.file())
        data = self._loaded[1]
        return data.copy(deep=False) if isinstance(data, pd.DataFrame) else data

    def save(self, data: Any) -> None:
        target = self._get_save_path()
        if self.local:
            with atomic_path(_path(target)) as partial:
                self._write(partial, data)
        else:
            with TemporaryDirectory() as folder:
                self._write(copy := Path(folder, "result"), data)
                self._fs.makedirs(str(target.parent), exist_ok=True)
                self._fs.put_file(str(copy), f"{target}.partial")
                self._fs.mv(f"{target}.partial", str(target))
        self.use(str(self.resolve_save_version()))
        if self.also and not (isinstance(data, bytes) and not data):
            self.also.save(data)

    def _unsave(self) -> None:
        """Removes what this run has saved, so that it can be saved again."""
        _path(self._get_versioned_path(str(self.resolve_save_version()))).unlink(missing_ok=True)

    def _fetch_latest_load_version(self) -> str:
        folder = _path(self._filepath)
        try:
            root = Workspace.find(folder).root if self.local else None
        except SrjpeError:
            root = None
        if root is None:
            return super()._fetch_latest_load_version()
        run = RunLog(root).current()
        for stored in run.datasets.values() if run else ():
            if (root / stored.path).parent.parent == folder:
                return stored.version
        raise VersionNotFoundError(f"No finished run has made {self._filepath.stem}. Use `srjpe run` first.")

    def _exists(self) -> bool:
        return self.file().is_file() if self.local else bool(self._fs.exists(str(self._get_load_path())))

    def _release(self) -> None:
        self._loaded = None

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._filepath, "version": self._version}


class Table(Result):
    """A data frame, as Parquet. A named index becomes columns."""

    kind = "table"

    def _stock(self, path: Path) -> AbstractDataset[pd.DataFrame, pd.DataFrame]:
        from kedro_datasets.pandas import ParquetDataset  # it brings SQLAlchemy, which a reused run can skip

        save_args = {"index": False, "compression": "zstd"} | self._save_args
        return ParquetDataset(filepath=path.as_posix(), load_args=self._load_args, save_args=save_args)

    def _write(self, path: Path, data: pd.DataFrame) -> None:
        self._stock(path).save(index_as_columns(data))

    def _read(self, path: Path) -> pd.DataFrame:
        return self._stock(path).load()

    def preview(self) -> TablePreview:
        if (self.metadata or {}).get("export") == "jpe.csv":
            from srjpe.reporting.headline import headline_rows

            return _first_rows(headline_rows(self.load()))
        return _first_rows(self.load())


class ModelFits(Result):
    """`Fits`, as NetCDF. Each fit is listed in fits.csv and logged to MLflow.

    `rounded` in `save_args` is true, or lists variables, to store their draws with fewer digits.
    """

    kind = "fits"

    def _write(self, path: Path, data: Fits) -> None:
        from srjpe.inference.storage import rounded, write_fits

        if wanted := self._save_args.get("rounded"):
            data = {name: rounded(fit, None if wanted is True else wanted) for name, fit in data.items()}
        write_fits(path, data)

    def preview(self) -> TablePreview:
        fits = read_stored(self.kind, self.file(), draws=False) if self.local else self.load()
        return _first_rows(fit_table(fits.values()))


class Draws(ModelFits):
    """`Fits` that were derived from others, with no sampling of their own to report."""

    kind = "draws"


class Figure(Result):
    """A Matplotlib figure, as PNG; it loads as bytes. `b""`, for nothing to draw, is an empty file.

    On the simulated example it says so on its face, unless its metadata has `own_data: true`.
    """

    kind = "figure"
    simulated: bool | None = None
    """Set by a run. Otherwise the workspace around the file decides."""

    def _write(self, path: Path, data: Any) -> None:
        if not hasattr(data, "savefig"):
            path.write_bytes(data or b"")
            return
        from kedro_datasets.matplotlib import MatplotlibDataset

        from srjpe.reporting.parts import SIMULATED, add_banner

        simulated = self.simulated
        if simulated is None:
            with suppress(SrjpeError):
                simulated = Workspace.find(path).raw_store().latest() is None
        if simulated and not (self.metadata or {}).get("own_data"):
            add_banner(data, SIMULATED)
        save_args = {"format": "png", "dpi": 110} | self._save_args
        MatplotlibDataset(filepath=path.as_posix(), save_args=save_args).save(data)

    def preview(self) -> ImagePreview:
        return ImagePreview(base64.b64encode(self.load()).decode())


class Text(Result):
    """A page of text, as UTF-8."""

    kind = "text"

    def _stock(self, path: Path) -> TextDataset:
        opening = {"encoding": "utf-8", "newline": ""}
        fs_args = {"open_args_load": opening, "open_args_save": dict(opening)}
        return TextDataset(filepath=path.as_posix(), fs_args=fs_args)

    def _write(self, path: Path, data: str) -> None:
        self._stock(path).save(data)

    def _read(self, path: Path) -> str:
        return self._stock(path).load()


class Database(AbstractDataset[None, None]):
    """A database to which `srjpe export --database` writes every exported table.

    `credentials` has its SQLAlchemy address as `con`, and any other arguments of `create_engine`. Each table
    is named for its file, after `prefix`, and goes in `schema` if one is given.
    """

    def __init__(
        self,
        credentials: dict[str, Any] | None = None,
        schema: str | None = None,
        prefix: str | None = "srjpe_",
        metadata: dict[str, Any] | None = None,
    ) -> None:
        self._credentials = credentials if isinstance(credentials, dict) else {}
        self.schema, self.prefix, self.metadata = schema and str(schema), str(prefix or ""), metadata

    def load(self) -> None:
        raise DatasetError("Read one of this database's tables with pandas.SQLQueryDataset.")

    def save(self, data: None) -> None:
        raise DatasetError("This database is written by `srjpe export --database`.")

    def _describe(self) -> dict[str, Any]:
        return {"schema": self.schema, "prefix": self.prefix}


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
