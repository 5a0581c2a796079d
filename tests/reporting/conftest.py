import dataclasses
import shutil

import pandas as pd
import pytest

from srjpe import Results
from srjpe.models.forecast import Conditions
from srjpe.reporting.report import Contents


@pytest.fixture(scope="session")
def results(example_workspace):
    return Results(example_workspace.root)


@pytest.fixture
def contents(results):
    """What the example's report was made from, without the figures."""
    tables = {
        field.name: results.load(field.name)
        for field in dataclasses.fields(Contents)
        if field.name in results
    }
    provenance = {"data_version": "v2", "history_version": "v2", "simulated": False, "data_warnings": []}
    return Contents(
        provenance=provenance | {"package_version": "0"},
        method="default",
        conditions=Conditions(),
        fit_status=pd.DataFrame(results.run.fit_status),
        **tables,
    )


@pytest.fixture
def workspace_copy(example_workspace, tmp_path):
    """A copy of the example's workspace that logs nothing to MLflow."""
    root = shutil.copytree(example_workspace.root, tmp_path / "ws", ignore=shutil.ignore_patterns("ml*"))
    (root / "conf" / "local" / "parameters.yml").write_text("tracking: {enabled: false}\n", encoding="utf-8")
    return root
