"""The guide to a season, command for command, on the example's records. Its 2027 is the example's 2026."""

import contextlib
import json
import re
import shlex
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from click.testing import CliRunner
from rehearsal import as_they_stood, files_in, write_arrivals

from srjpe import Results, Workspace
from srjpe.cli.main import main
from srjpe.data.conforming import conform
from srjpe.project.example import store_example
from srjpe.project.run.records import RunLog

pytestmark = pytest.mark.slow
GUIDE = (
    (Path(__file__).parents[2] / "docs/guides/season.md").read_text(encoding="utf-8").replace("2027", "2026")
)
TRAPS = ("catch", "trap_visits", "releases", "recaptures")


def blocks(heading, language=""):
    section = GUIDE.partition(f"\n## {heading}")[2].partition("\n## ")[0]
    return [text for kind, text in re.findall(r"```(\w*)\n(.*?)```", section, re.DOTALL) if kind == language]


class Gauge(BaseHTTPRequestHandler):
    """Answers as CDEC does, with steady values from August up to the server's `today`."""

    def do_GET(self):
        asked = dict(parse_qsl(urlsplit(self.path).query))
        value, units = ("57", "DEG F") if asked["SensorNums"] == "25" else ("120", "CFS")
        rows = [
            f"ALD,H,{asked['SensorNums']},X,{hour:%Y%m%d %H%M},,{value}, ,{units}\n"
            for hour in pd.date_range("2025-08-01", self.server.today, freq="h")
            if asked["Start"] <= f"{hour:%Y-%m-%d}" <= asked["End"]
        ]
        heading = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
        self.send_response(200)
        self.end_headers()
        self.wfile.write("".join([heading, *rows]).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def gauge(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Gauge) as server:
        clock = type("Clock", (date,), {"today": staticmethod(lambda: date.fromisoformat(server.today))})
        monkeypatch.setattr("srjpe.project.intake.downloading.date", clock)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_guide_takes_a_season_from_refit_to_defence(tmp_path, gauge):
    workspace = Workspace.create(root := tmp_path / "forecast")
    store_example(example := Workspace.create(tmp_path / "example").example_store())
    tables = {name: example.load(name, example.latest()) for name in example.latest().tables}
    for name in TRAPS:  # the traps stop early, on May 6
        day = tables[name].filter(regex="^date|stop_date").iloc[:, 0]
        tables[name] = tables[name][~day.between("2025-05-07", "2025-11-04")]
    tables["adults"] = tables["adults"].query("not (stream == 'cedar creek' and year == 2025)")
    tables["spawner_covariates"] = tables["spawner_covariates"].query("year < 2025")
    station = pd.DataFrame({"site": ["alder"], "agency": "CDEC", "station": "ALD", "duration": "H"})
    gauges = {"gauges": station.assign(sensor=20), "temperature_gauges": station.assign(sensor=25)}
    gauges = {name: conform(name, table) for name, table in gauges.items()}
    past = as_they_stood(tables, "2025-10-01") | as_they_stood(
        {name: tables[name] for name in TRAPS}, "2025-04-01"
    )
    workspace.raw_store().commit(past | gauges, "past years", [])
    here = f"http://127.0.0.1:{gauge.server_port}"
    local = {
        "intake": {"download": {"url": here, "usgs_url": here, "cdec_url": here}},
        "tracking": {"enabled": False},
    }
    (root / "conf/local/parameters.yml").write_text(json.dumps(local), encoding="utf-8")

    def follow(heading):
        said = ""
        for line in "".join(blocks(heading)).splitlines():
            with contextlib.chdir(root):
                result = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
            assert result.exit_code == 0, (line, result.output)
            said += result.output
        assert said
        return said

    def notes():
        evidence = Results(root).load("evidence").query("scenario == '2026'")
        return evidence[evidence["as_of"] == evidence["as_of"].max()].set_index("tributary")["note"]

    def degree_days():
        covariates = Results(root).load("covariates").set_index(["tributary", "run_year", "name"])
        return covariates.loc["alder creek", 2026, "gdd_spawn"]

    write_arrivals(tables, TRAPS, "2025-04-01", "2025-10-01", root / "last_season")
    follow("After the traps stop")
    assert set(Results(root).load("broods").query("run_year == 2025")["left_out"]) == {""}
    assert "Approved by modeller: rearing" in follow("By November")
    (root / "conf/base/parameters.yml").write_text(*blocks("By November", "yaml"), encoding="utf-8")

    gauge.today = "2025-12-05"
    write_arrivals(tables, ["adults"], "2025-10-01", gauge.today, root / "spawners")
    said = follow("December")
    assert "from the spawners alone" in said and said.endswith("No full refit is due.\n")
    assert "no spawner count" in notes()["cedar creek"] and "no spawner count" not in notes()["alder creek"]
    assert "part-finished" in degree_days()["note"] and pd.isna(degree_days()["value"])

    issued = {}
    for after, gauge.today, month in (
        ("2025-10-01", "2026-01-10", "January"),
        ("2026-01-10", "2026-02-07", "February"),
    ):
        if (root / "exports").exists():
            (root / "exports").rename(root / "earlier")
        write_arrivals(tables, [*TRAPS, "environment", "genetics"], after, gauge.today, root / "exports")
        assert follow("Every two weeks").endswith("No full refit is due.\n")
        issued[month] = follow(month)
    assert degree_days()["value"] == pytest.approx(153 * (57 - 32) / 1.8, rel=1e-3)
    assert "Approved by reviewer" in issued["January"] and "- the catch: " in issued["February"]

    assert "Reproduced: all" in follow("A year later")
    assert files_in(root / "as_issued") == files_in(root / "for_review")
    assert not (root / "as_issued/OUT_OF_DATE.txt").exists()
    log = RunLog(root)
    assert [log.get(id).pipelines for id in log.ids()].count(["__default__"]) == 1

    with contextlib.chdir(root):  # a run in season needs no new approval, and keeps the date
        result = CliRunner().invoke(main, ["run", "--to-outputs", "season_pcap"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    results = Results(root)
    assert results.load("season_dates")["as_of"].max() == "2026-02-07" and not results.load(
        "pcap_before_season"
    )
    assert 2026 not in results.load("season_pcap")["tributaries"].info["run_years"]
