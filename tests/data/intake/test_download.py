"""`srjpe download`, against a server on loopback."""

import hashlib
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from srjpe.data import download
from srjpe.data.tables import TABLES

PINNED = b"date,site,count\n2024-01-02,ubc,7\n"
SOURCE = download.Source("river/data", "abc123", "data/rst_catch.csv", hashlib.sha256(PINNED).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        mishap = self.server.mishaps.pop(0) if self.server.mishaps else None
        files = {
            "/river/data/abc123/data/rst_catch.csv": PINNED,
            "/river/data/main/data/rst_catch.csv": PINNED.replace(b"7", b"9"),
        }
        body = b"<html>Sign in</html>" if mishap == "altered" else files.get(self.path, b"")
        self.send_response(503 if mishap == "busy" else 200 if body else 404)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:-3] if mishap == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def point_at(desk, monkeypatch):
    monkeypatch.setattr(download, "public_sources", lambda: [SOURCE])
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def point_at(port):
        conf = (
            f"intake: {{download: {{url: 'http://127.0.0.1:{port}', wait_seconds: 0, timeout_seconds: 1}}}}"
        )
        (desk.workspace.root / "conf/local/parameters.yml").write_text(conf, encoding="utf-8")

    return point_at


@pytest.fixture
def server(point_at):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.mishaps = [], []
        point_at(server.server_port)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_it_retries_checks_imports_and_fetches_only_once(desk, server):
    server.mishaps = ["busy", "cut", "altered"]
    assert desk.run("download").exit_code == 0
    assert desk.table("catch")["count"].tolist() == [7]
    assert "Nothing changed" in desk.run("download").output
    assert len(server.asked) == 4


def test_a_wrong_checksum_imports_nothing(desk, server):
    server.mishaps = ["altered"] * 4
    result = desk.run("download")
    assert (result.exit_code, desk.versions()) == (1, [])
    assert "checksum" in result.output
    assert list((desk.workspace.root / "data/downloads/pinned").iterdir()) == []


def test_another_ref(desk, server):
    server.mishaps = ["cut"]
    assert desk.run("download", "--ref", "main").exit_code == 0
    assert desk.table("catch")["count"].tolist() == [9]
    assert "answered 404. Check --ref" in desk.run("download", "--ref", "mian").output
    assert "not the name of a branch" in desk.run("download", "--ref", "the latest").output
    assert len(server.asked) == 3


def test_offline(desk, point_at):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        point_at(silent.getsockname()[1])
        result = desk.run("download")
    assert result.exit_code == 1
    assert "you may be offline" in result.output
    assert "srjpe import FOLDER" in result.output


def test_the_shipped_list_has_a_pinned_file_for_every_public_table():
    sources = download.public_sources()
    names = sorted(source.path.rpartition("/")[2].partition(".")[0] for source in sources)
    assert names == sorted({table.source for table in TABLES.values()} - {"sites", "user_covariates"})
    assert all(re.fullmatch("[0-9a-f]{104}", source.commit + source.sha256) for source in sources)
