"""The Python examples in the manual of version 0.1.0 still run, which needs its return values as well."""

import contextlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASE = "f43132f"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["from-r", "guides/reviewers", "models/abundance", "models/pcap", "models/plad"]
)
def test_a_released_example_runs(page, example_workspace, tmp_path):
    command = ["git", "show", f"{RELEASE}:docs/{page}.md"]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True) if shutil.which("git") else None
    if shown is None or shown.returncode:
        pytest.skip("needs git and the repository's history")
    (code,) = re.findall(r"```python\n(.*?)```", shown.stdout.decode(), re.S)
    code = re.sub(r'Results\(("ws")?\)', "Results(workspace)", code).replace('"ubc"', '"alder"')
    with contextlib.chdir(tmp_path):
        exec(code, {"workspace": example_workspace.root})
