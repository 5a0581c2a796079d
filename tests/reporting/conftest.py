import dataclasses
import shutil
from contextlib import ExitStack
from pathlib import Path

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


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    on_path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with ExitStack() as stack:
        try:
            playwright = stack.enter_context(api.sync_playwright())
        except Exception:  # as under Wine
            if on_path:
                raise
            pytest.skip("needs Chromium, and a system on which Playwright starts")
        if not Path(program := on_path or playwright.chromium.executable_path).is_file():
            pytest.skip("needs Chromium on PATH, or `playwright install chromium`")
        yield (chromium := playwright.chromium.launch(executable_path=program))
        chromium.close()


@pytest.fixture
def page(browser):
    """A laptop's window. It lists its `errors` and `requests`; a request that no test serves gets nothing."""
    page = browser.new_page(viewport={"width": 1366, "height": 660})
    page.errors, page.requests = [], []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("dialog", lambda dialog: (page.errors.append("a script ran"), dialog.dismiss()))
    page.on("request", lambda request: page.requests.append(request.url))
    page.route(lambda url: not url.startswith("file:"), lambda route: route.fulfill(body=""))
    yield page
    page.close()
