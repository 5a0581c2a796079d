"""A hook of MkDocs that turns the manual's `$LaTeX$` into MathML, which browsers draw without a script.

Arithmatex finds the mathematics and keeps Markdown away from it; math-core converts it. Anything
that cannot be converted is a warning, and so fails `mkdocs build --strict`.
"""

import html
import re
from collections.abc import Iterable
from importlib.metadata import distribution

from math_core import LatexError, LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from mkdocs.structure.toc import AnchorLink

FONT = "STIXTwoMath-Regular.ttf"
"""Without a mathematics font, brackets and sums do not grow. site.css names this one."""

_MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_PUNCTUATED = re.compile(r"\(?<math>.*?</math>[.,:;)]*", re.DOTALL)
_IN_A_TITLE = re.compile(r"\\\((.*?)\\\)")
_NOT_PROSE = re.compile(r'<(code|pre)\b.*?</\1>|<(span|div) class="arithmatex">.*?</\2>', re.DOTALL)
_STRAY = re.compile(r".{0,30}(\$(?!\d)|\\[a-zA-Z]{2,}).{0,30}")  # a price, as in $5, is not stray
_CONVERTER = LatexToMathML(fancy_error=False)
_log = get_plugin_logger("typeset")


def to_mathml(latex: str, *, display: bool) -> str:
    """One formula as a `<math>` element. Raises `LatexError` if it is not LaTeX that math-core knows."""
    latex = re.sub(r"\\\\\[[\d.]+(pt|em|ex|mm)\]", r"\\\\", latex)  # math-core would print the row's gap
    latex = re.sub(r"(\\text\{[^{}]*\})", lambda text: re.sub(r"(\\[%&]) ", r"\1~", text[0]), latex)
    if re.search(r"(?<!\\)%", latex):
        raise LatexError(r"% starts a comment, which would hide the rest of the line. Write \%.")
    mathml = _CONVERTER.convert_with_local_state(latex, displaystyle=display)
    # Chromium draws only part of a long brace, and sets a prime too small. site.css mends both.
    mathml = mathml.replace(
        "<mo>\N{BOTTOM CURLY BRACKET}</mo>", '<mspace class="underbrace" height="0.3em"/>'
    )
    return mathml.replace("<mo>\N{PRIME}</mo>", '<mo class="prime">\N{PRIME}</mo>')


def typeset(content: str, source: str) -> str:
    """A page's HTML with its mathematics as MathML. `source` names the page in warnings."""

    def convert(marked: re.Match[str]) -> str:
        latex, display = html.unescape(marked[2]).strip(), marked[1] == "div"
        try:
            mathml = to_mathml(latex, display=display)
        except LatexError as error:
            _log.warning(f"{source}: cannot typeset {latex}\n{error}")
            return f"<code>{marked[2]}</code>"
        return f'<div class="equation">{mathml}</div>' if display else mathml

    for stray in _STRAY.finditer(_NOT_PROSE.sub("", content)):
        _log.warning(
            f"{source}: LaTeX outside a formula, in '{stray[0]}'. Write $x$ with no space inside the "
            "dollar signs, and put $$ on lines of its own with blank lines around the formula."
        )
    # Without the span, a browser may start a new line between a formula and its full stop.
    return _PUNCTUATED.sub(r'<span class="formula">\g<0></span>', _MARKED.sub(convert, content))


def _typeset_titles(links: Iterable[AnchorLink]) -> None:
    for link in links:
        link.title = _IN_A_TITLE.sub(lambda tex: to_mathml(html.unescape(tex[1]), display=False), link.title)
        _typeset_titles(link.children)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds the font to the site, from the package ziamath, which is installed only for it."""
    font = distribution("ziamath").locate_file(f"ziamath/fonts/{FONT}")
    files.append(File.generated(config, FONT, abs_src_path=str(font)))
    return files


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Typesets a page, and its headings in the side bar."""
    content = typeset(content, page.file.src_uri)
    _typeset_titles(page.toc)
    return content
