"""The report, in headless Chromium."""

from dataclasses import fields, replace

import pandas as pd

from srjpe.reporting.report import render_report


def test_the_report_opens_offline_with_the_answer_on_its_first_screen(page, results, tmp_path):
    (file := tmp_path / "report.html").write_bytes(results.path("report").read_bytes())
    page.goto(file.as_uri())
    assert not page.errors
    assert [url for url in page.requests if not url.startswith("data:")] == [file.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500 && image.alt)")
    within = "[...document.links].filter(link => !link.pathname.endsWith('/explorer.html'))"
    assert page.evaluate(f"{within}.every(link => document.querySelector(link.hash))")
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
