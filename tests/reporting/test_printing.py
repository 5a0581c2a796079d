"""The report, printed by Chromium with its default settings and read back from the PDF."""

import io
import unicodedata
from collections import Counter
from dataclasses import fields, replace

import pandas as pd
import pytest
from PIL import Image

from srjpe.models.forecast._loss_limits import LossLimits, limits_table
from srjpe.reporting.report import render_report

pdfplumber = pytest.importorskip("pdfplumber")

NAME = "Northforkofthelittlealdercreekbelowtheolddiversiondamandweir"
NOTE = f"The trap at {NAME} was pulled for high water, and the crew could not reach it for some weeks. " * 3
MARGIN = 28
"""Points at each edge that a printer may not reach: 10 mm."""
SMALLEST_TYPE = 6.5
"""Points. Chromium shrinks every page when anything is too wide, which this would show."""
TABLES = """[...document.querySelectorAll("table")].map(
    table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent).join("")))"""
PROSE = """[...document.querySelectorAll("h1, h2, h3, p, li, summary, figcaption")]
    .filter(part => !part.closest("#answer, nav")).map(part => part.textContent)"""


def letters(text):
    """Text without its spaces and ligatures, so that it does not matter where a line broke."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def on_paper(part, sheet):
    across = part["x0"] >= MARGIN and part["x1"] <= sheet.width - MARGIN
    return across and part["top"] >= MARGIN and part["bottom"] <= sheet.height - MARGIN


@pytest.fixture
def fullest(results, contents):
    """A report with every optional table, long names and notes, millions of fish, and a very tall figure."""
    stated = LossLimits(shares={NAME: "1%"}, numbers={NAME: 123456789012})
    limits = limits_table(contents.jpe, results.load("jpe_draws"), stated)
    jpe = contents.jpe.assign(note=NOTE, passed=contents.jpe["tributary"] != "birch creek")
    for column in ("median", "q10", "q90", "q025", "q975"):
        jpe[column] *= 100
    scores = {"as_of": "12-28", "estimator": "integrated", "site": "alder", "tributary": "alder creek"}
    scores |= {"check": "each year", "block": "peak", "passed": False, "n": range(100, 160)}
    scores |= dict.fromkeys(["crps", "crps_ratio", "rmse", "rmse_ratio", "bias", "mean_error_days"], 0.43)
    scores = pd.DataFrame(scores | {"coverage80": 0.79, "coverage95": 0.94})
    scored = ("hindcast_patchy_scores", "adult_scores", "hidden_weeks_scores", "arrival_scores")
    rivals = contents.model_comparison.head(1).assign(covariate=NAME, selected=False, note=NOTE)
    Image.new("RGB", (600, 2400), "grey").save(tall := io.BytesIO(), "png")
    contents = replace(
        contents,
        jpe=jpe,
        evidence=contents.evidence.assign(note=NOTE),
        scenarios=jpe.assign(case=NAME),
        loss_limits=limits,
        hindcast_scores=scores,
        **dict.fromkeys(scored, scores.head(2)),
        model_comparison=pd.concat([contents.model_comparison, rivals]),
        fit_status=contents.fit_status.assign(status="approved", approved_by=NAME, approved_at="2026-01-05"),
        provenance=contents.provenance | {"data_warnings": [NOTE, NAME * 3]},
        figures={"annual_abundance_figure": tall.getvalue(), "priors_pcap_figure": tall.getvalue()},
    )
    names = dict.fromkeys(["alder creek", "Alder Creek trap", "Example River trap"], NAME)
    renamed = {
        field.name: table.drop(columns="log_draws", errors="ignore").replace(names)
        for field in fields(contents)
        if isinstance(table := getattr(contents, field.name), pd.DataFrame)
    }
    return render_report(replace(contents, **renamed))


def assert_prints_whole(page, paper):
    """Returns each sheet's text."""
    tables = [list(map(letters, rows)) for rows in page.evaluate(TABLES)]
    sheets, shapes = [], []
    with pdfplumber.open(io.BytesIO(page.pdf(format=paper))) as pdf:
        for sheet in pdf.pages:
            printed = [char for char in sheet.chars if char["text"].strip()]
            assert all(on_paper(part, sheet) for part in [*printed, *sheet.images]), sheet
            assert all(char["size"] >= SMALLEST_TYPE for char in printed), sheet
            sheets.append(letters("".join(char["text"] for char in printed)))
            shapes += [image["width"] / image["height"] for image in sheet.images]
    # A figure that is cut by the end of a page is in the PDF twice.
    assert shapes == pytest.approx(
        page.evaluate("[...document.images].map(image => image.naturalWidth / image.naturalHeight)"), rel=0.01
    )
    whole = "".join(sheets)
    for words, times in Counter(map(letters, page.evaluate(PROSE))).items():
        assert whole.count(words) >= times, words
    number, place = 0, 0
    for head, *rows in tables:
        for row in rows:  # each is whole, after the one before, and on a sheet with its table's head
            while (found := sheets[number].find(row, place)) < 0:
                number, place = number + 1, 0
                assert number < len(sheets), f"{row} is not printed"
            assert head in sheets[number], f"{row} has no head"
            place = found + len(row)
    return sheets


@pytest.mark.parametrize("paper", ["Letter", "A4"])
def test_the_report_prints_whole_with_the_answer_on_its_first_page(page, results, paper):
    page.set_content(results.load("report"))
    assert (
        page.locator("details:not([open]) table").count() and page.locator("details:not([open]) img").count()
    )
    first, second, *_ = assert_prints_whole(page, paper)
    for part in (".simulated", "#facts", "#cautions li:last-child"):
        assert letters(page.inner_text(part)) in first
    assert second.startswith(letters(page.inner_text("h2#forecast")))


@pytest.mark.parametrize("paper", ["Letter", "A4"])
def test_long_text_and_every_optional_table_print_whole(page, fullest, paper):
    page.set_content(fullest)
    for section in ("scenarios", "loss-limits", "adult-scores", "arrival-scores"):
        assert page.locator(f"#{section}").count()
    assert NAME in page.inner_text("#summary")
    sheets = assert_prints_whole(page, paper)
    hindcast_head = letters(page.locator("#hindcast ~ .scroll thead").first.text_content())
    assert sum(hindcast_head in sheet for sheet in sheets) >= 2


def test_on_a_phone_wide_tables_and_figures_slide_and_the_page_does_not(page, fullest):
    page.set_viewport_size({"width": 380, "height": 700})
    page.set_content(fullest)
    page.evaluate("document.querySelectorAll('details').forEach(section => section.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator("#figure-annual_abundance img").bounding_box()["width"] >= 700
    creek = page.locator("#tributaries ~ .scroll").first
    creek.evaluate("table => table.scrollLeft = table.scrollWidth")
    date, note = (creek.locator(f"tbody tr > :{end}-child").first.bounding_box() for end in ("first", "last"))
    assert 0 <= date["x"] < date["x"] + date["width"] <= note["x"] < note["x"] + note["width"] <= 380
    assert note["width"] > 150
