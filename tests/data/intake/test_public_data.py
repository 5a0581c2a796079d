import shutil

import pandas as pd
import pytest

from srjpe.data.download import public_sources
from srjpe.data.files import file_digest
from srjpe.data.schemas import SCHEMAS

pytestmark = pytest.mark.real_data


def test_the_known_faults_are_warnings_with_counts(real_workspace):
    store = real_workspace.raw_store()
    version = store.versions()[0]
    warnings = "\n".join(version.warnings)
    assert "13 recapture groups with no release" in warnings
    assert "19 rows: the visit ends before it starts" in warnings
    assert "81 rows: the fork length is under 20" in warnings
    assert "78 rows: the release is flagged" in warnings
    assert version.tables["catch"].rows == 1_242_083
    for name in version.tables:
        SCHEMAS[name].validate(store.load(name, version))


def test_the_tests_use_exactly_the_files_that_are_downloaded(public_files):
    local = [(path.name, file_digest(path)) for folder in public_files for path in folder.rglob("*.*")]
    shipped = [(source.path.rpartition("/")[2], source.sha256) for source in public_sources()]
    assert sorted(local) == sorted(shipped)


def test_returns_are_not_spawners(real_tables):
    returns = real_tables("returns").set_index(["stream", "year"])
    assert returns.loc["butte creek", 2021].tolist() == [21_580, True]
    assert returns.loc["feather river"].index.max() == 1982


def test_the_field_files_go_on_top_of_the_public_data(real_workspace, desk, shared):
    shutil.copytree(real_workspace.raw_store().root, desk.workspace.raw_store().root)
    folder = shared / "field-files"
    exports = [folder / "butte-camp", folder / "deer-mill-datatackle"]
    assert desk.add(*exports).version
    again = desk.add(*exports)
    assert again.report.of("error") == []
    assert again.version is None

    export = pd.read_csv(folder / "butte-camp" / "current_year_butte_catch.csv")
    juveniles = (export["commonName"] == "Chinook salmon") & (export["lifeStage"] != "Adult")
    stored = desk.table("catch").query("site == 'okie dam' and date >= '2026-01-01'")
    assert stored["count"].sum() == export["n"][juveniles].sum()
    (error,) = desk.add(folder / "deer-mill-sheets").report.of("error")
    assert error.values == ("2032-01-24",)
