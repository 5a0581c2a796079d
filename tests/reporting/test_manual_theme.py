"""The manual's theme, in headless Chromium."""

from pathlib import Path

import pytest

pytest.importorskip("math_core", reason="needs the extra `docs`")

from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).parents[2]


def test_the_search_box_is_in_sight_and_no_signature_runs_off_the_page(page, tmp_path):
    only_one_page = "*.md\n!api.md\n*.py"  # it is far down the side bar
    build(load_config(str(ROOT / "mkdocs.yml"), site_dir=str(tmp_path), exclude_docs=only_one_page))
    page.goto((tmp_path / "api.html").as_uri())
    page.wait_for_function("document.querySelector('.wy-side-scroll').scrollTop > 200")
    search = page.locator("input[name=q]").bounding_box()
    current = page.locator(".wy-menu a.current").first.bounding_box()
    assert 0 <= search["y"] < search["y"] + search["height"] <= current["y"] < 660

    page.set_viewport_size({"width": 380, "height": 660})
    fits = page.locator(".doc-signature code").evaluate_all(
        "all => all.map(e => e.scrollWidth <= e.clientWidth)"
    )
    assert len(fits) > 20 and all(fits)
