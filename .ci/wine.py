"""Runs srjpe on Windows Python 3.11 under Wine: an import, a Stan fit and an export, in an awkward folder.

    python .ci/wine.py                   # in a temporary folder; says so and succeeds if it cannot install
    python .ci/wine.py --keep DIR        # keeps the installation in DIR, for another run
    python .ci/wine.py --keep DIR -- -m pytest tests/project     # any other arguments of Python

It needs x86-64 Linux with micromamba and GNU ld, and either Wine or root on Debian. Wine shows Windows paths,
encodings and wheels at work, but it is not Windows.
"""

import argparse
import csv
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SITE = "cañada"
_FORWARDER = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
"""Wine 8 lacks this library, which every extension written in Rust needs."""


class Wine:
    """A Windows Python with srjpe's dependencies, in one folder. It runs the checkout's source."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.home = folder, folder / "python"
        self.settings = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        self.settings |= {"WINEPREFIX": str(folder / "prefix"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
        self.settings["WINEDLLOVERRIDES"] = "ucrtbase=n,b;winedbg.exe=d"  # NumPy needs Microsoft's C runtime

    def _quietly(self, *command: object) -> None:
        subprocess.run(list(map(str, command)), cwd=ROOT, env=self.settings, check=True, capture_output=True)

    def _install_wine(self) -> None:
        if not shutil.which("wine"):
            self.settings["DEBIAN_FRONTEND"] = "noninteractive"
            self._quietly("apt-get", "update")
            self._quietly("apt-get", "install", "-y", "--no-install-recommends", "wine", "wine64")
        self._quietly("wineboot", "-i")
        self._quietly("wine", "winecfg", "-v", "win10")

    def _install_python(self) -> None:
        create = ["micromamba", "create", "-y", "-p", self.home, "--platform", "win-64", "-c", "conda-forge"]
        self._quietly(*create, "python=3.11")
        (definition := self.folder / "forwarder.def").write_text(_FORWARDER, encoding="ascii")
        library = self.home / "bcryptprimitives.dll"
        self._quietly("ld", "-m", "i386pep", "--shared", "-e", "0", "-o", library, definition)
        venv.create(tools := self.folder / "uv", with_pip=True)  # pip cannot choose for another system
        self._quietly(tools / "bin/pip", "install", "uv")
        packages = self.home / "Lib/site-packages"
        self._quietly(
            *(
                tools / "bin/uv",
                "pip",
                "install",
                "--system-certs",
                "--target",
                packages,
                "--only-binary=:all:",
            ),
            *("--python", tools / "bin/python", "--python-version=3.11"),
            *("--python-platform=x86_64-pc-windows-msvc", "-c", "constraints.txt", "-r", "pyproject.toml"),
        )

    def install(self) -> None:
        if not (done := self.folder / "installed").exists():
            with ThreadPoolExecutor() as pool:
                for job in [pool.submit(self._install_wine), pool.submit(self._install_python)]:
                    job.result()
            done.touch()
        source = "Z:" + str(ROOT / "src").replace("/", "\\")
        (self.home / "Lib/site-packages/srjpe.pth").write_text(source, encoding="cp1252")

    def python(self, folder: Path, *arguments: str) -> None:
        """Runs Python, and stops if it fails. Under Wine, it can write only to a pipe."""
        print("+ python", *arguments, flush=True)
        command = ["wine", str(self.home / "python.exe"), *arguments]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=folder, env=self.settings, **pipes) as process:
            for line in process.stdout:
                print(line.decode("cp1252", "replace").rstrip(), flush=True)
        if process.returncode:
            sys.exit(process.returncode)


def short_run() -> None:
    """What runs on the Windows side, in one process, since each start takes long."""
    import numpy as np

    import srjpe
    from srjpe.cli.main import main
    from srjpe.models.example import simulate_example

    def do(*arguments: str) -> None:
        main(arguments, standalone_mode=False)

    assert sys.platform == "win32"
    do("init", "río abajo")
    os.chdir(root := Path("río abajo").resolve())
    Path("conf/local/parameters.yml").write_text("tracking: {enabled: false}  # así", encoding="utf-8")
    (files := root / "datos de campo").mkdir()
    tables = simulate_example()[0]
    for name in ("sites", "catch", "trap_visits", "releases", "recaptures", "environment", "site_lookup"):
        tables[name].replace("alder", SITE).to_csv(files / f"{name}.csv", index=False, encoding="cp1252")
    do("import", files.name)
    do("run", "--pipelines", "data_engineering,pcap", "--params", "method=cut")  # which is fitted in Stan
    do("export", "año 1")
    results = srjpe.Results()
    assert results.path("weekly_catch").relative_to(root).parts[:2] == ("data", "02_weekly")
    assert not Path(results.run.datasets["weekly_catch"].path).is_absolute()
    assert set(results.fit_table()["engine"]) == {"stanli"}
    assert np.isfinite(results.fit_table()["max_rhat"]).all()
    table = root / "año 1/weekly_catch.csv"
    before = {file: file.read_bytes() for file in table.parent.iterdir()}
    with table.open(encoding="utf-8") as held:  # as Excel holds it
        assert SITE in {row["site"] for row in csv.DictReader(held)}
        try:
            do("export", "año 1")
        except Exception as error:
            assert "weekly_catch.csv cannot be replaced" in str(error), error
        else:
            raise AssertionError("An open file was replaced.")
    assert {file: file.read_bytes() for file in table.parent.iterdir()} == before
    assert not srjpe.run(root, ["pcap"], {"method": "cut"}).run.seconds, (
        "Nothing changed, but a step ran again."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="DIR")
    parser.add_argument("arguments", nargs="*")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        wine = Wine((options.keep or Path(scratch)).resolve())
        try:
            if (sys.platform, platform.machine()) != ("linux", "x86_64"):
                raise OSError("this is not x86-64 Linux")
            wine.folder.mkdir(parents=True, exist_ok=True)
            wine.install()
        except (OSError, subprocess.CalledProcessError) as error:
            details = (getattr(error, "stderr", None) or b"").decode(errors="replace")[-1000:]
            if "No solution found" in details:
                sys.exit(f"A dependency has no wheel for Windows:\n{details}")
            print(f"SKIPPED the run under Wine, which could not be installed: {error}\n{details}")
            return
        if options.arguments:
            wine.python(ROOT, *options.arguments)
        else:
            wine.python(Path(scratch), "-P", f"Z:{Path(__file__).resolve()}", "--windows-side")
            print("The run under Wine passed.")


if __name__ == "__main__":
    short_run() if sys.argv[1:] == ["--windows-side"] else main()
