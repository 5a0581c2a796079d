"""The report and the Kedro-Viz build, in headless Chromium."""

import json
import subprocess
import sys
from dataclasses import fields, replace
from urllib.parse import urlsplit

import pandas as pd
import pytest

from srjpe.data.tables import TABLES
from srjpe.reporting.report import render_report

LAYERS = ["raw", "weekly", "field models", "abundance", "submodels", "forecast", "reporting"]


def test_the_report_opens_offline_with_the_answer_on_its_first_screen(page, results, tmp_path):
    (file := tmp_path / "report.html").write_bytes(results.path("report").read_bytes())
    page.goto(file.as_uri())
    assert not page.errors
    assert [url for url in page.requests if not url.startswith("data:")] == [file.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500 && image.alt)")
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    for media, width, height in (("screen", 1366, 660), ("screen", 380, 700), ("print", 720, 960)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": height})
        for part in (".simulated", "#how-many", "#rank", "#when", "#changed", "#left-out", "#cautions"):
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= height, (part, width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_site_named_script_is_shown_as_text(page, contents, tmp_path):
    name = '<script>alert(1)</script>"><img/src=x>{{1+1}}'
    tables = {field.name: getattr(contents, field.name) for field in fields(contents)}
    renamed = {
        key: table.drop(columns="log_draws", errors="ignore").replace(
            dict.fromkeys(["alder", "alder creek", "Alder Creek trap", "mean_flow"], name)
        )
        for key, table in tables.items()
        if isinstance(table, pd.DataFrame)
    }
    renamed["cautions"] = pd.DataFrame({"topic": [name], "tributary": name, "message": name})
    report = render_report(
        replace(contents, provenance=contents.provenance | {"data_warnings": [name]}, **renamed)
    )
    (file := tmp_path / "report.html").write_text(report, encoding="utf-8")
    page.goto(file.as_uri())
    assert f"Trap: {name}." in page.inner_text("main")
    assert name in page.inner_text("#summary") and name in page.inner_text("#cautions")
    assert page.locator("script, img").count() == 0
    assert not page.errors


@pytest.mark.slow
def test_kedro_viz_builds_a_readable_graph(page, workspace_copy):
    from kedro_viz.api.rest.responses.metadata import MetadataAPIResponse, get_metadata_response

    command = [sys.executable, "-m", "kedro", "viz", "build", "--include-previews"]
    subprocess.run(command, cwd=workspace_copy, check=True, capture_output=True)
    build = workspace_copy / "build"

    def read(path):
        return json.loads((build / "api" / path).read_text(encoding="utf-8"))

    for pipeline in (build / "api" / "pipelines").iterdir():
        assert read(f"pipelines/{pipeline.name}")["layers"], f"the layers of {pipeline.name} form a cycle"
    graph = read("main")
    assert [layer for layer in graph["layers"] if layer in LAYERS] == LAYERS
    assert {node["name"] for node in graph["nodes"] if node["type"] == "data" and not node["layer"]} <= set(
        TABLES
    )
    details = {
        node["name"]: read(f"nodes/{node['id']}")
        for node in graph["nodes"]
        if node["type"] in ("data", "task")
    }
    assert all('"""' in node["code"] for node in details.values() if "code" in node)
    assert "median" in details["jpe"]["preview"]["columns"]
    assert (
        details["forecast_figure"]["preview_type"] == "ImagePreview" and details["forecast_figure"]["preview"]
    )

    # Kedro-Viz 12 asks for this file and leaves it out of its build, so the server's answer stands in.
    metadata = MetadataAPIResponse.model_validate(get_metadata_response(), from_attributes=True)
    (build / "api" / "metadata").write_text(metadata.model_dump_json(), encoding="utf-8")

    def serve(route):
        file = build / (urlsplit(route.request.url).path.strip("/") or "index.html")
        return route.fulfill(path=file) if file.is_file() else route.fulfill(status=404)

    page.route("http://viz.localhost/**", serve)
    page.goto("http://viz.localhost/")
    page.wait_for_selector(".pipeline-node", timeout=120_000)
    shown = set(page.locator(".pipeline-node__text").all_text_contents())
    assert {"catch", "pcap", "abundance", "plad", "srjpe", "jpe", "reporting", "report"} <= shown
    assert page.locator(".pipeline-node--task").count() == 0, "the pipelines should start collapsed"
    assert not page.errors
