"""A throwaway PostgreSQL server on loopback, for the tests of `srjpe import --dataset`.

python .ci/postgres.py COMMAND...   runs a command with the server's address in SRJPE_TEST_POSTGRES
"""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

VARIABLE = "SRJPE_TEST_POSTGRES"
_AS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def _programs() -> Path | None:
    """Debian keeps the server's programs off the PATH."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    return Path(found[-1]).parent if found else None


def _install() -> None:
    if shutil.which("apt-get") and _AS_ROOT:
        quiet = {"env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, "stdout": subprocess.DEVNULL}
        subprocess.run(["apt-get", "update"], **quiet)
        subprocess.run(["apt-get", "install", "-y", "--no-install-recommends", "postgresql"], **quiet)


@contextmanager
def postgres() -> Iterator[dict[str, str]]:
    """Yields the environment variable that names the server, or none if it cannot be installed."""
    if not _programs():
        _install()
    if not (programs := _programs()):
        print("No PostgreSQL: the tests that need it will be skipped.")
        yield {}
        return
    user = "postgres" if _AS_ROOT else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:

        def call(program: str, *arguments: str) -> None:
            command = [str(programs / program), "-D", str(Path(folder, "data")), *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        password = secrets.token_hex(12)
        Path(folder, "password").write_text(password, encoding="utf-8")
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)
        call(
            "initdb",
            "-U",
            "srjpe",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--locale=C",
            "-N",
        )
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        with Path(folder, "data", "postgresql.conf").open("a", encoding="utf-8") as conf:
            conf.write(f"listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\n")
        call("pg_ctl", "--log", "log", "--wait", "start")
        try:
            yield {VARIABLE: f"postgresql+psycopg://srjpe:{password}@127.0.0.1:{port}/postgres"}
        finally:
            call("pg_ctl", "--mode", "immediate", "stop")


if __name__ == "__main__":
    with postgres() as variables:
        status = subprocess.run(sys.argv[1:], env=os.environ | variables).returncode
    sys.exit(status)
