"""`srjpe download --flows` and `--temperatures`, against stand-ins for USGS and CDEC on loopback."""

import json
import os
import ssl
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address
from urllib.parse import parse_qsl, urlencode, urlsplit

import pandas as pd
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from srjpe.data.conforming import conform, default_table
from srjpe.data.gauge_services import Request, _temperatures_due, fetch_flow, requests_due
from srjpe.data.intake.settings import DownloadSettings, Limits
from srjpe.errors import SrjpeError

DAYS = [date.today() - timedelta(days=ago) for ago in range(9, 3, -1)]
PAGE = 4
FIELDS = [
    "monitoring_location_id",
    "parameter_code",
    "statistic_id",
    "time",
    "value",
    "unit_of_measure",
    "approval_status",
]
CDEC = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"


class Services(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        station = query.get("Stations") or query.get("monitoring_location_id", "").removeprefix("USGS-")
        self.server.asked.append((station, query))
        if mishaps := self.server.mishaps.get(station):
            return self.reply(*mishaps.pop(0))
        if url.path == "/cdec":
            return self.reply(200, CDEC + self.server.cdec.get(station, ""))
        if url.path.endswith("/schema"):
            return self.reply(200, json.dumps({"properties": {name: {} for name in FIELDS}}))
        start, offset = date.fromisoformat(query["time"][:10]), int(query.get("offset", 0))
        days = [day for day in self.server.usgs.get(station, []) if day[0] >= start]
        rows = [
            (f"USGS-{station}", "00060", "00003", str(day), flow, "ft^3/s", state)
            for day, flow, state in days
        ]
        if query["parameter_code"] == "00010":
            rows = [
                (f"USGS-{station}", "00010", statistic, str(day), degrees, "degC", "Provisional")
                for day, statistic, degrees in self.server.degrees
            ]
        features = [
            {
                "id": f"{station}{row[2]}{row[3]}{row[4]}",
                "geometry": None,
                "properties": dict(zip(FIELDS, row, strict=True)),
            }
            for row in rows[offset : offset + PAGE]
        ]
        more = f"http://127.0.0.1:{self.server.server_port}{url.path}?" + urlencode(
            query | {"offset": offset + PAGE}
        )
        links = [{"rel": "next", "href": more}] if len(rows) > offset + PAGE else []
        self.reply(200, json.dumps({"features": features, "numberReturned": len(features), "links": links}))

    def reply(self, status, text, wait=None):
        self.send_response(status)
        if wait is not None:
            self.send_header("Retry-After", str(wait))
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def services(desk, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Services) as server:
        server.asked, server.mishaps, server.usgs, server.cdec = [], {}, {}, {}
        server.degrees = []
        here = f"http://127.0.0.1:{server.server_port}"
        settings = {
            "url": here,
            "usgs_url": here,
            "cdec_url": f"{here}/cdec",
            "wait_seconds": 0,
            "attempts": 2,
        }
        conf = json.dumps({"intake": {"download": settings}})
        (desk.workspace.root / "conf/local/parameters.yml").write_text(conf, encoding="utf-8")
        sites = default_table("sites").query("site in ('deer creek', 'eye riffle', 'lower feather river')")
        desk.workspace.raw_store().commit({"sites": sites}, "three sites", [])
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def flows(desk, site, column="flow_cfs"):
    return desk.table("daily_flow").query("site == @site").sort_values("date")[column].tolist()


def provisional(*values):
    return [(day, value and str(value), "Provisional") for day, value in zip(DAYS, values, strict=False)]


def test_pages_gaps_sums_and_revisions(desk, services):
    services.usgs = {"11383500": provisional(100, 110, None, 130, 140, 150), "11406930": provisional(90, 95)}
    services.cdec = {
        "TFB": "".join(
            f"TFB,D,41,M FLOW,{day:%Y%m%d} 0000,,{flow}, ,CFS\n"
            for day, flow in zip(DAYS, (600, "---", 620), strict=False)
        ),
        "FSB": "".join(
            f"FSB,H,20,FLOW,{DAYS[0]:%Y%m%d} {hour:02}00,,{3000 + hour}, ,CFS\n" for hour in range(24)
        ),
    }
    services.mishaps = {"11383500": [(429, "{}", 0)], "FSB": [(429, "", 0)]}
    result = desk.run("download", "--flows")
    assert result.exit_code == 0, result.output
    assert "USGS 11407000 has no flow from" in result.output
    assert flows(desk, "deer creek") == [100, 110, 130, 140, 150]
    assert flows(desk, "eye riffle") == [690]  # the one day on which both parts are known
    assert flows(desk, "lower feather river") == [3011.5]
    assert "Nothing changed" in desk.run("download", "--flows").output
    assert dict(services.asked)["11383500"]["time"].startswith(str(DAYS[-1] - timedelta(days=60)))

    services.usgs["11383500"] = [(DAYS[0], "105", "Approved"), (DAYS[1], None, "Provisional")]
    desk.run("download", "--flows")
    assert flows(desk, "deer creek") == [105, 110, 130, 140, 150]
    assert flows(desk, "deer creek", "provisional") == [False, True, True, True, True]


def test_gauges_with_nothing_to_tell(desk, services):
    result = desk.run("download", "--flows", "--since", DAYS[0])
    assert (result.exit_code, len(desk.versions())) == (0, 1)
    assert dict(services.asked)["FSB"]["Start"] == str(DAYS[0])


@pytest.mark.parametrize(
    ("station", "mishap", "said"),
    [
        ("11407000", (429, "{}", 3600), "API_USGS_PAT"),
        ("11407000", (200, "<html>Sign in</html>"), "USGS gave no table"),
        ("FSB", (200, "<html>Down for maintenance</html>"), "not a table of readings"),
    ],
)
def test_one_gauges_failure_is_named_and_the_others_are_stored(station, mishap, said, desk, services):
    services.usgs, services.mishaps = {"11383500": provisional(100)}, {station: [mishap] * 2}
    result = desk.run("download", "--flows")
    assert (result.exit_code, flows(desk, "deer creek")) == (1, [100])
    assert said in result.output
    assert station in result.output.splitlines()[-1]


def test_gauges_with_two_series_are_named_and_the_others_are_stored(desk, services):
    twice = provisional(100) + provisional(7)
    services.usgs = {"11383500": twice, "11407000": twice, "11406930": provisional(90)}
    services.cdec = {"TFB": f"TFB,D,41,M FLOW,{DAYS[0]:%Y%m%d} 0000,,600, ,CFS\n"}
    result = desk.run("download", "--flows")
    assert (result.exit_code, flows(desk, "deer creek"), flows(desk, "eye riffle")) == (1, [], [690])
    assert result.output.count("keep the rows of the right time_series_id") == 2


def self_signed(path):
    """Writes a key and a certificate for loopback."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return str(path)


@pytest.mark.parametrize(
    "trusted",
    [
        {"REQUESTS_CA_BUNDLE": "proxy"},
        {"REQUESTS_CA_BUNDLE": "proxy", "SSL_CERT_FILE": "other"},
        {"REQUESTS_CA_BUNDLE": "other", "SSL_CERT_FILE": "proxy"},
        {"REQUESTS_CA_BUNDLE": "other"},
    ],
)
def test_usgs_is_asked_with_the_certificates_of_the_other_downloads(trusted, tmp_path, monkeypatch):
    files = {name: self_signed(tmp_path / f"{name}.pem") for name in ("proxy", "other")}
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    for variable, name in trusted.items():
        monkeypatch.setenv(variable, files[name])
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files["proxy"])
    with HTTPServer(("127.0.0.1", 0), Services) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.asked, server.mishaps, server.usgs = [], {}, {"11383500": provisional(100)}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        settings = DownloadSettings(usgs_url=f"https://127.0.0.1:{server.server_port}", attempts=1)
        asked = Request("USGS", "11383500", DAYS[0]), date.today(), tmp_path, settings, Limits()
        try:
            if "proxy" in trusted.values():
                assert pd.read_csv(fetch_flow(*asked))["value"].tolist() == [100]
            else:
                with pytest.raises(SrjpeError, match=r"not trusted.*REQUESTS_CA_BUNDLE"):
                    fetch_flow(*asked)
        finally:
            server.shutdown()
    assert os.environ.get("SSL_CERT_FILE") == files.get(trusted.get("SSL_CERT_FILE"))


def test_where_each_gauge_starts():
    weekly = {"stream": "mill creek", "site_group": "mill creek", "parameter": "flow", "statistic": "mean"}
    daily = {"date": ["2025-03-01", "2025-12-31"], "site": "deer creek", "gauge": "USGS 11383500"}
    tables = {name: default_table(name) for name in ("gauges", "sites")} | {
        "daily_flow": conform("daily_flow", pd.DataFrame(daily).assign(flow_cfs=1, provisional=True)),
        "environment": conform("environment", pd.DataFrame([weekly]).assign(year=2025, week=3, value=1)),
        "catch": conform(
            "catch", pd.DataFrame({"date": ["2020-01-08"], "stream": "a", "site": "live oak", "count": 1})
        ),
    }
    starts = {request.station: str(request.start) for request in requests_due(tables, date(2026, 1, 10), 10)}
    assert starts["11383500"] == "2025-03-01"  # still provisional
    assert starts["11381500"] == "2025-01-01"  # before the last weekly flow, and at the start of a week
    assert (starts["11407000"], starts["TFB"]) == ("2020-01-01", "2023-10-01")


def readings(station, day, values):
    return "".join(
        f"{station},H,25,TEMP W,{day:%Y%m%d} {hour:02}00,,{value}, ,DEG F\n"
        for hour, value in enumerate(values)
    )


def test_temperatures_in_fahrenheit_by_the_hour_and_with_gaps(desk, services):
    sites = default_table("sites").query("site in ('deer creek', 'okie dam', 'eye riffle', 'ucc')")
    desk.workspace.raw_store().commit({"sites": sites}, "four sites", [])
    services.cdec["DCV"] = (
        readings("DCV", DAYS[0], [50] * 12 + [59] * 12)
        + readings("DCV", DAYS[1], ["---", -9999] + [50] * 11 + [68] * 11)
        + readings("DCV", DAYS[2], ["---"] * 24)
        + readings("DCV", DAYS[3], [41] * 13)
    )
    services.degrees = [(DAYS[0], "00001", "14"), (DAYS[0], "00002", "10"), (DAYS[0], "00003", "11.5")]
    services.degrees += [(DAYS[1], "00001", "15"), (DAYS[1], "00002", "10"), (DAYS[1], "00003", None)]
    services.mishaps = {"FRA": [(200, "<html>Down for maintenance</html>")]}

    def stored():
        return desk.table("daily_temperature")[["site", "temperature_c", "max_c"]].to_numpy().tolist()

    result = desk.run("download", "--temperatures")
    assert (result.exit_code, "No temperature came from CDEC FRA" in result.output) == (1, True)
    first = [["deer creek", 12.5, 15], ["deer creek", 15, 20], ["okie dam", 11.5, 14], ["okie dam", 12.5, 15]]
    assert sorted(stored()) == first
    asked = dict(services.asked)
    assert (asked.keys(), asked["DCV"]["SensorNums"]) == ({"DCV", "FRA", "11390000"}, "25")

    services.usgs["11390000"], services.cdec["DCV"] = provisional(90), readings("DCV", DAYS[0], [50] * 24)
    assert desk.run("download", "--flows", "--temperatures").exit_code == 0
    assert (sorted(stored()), flows(desk, "okie dam")) == ([["deer creek", 10, 10], *first[1:]], [90])
    desk.run("undo")
    assert (sorted(stored()), flows(desk, "okie dam")) == (first, [])


def test_temperatures_are_asked_for_from_the_spring_before_the_brood():
    days = {"date": ["2026-02-26", "2026-12-20", "2026-12-20"], "site": ["deer creek"] * 2 + ["mill creek"]}
    tables = {
        "temperature_gauges": default_table("temperature_gauges"),
        "daily_temperature": conform("daily_temperature", pd.DataFrame(days).assign(temperature_c=9)),
    }
    starts = {one.station: str(one.start) for one in _temperatures_due(tables, date(2027, 1, 10), 10)}
    assert (starts["DCV"], starts["MLM"], starts["YR7"]) == ("2026-12-10", "2026-02-26", "2026-02-26")
