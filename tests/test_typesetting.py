"""The manual's equations are typeset when it is built, and need no network."""

import re
import shutil
from pathlib import Path

import pytest
import yaml

pytest.importorskip("math_core", reason="needs the extra `docs`")

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

ROOT = Path(__file__).parents[1]
MODELS = sorted((ROOT / "docs" / "models").glob("*.md"))
PLAIN_EQUATION = re.compile(r"^(?!srjpe |python |pytest ).*\S +[~=] +\S", re.MULTILINE)


def built(folder, pages):
    """The HTML of each page, from a strict build with the manual's own settings."""
    (folder / "docs").mkdir()
    shutil.copy(ROOT / "docs" / "site.css", folder / "docs")
    for name, text in pages.items():
        (folder / "docs" / f"{name}.md").write_text(text, encoding="utf-8")
    settings = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    settings["hooks"] = [str(ROOT / hook) for hook in settings["hooks"]]
    settings |= {"nav": None, "plugins": [], "validation": {"not_found": "ignore", "anchors": "ignore"}}
    (folder / "mkdocs.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    build(load_config(str(folder / "mkdocs.yml"), strict=True))
    return {name: (folder / "site" / f"{name}.html").read_text(encoding="utf-8") for name in pages}


@pytest.fixture(scope="module")
def model_pages(tmp_path_factory):
    pages = {page.stem: page.read_text(encoding="utf-8") for page in MODELS}
    return built(tmp_path_factory.mktemp("manual"), pages)


@pytest.mark.parametrize("name", [page.stem for page in MODELS])
def test_a_models_page_gives_its_notation_and_then_typeset_equations(model_pages, name):
    before, equation, _ = model_pages[name].partition('<math display="block"')
    assert equation, "The page has no $$ equation."
    assert re.search(r"<th>Symbol</th>.*<math.*</table>", before, re.DOTALL), (
        "No table of symbols comes first."
    )
    blocks = re.findall(r'<pre><code(?: class="language-text")?>(.*?)</code>', model_pages[name], re.DOTALL)
    assert [block for block in blocks if PLAIN_EQUATION.search(block)] == []


@pytest.mark.parametrize("name", [page.stem for page in MODELS])
def test_no_symbol_can_be_taken_for_the_digit_one(model_pages, name):
    assert not re.findall("<mi>[lI]</mi>", model_pages[name])


def test_formulas_become_mathml_with_a_local_font_and_code_keeps_its_dollars(tmp_path):
    text = r"""
# Page

## The rate $\alpha$

It costs $5. In R, `j$passed & j$fish`. If $a_i < b_i$,

```r
fit$draws + fit$more
```

$$
\begin{aligned}
x &= \frac{1}{2} \\[4pt]
y &\sim \operatorname{Normal}(0, 1) \quad \text{in 5\% of weeks}
\end{aligned}
$$
"""
    page = built(tmp_path, {"index": text})["index"]
    assert "costs $5." in page and "j$passed &amp; j$fish" in page and "fit$draws + fit$more" in page
    assert "<msub><mi>a</mi><mi>i</mi></msub><mo>&lt;</mo>" in page
    (rows,) = re.findall(r"<mtable.*</mtable>", page)
    assert rows.count("<mtr>") == 2 and "<mfrac>" in rows and "[" not in rows
    assert re.search(r"5%\sof", rows)
    assert "\\" not in page.partition("<script")[0]  # nor in the side bar's headings
    assert not re.search(r'<(script|link)[^>]*"(https?:)?//', page)
    (font,) = re.findall(r'url\("(.*?)"\)', (tmp_path / "site" / "site.css").read_text(encoding="utf-8"))
    assert b"MATH" in (tmp_path / "site" / font).read_bytes()[:500]  # the table that makes brackets grow


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (r"$\logit p$", "Unknown command"),
        (r"$\frac{a$", "cannot typeset"),
        (r"$5% + x$", "starts a comment"),
        (r"$ x_i $", "outside a formula"),
        ("So:\n$$\nx = 1\n$$\nand on.", "outside a formula"),
    ],
)
def test_latex_that_would_not_be_typeset_fails_the_strict_build(tmp_path, caplog, text, said):
    with pytest.raises(Abort):
        built(tmp_path, {"index": text})
    assert said in caplog.text and "index.md" in caplog.text
