import gc
import os
import re
import shutil
import subprocess
import sys
import traceback
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from threadpoolctl import threadpool_limits

from srjpe.data.store import RawStore
from srjpe.project.workspace import Workspace

os.environ["MPLBACKEND"] = "agg"  # on a desktop, ArviZ's plots would open windows
gc.set_threshold(100_000)  # as the command line does


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("longest"))
    for item in items:
        if item.get_closest_marker("real_data") and not os.environ.get("SRJPE_SHARED"):
            if "shared" in item.fixturenames:
                reason = "set SRJPE_SHARED to a folder with reference, field-files, carcass and papers"
                item.add_marker(pytest.mark.skip(reason=reason))
            elif not os.environ.get("SRJPE_DOWNLOADED"):
                reason = "set SRJPE_DOWNLOADED to a workspace in which `srjpe download` has run"
                item.add_marker(pytest.mark.skip(reason=reason))
        if item.get_closest_marker("slow") and not os.environ.get("SRJPE_SLOW_TESTS"):
            item.add_marker(pytest.mark.skip(reason="set SRJPE_SLOW_TESTS=1 to run the slow tests"))


def pytest_terminal_summary(terminalreporter):
    """Says how many tests were skipped, and what each lacks."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(str(report.longrepr[-1]).removeprefix("Skipped: ") for report in skipped)
    if reasons:
        terminalreporter.section(f"{reasons.total()} skipped")
        for reason, count in reasons.most_common():
            terminalreporter.line(f"{count:4}  {reason}")
        terminalreporter.line("`python .ci/checks.py` runs the slow tests, and installs what tools it can.")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/, tags/, returns/, reference/, field-files/ and carcass/."""
    return Path(os.environ["SRJPE_SHARED"]).resolve()


@pytest.fixture(scope="session")
def public_files():
    """The folders with what `srjpe download` fetches: a workspace's downloads, or else the shared copy."""
    if not (workspace := os.environ.get("SRJPE_DOWNLOADED")):
        return [Path(os.environ["SRJPE_SHARED"]).resolve() / name for name in ("data", "tags", "returns")]
    if not (folder := Path(workspace).resolve() / "data" / "downloads" / "pinned").is_dir():
        pytest.fail(f"SRJPE_DOWNLOADED: there is no {folder}. Run `srjpe download` in that workspace.")
    return [folder]


@pytest.fixture(scope="session")
def srjpe_command():
    """Runs the command line in a folder, and returns what it printed."""

    def run(folder, *arguments, status=0):
        command = [sys.executable, "-m", "srjpe", *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr * bool(status)

    return run


@pytest.fixture(scope="session")
def make_once(tmp_path_factory):
    """A workspace that `prepare` fills once, however many test processes ask for it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def make(name, prepare):
        with FileLock(base / f"{name}.lock"):
            workspace = Workspace.create(base / name)
            if not (done := base / f"{name}.done").exists():
                prepare(workspace.root)
                done.touch()
        return workspace

    return make


@pytest.fixture(scope="session")
def real_workspace(public_files, make_once, srjpe_command):
    """A workspace into which the public data were imported."""
    return make_once("real", lambda root: srjpe_command(root, "import", *public_files))


@pytest.fixture(scope="session")
def real_tables(request):
    """Loads a table of the public data by its catalog name. SRJPE_RAW_STORE can name an earlier import."""
    earlier = os.environ.get("SRJPE_RAW_STORE")
    store = RawStore(Path(earlier)) if earlier else request.getfixturevalue("real_workspace").raw_store()
    return lambda name: store.load(name, store.latest())


@pytest.fixture(scope="session")
def example_workspace(make_once, srjpe_command):
    """A finished run of the example; copy it before writing. SRJPE_EXAMPLE_WORKSPACE can name one."""
    if earlier := os.environ.get("SRJPE_EXAMPLE_WORKSPACE"):
        return Workspace.find(earlier)
    return make_once("example", lambda root: srjpe_command(root, "run"))


@pytest.fixture(scope="session")
def practice_river(make_once, srjpe_command):
    """The workspace that the guide "Your own river" ends with, made from the page; copy it before writing.

    It has one run, from July to March. Its export is in out/, and what the commands said in printed.txt.
    """
    if earlier := os.environ.get("SRJPE_PRACTICE_WORKSPACE"):
        return Workspace.find(earlier)
    guide = (Path(__file__).parents[1] / "docs" / "guides" / "own-river.md").read_text(encoding="utf-8")
    files = {"csv": "sites.csv", "yaml": "conf/base/parameters.yml"}

    def follow(folder):
        printed = []
        for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", guide, re.DOTALL | re.MULTILINE):
            if kind:
                with (folder / files[kind]).open("a", encoding="utf-8") as file:
                    file.write(block)
                continue
            for program, *words in map(str.split, block.splitlines()):
                if program == "cd":
                    folder /= words[0]
                    (folder / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", "utf-8")
                else:
                    assert program == "srjpe"
                    printed.append(srjpe_command(folder, *words))
        (folder / "printed.txt").write_text("\n".join(printed), encoding="utf-8")

    return Workspace.find(make_once("practice", follow).root / "creek")


@pytest.fixture(scope="session", autouse=True)
def _read_the_stack_quickly():
    """Kedro's settings library wants the callers' file names, and reads all their source to get them.

    That is unnoticed once in a command, but is a fifth of the time of tests that give many commands.
    """

    def stack():
        return traceback.StackSummary.extract(traceback.walk_stack(sys._getframe(1)), lookup_lines=False)

    with pytest.MonkeyPatch.context() as patch:
        for module in ("dynaconf.utils.files", "dynaconf.loaders.py_loader"):
            patch.setattr(f"{module}.inspect", SimpleNamespace(stack=stack), raising=False)
        yield


@pytest.fixture(autouse=True)
def _keep_to_one_core(request):
    """When test processes fill the machine, a slow test's threads and helpers only get in each other's way.

    The example's run, the quick tests and those marked `all_cores` still try the parallel code.
    """
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    crowded = 1 < len(cores) <= int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0))
    marks = {mark.name for mark in request.node.iter_markers()}
    if not crowded or "all_cores" in marks or not marks & {"slow", "real_data"}:
        yield
        return
    os.sched_setaffinity(0, {cores[int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) % len(cores)]})
    with threadpool_limits(1):
        yield
    os.sched_setaffinity(0, cores)


@pytest.fixture(autouse=True)
def _close_the_workspace(monkeypatch):
    """Otherwise later tests would find this one's own pipelines, and search its folder at every import."""
    monkeypatch.setattr(sys, "path", list(sys.path))  # Kedro adds the workspace to both
    monkeypatch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", ""))
    yield
    if module := sys.modules.get("srjpe.project.run.own_pipelines"):
        module._opened.clear()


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
