"""`srjpe download`, against a server on loopback."""

import hashlib
import re
import socket
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from srjpe.data import download, fetching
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
        } | self.server.files
        if isinstance(mishap, dict):
            self.send_response(429)
            for header in (mishap | {"Content-Length": "0"}).items():
                self.send_header(*header)
            return self.end_headers()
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
        server.asked, server.mishaps, server.files = [], [], {}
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


def test_a_server_that_asks_for_a_wait_gets_it(desk, server, monkeypatch):
    monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=(waits := []).append))
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=200), usegmt=True)
    server.mishaps = [{"Retry-After": "1800"}]
    assert "asks for a wait of 1,800 seconds" in desk.run("download").output
    assert (waits, len(server.asked)) == ([], 1)
    server.mishaps = [{"Retry-After": "7"}, {"Retry-After": soon}, {"Retry-After": "soon"}]
    assert desk.run("download").exit_code == 0
    assert waits == [7, pytest.approx(150, abs=50), 0]


def test_the_next_layout_of_the_public_data(desk, server, monkeypatch):
    weekly = (
        "year,week,stream,site_group,parameter,statistic,value\n2024,2,deer creek,deer creek,{},mean,{}\n"
    )
    adults = b"year,stream,data_type,count\n2020,deer creek,redd,5\n"
    server.files = {
        "/river/data/main/data/flow_data.csv": weekly.format("flow", 300).encode(),
        "/river/data/main/data/temperature_data.csv": weekly.format("temperature", 9).encode(),
        "/river/data/main/data/rst_model_years.csv": (
            b"stream,site,run_year,exclude\ndeer creek,deer creek,2015,TRUE\n"
            b"deer creek,deer creek,2016,FALSE\n"
        ),
        "/other/data/def456/annual_adult.csv": adults,
    }
    sources = [
        replace(SOURCE, path=f"data/{name}.csv")
        for name in ("environmental_data", "years_to_exclude_rst_data")
    ]
    sources.append(
        download.Source("other/data", "def456", "annual_adult.csv", hashlib.sha256(adults).hexdigest())
    )
    monkeypatch.setattr(download, "public_sources", lambda: [SOURCE, *sources])
    said = desk.run("download", "--ref", "main").output
    assert "other/data has nothing at main" in said
    assert sorted(desk.table("environment")["value"]) == [9, 300], said
    assert desk.table("excluded_trap_years")["run_year"].tolist() == [2015]
    assert desk.table("adults")["count"].tolist() == [5]

    sources.append(replace(SOURCE, path="data/recaptures.csv"))
    refused = desk.run("download", "--ref", "main")
    assert (refused.exit_code, "has no data/recaptures.csv at main" in refused.output) == (1, True)


def test_genetics_come_from_the_package_once_it_has_them(desk, server, monkeypatch, cases):
    pinned = b"sample_id,datetime_collected,fork_length_mm,final_run_designation\nOLD_1,2022-01-24,36,FALL\n"
    source = download.Source(
        "genes/edi", "def456", "genetic_identification_data.csv", hashlib.sha256(pinned).hexdigest()
    )
    monkeypatch.setattr(download, "public_sources", lambda: [SOURCE, source])
    server.files = {f"/genes/edi/def456/{source.path}": pinned}
    desk.run("download", "--ref", "main")
    assert desk.table("genetics")["sample_id"].tolist() == ["OLD_1"]
    name = "completed_genetic_samples.rda"
    server.files[f"/SRJPE/SRJPEdata/main/data/{name}"] = (cases / "r-columns" / name).read_bytes()
    said = desk.run("download", "--ref", "main").output
    assert desk.table("genetics")["sample_id"].tolist() == ["OLD_1", "NEW_1"], said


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
    own = {"sites", "user_covariates", "daily_flow", "gauges", "daily_temperature", "temperature_gauges"}
    assert names == sorted({table.source for table in TABLES.values()} - own)
    assert all(re.fullmatch("[0-9a-f]{104}", source.commit + source.sha256) for source in sources)
