import contextlib
import os
from pathlib import Path

import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("real_data") and not os.environ.get("SRJPE_SHARED"):
            item.add_marker(pytest.mark.skip(reason="set SRJPE_SHARED to the folder of public data"))
        if item.get_closest_marker("slow") and not os.environ.get("SRJPE_SLOW_TESTS"):
            item.add_marker(pytest.mark.skip(reason="set SRJPE_SLOW_TESTS=1 to run the slow tests"))


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/, reference/, field-files/ and carcass/."""
    return Path(os.environ["SRJPE_SHARED"]).resolve()


@pytest.fixture(scope="session")
def real_workspace(shared, tmp_path_factory):
    """A workspace into which the public data were imported."""
    from click.testing import CliRunner

    from srjpe.cli.main import main
    from srjpe.project.workspace import Workspace

    workspace = Workspace.create(tmp_path_factory.mktemp("real"))
    with contextlib.chdir(workspace.root):
        result = CliRunner().invoke(main, ["import", str(shared / "data")])
    assert result.exit_code == 0, result.output
    return workspace


@pytest.fixture(scope="session")
def real_tables(request):
    """Loads a table of the public data by its catalog name. SRJPE_RAW_STORE can name an earlier import."""
    from srjpe.data.store import RawStore

    earlier = os.environ.get("SRJPE_RAW_STORE")
    store = RawStore(Path(earlier)) if earlier else request.getfixturevalue("real_workspace").raw_store()
    return lambda name: store.load(name, store.latest())
