"""The Kedro-Viz graph, in headless Chromium."""

import json
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from srjpe.cli._pages import _FIRST_GRAPH
from srjpe.data.tables import TABLES

LAYERS = ["raw", "weekly", "field models", "abundance", "submodels", "forecast", "reporting"]
BOXES = {"data_engineering", "pcap", "abundance", "plad", "srjpe", "timing", "reporting"}


@pytest.mark.slow
def test_kedro_viz_builds_a_readable_graph(page, workspace_copy):
    from kedro_viz.api.rest.responses.metadata import MetadataAPIResponse, get_metadata_response
    from playwright.sync_api import expect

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
        if route.request.url == "http://viz.localhost/":
            return route.fulfill(body=_FIRST_GRAPH, content_type="text/html")
        file = build / (urlsplit(route.request.url).path.strip("/") or "index.html")
        return route.fulfill(path=file) if file.is_file() else route.fulfill(status=404)

    page.route("http://viz.localhost/**", serve)

    def drawn(count):
        """The labels, once the graph has that many boxes."""
        expect(page.locator(".pipeline-node")).to_have_count(count, timeout=120_000)
        return set(page.locator(".pipeline-node__text").all_text_contents())

    page.goto("http://viz.localhost/index.html")
    page.wait_for_selector(".pipeline-node", timeout=120_000)
    shown = set(page.locator(".pipeline-node__text").all_text_contents())
    assert {"catch", "pcap", "abundance", "plad", "srjpe", "jpe", "reporting", "report"} <= shown
    assert page.locator(".pipeline-node--task").count() == 0, "the pipelines should start collapsed"

    # Viz remembers that its status view opened every pipeline, and which steps were hidden.
    page.goto("http://viz.localhost/")
    assert drawn(len(BOXES)) == BOXES
    page.get_by_label("View your workflow").click()
    steps = sum(node["type"] == "task" for node in graph["nodes"])
    drawn(steps)
    for step in ("fit_weekly_abundance", "summarise_abundance", "learn_site_patterns"):
        row = page.locator(".node-list-tree-item-row", has_text=step).first
        row.hover()
        row.locator("label").click()
    drawn(steps - 3)
    page.goto("http://viz.localhost/")
    assert drawn(len(BOXES)) == BOXES
    assert not page.errors
