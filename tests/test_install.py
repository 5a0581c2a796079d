"""srjpe installed outside the checkout. Its dependencies are borrowed from the environment under test."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git clone"),
]


def call(folder, *command):
    plain = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    options = {"capture_output": True, "encoding": "utf-8", "errors": "replace"}
    done = subprocess.run(list(map(str, command)), cwd=folder, env=plain, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """Installs into a new environment. Gives its `srjpe` command and its package folder."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", vars={"base": str(folder), "platbase": str(folder)})
    python = shutil.which("python", path=paths["scripts"])
    call(folder, sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    # A folder named in a .pth file has its own .pth files ignored, and so the editable srjpe stays hidden.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    package = Path(call(folder, python, "-c", "import srjpe; print(srjpe.__file__)").strip()).parent
    assert package.resolve().is_relative_to(folder.resolve())
    return shutil.which("srjpe", path=paths["scripts"]), package


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new repository of the checkout's files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in call(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / name, folder / name)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*settings, "commit", "-m", "Copy"]):
        call(folder, "git", *command)
    return folder


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", repository)
    return install(next(folder.glob("srjpe-*-py3-none-any.whl")), folder / "env")


def test_the_wheel_and_a_git_url_install_every_file_and_run(repository, from_wheel, tmp_path):
    expected = contents(ROOT / "src" / "srjpe")
    expected |= {f"conf/base/{name}": content for name, content in contents(ROOT / "conf" / "base").items()}
    assert {".py", ".stan", ".yml", ".csv", ".toml"} < {Path(name).suffix for name in expected}
    srjpe, package = install(f"git+{repository.as_uri()}", tmp_path / "env")
    for installed in (from_wheel[1], package):
        found = contents(installed)
        assert found.keys() == expected.keys()
        assert [name for name in found if found[name].splitlines() != expected[name].splitlines()] == []

    call(tmp_path, srjpe, "init", "ws")
    call(tmp_path / "ws", srjpe, "run", "--pipelines", "data_engineering")
    call(tmp_path / "ws", srjpe, "export", "out")
    assert pd.read_csv(tmp_path / "ws" / "out" / "weekly_catch.csv")["count"].sum() > 0


def test_the_wheel_runs_the_example(from_wheel, tmp_path):
    srjpe, workspace = from_wheel[0], tmp_path / "my river"
    call(tmp_path, srjpe, "init", workspace)
    call(workspace, srjpe, "run")
    call(workspace, srjpe, "export", "out")
    assert pd.read_csv(workspace / "out" / "jpe.csv")["median"].max() > 0
    assert pd.read_csv(workspace / "out" / "fits.csv")["passed"].all()
    assert "Delta" in (workspace / "out" / "report.html").read_text(encoding="utf-8")
