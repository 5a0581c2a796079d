import io
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

COMMITS = {"0.1.0": "f43132f", "0.2.0": "435788c"}


@pytest.fixture
def source_of(tmp_path_factory):
    """Copies files of a released version out of the repository's history, and returns their folder."""

    def copy(version, *paths):
        command, root = (
            ["git", "archive", "--format=zip", COMMITS[version], *paths],
            Path(__file__).parents[2],
        )
        archive = subprocess.run(command, cwd=root, capture_output=True) if shutil.which("git") else None
        if archive is None or archive.returncode:
            pytest.skip("needs git and the repository's history")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder := tmp_path_factory.mktemp("source"))
        return folder

    return copy
