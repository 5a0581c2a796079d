"""Lays out each prior beside its posteriors, as plain shapes that Matplotlib or SVG can draw.

Lengths are in inches from the top left corner.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from srjpe.inference._priors import Prior
from srjpe.inference._program import priors_in_force
from srjpe.inference.fit import Fit
from srjpe.reporting.palette import BLUE, GREY

_COLUMNS, _COLUMN, _MARGIN, _LETTER = 3, 3.5, 0.2, 0.057
_HEADING, _ROW, _FOOT = 0.52, 0.135, 0.4
_MOST_LABELLED, _LONGEST_LABEL = 24, 27
_ZOOM = 10
"""How many times wider than all its posteriors a prior may be, and still be shown whole."""
_SHARES = [0.025, 0.25, 0.5, 0.75, 0.975]
_PRIOR_FILL = "#dcdcdc"
KEY = (
    "Grey: the prior's density. Blue: each posterior's median, with its 50% and 95% intervals. "
    "A posterior as wide as its prior has learnt little from the data."
)


class Text(NamedTuple):
    """Words, centred vertically on `y`."""

    x: float
    y: float
    words: str
    points: float = 7
    align: str = "left"
    colour: str = "black"
    bold: bool = False


class Line(NamedTuple):
    """A straight line."""

    x0: float
    y0: float
    x1: float
    y1: float
    points: float
    colour: str


@dataclass
class Sheet:
    """All that is to be drawn."""

    width: float
    height: float = 0.0
    areas: list[np.ndarray] = field(default_factory=list)
    """The outline `(points, 2)` of each prior."""
    lines: list[Line] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    fill: str = _PRIOR_FILL


class Row(NamedTuple):
    """The posterior of one element in one fit."""

    fit: str
    element: str
    quantiles: np.ndarray
    """At `_SHARES`."""


@dataclass
class Panel:
    """One prior, and every posterior that it was the prior of."""

    name: str
    text: str
    prior: Prior | None
    """None if it has no density to draw, as a flat prior has not."""
    rows: list[Row]

    @property
    def height(self) -> float:
        """Of the plot, without its heading and ticks."""
        return max(0.55, _ROW * (min(len(self.rows), _MOST_LABELLED) + 0.5))


def _slug(name: object) -> str:
    return re.sub(r"[\W_]+", "_", str(name)).strip("_").lower()


def _rows(fit: Fit) -> Iterator[tuple[str, Row]]:
    """Each element that has a prior, with the prior's name: the element's own, or else its variable's."""
    names = {_slug(name): name for name in fit.settings.get("priors", {})}
    exact = set(map(_slug, fit.posterior.data_vars))
    for variable, values in fit.posterior.data_vars.items():
        whole = _slug(variable)
        if not values.size or not any(f"{name}_".startswith(f"{whole}_") for name in names):
            continue
        quantiles = np.quantile(fit[str(variable)].reshape(fit.size, -1), _SHARES, axis=0).T
        elements = product(*(values[dimension].values.tolist() for dimension in values.dims[2:]))
        for labels, own in zip(elements, quantiles, strict=True):
            single = [_slug(f"{variable}_{label}") for label in labels]
            name = next((name for name in single if name in names and name not in exact), whole)
            if name in names and np.isfinite(own).all() and own[0] < own[-1]:  # a constant was not fitted
                yield names[name], Row(fit.key, ", ".join(str(one) for one in labels if one != fit.key), own)


def _proper(text: str, lower: float | None, upper: float | None) -> Prior | None:
    try:
        prior = Prior.read(text, -math.inf if lower is None else lower, math.inf if upper is None else upper)
    except ValueError:  # a fit of the user's own may record any distribution
        return None
    return prior if prior.arguments else None


def panels_of(fits: Sequence[Fit]) -> list[Panel]:
    """A panel for each prior that the fits record, in their order. One with no variable is left out."""
    found: dict[tuple[str, str], Panel] = {}
    for fit in fits:
        rows = defaultdict(list)
        for name, row in _rows(fit):
            rows[name].append(row if len(fits) > 1 else row._replace(fit=""))
        for name, text in priors_in_force(fit).items():
            if name in rows and (name, text) not in found:
                bounds = fit.settings.get("prior_bounds", {}).get(name, {})
                prior = _proper(text, bounds.get("lower"), bounds.get("upper"))
                found[name, text] = Panel(name, text, prior, [])
            if name in rows:
                found[name, text].rows += rows[name]
    order = list(dict.fromkeys(name for fit in fits for name in fit.settings.get("priors", {})))
    return sorted(found.values(), key=lambda panel: order.index(panel.name))


class Scale(NamedTuple):
    """A horizontal axis. Its ends are logs to base 10 if it is `logarithmic`."""

    low: float
    high: float
    logarithmic: bool
    zoomed: bool
    """Whether it shows only the part of the prior that is near the posteriors."""

    def share(self, values: np.ndarray) -> np.ndarray:
        """How far along the axis these values lie, from 0 to 1."""
        return np.asarray(((np.log10(values) if self.logarithmic else values) - self.low) / self.span)

    @property
    def span(self) -> float:
        """From end to end."""
        return self.high - self.low

    def ticks(self) -> np.ndarray:
        """Up to six round values."""
        power = 10 ** math.floor(math.log10(self.span / 5.5))
        step = next(power * size for size in (1, 2, 5, 10) if power * size >= self.span / 5.5)
        step = max(step, 1) if self.logarithmic else step
        ticks = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1) + 0.0
        return 10.0**ticks if self.logarithmic else ticks


def scale_of(panel: Panel) -> Scale:
    """Spans the posteriors, and the prior too unless they would then be too small to read."""
    posteriors = np.array([row.quantiles for row in panel.rows])
    ends, prior = np.array([posteriors.min(), posteriors.max()]), panel.prior
    whole = prior.quantile([0.01, 0.99]) if prior else ends
    skewed = prior is not None and prior.family in ("lognormal", "inv_gamma") and ends[0] > 0
    if logarithmic := skewed and max(ends[1], whole[1]) > 100 * min(ends[0], whole[0]):
        ends, whole = np.log10(ends), np.log10(whole)
    low, high = min(ends[0], whole[0]), max(ends[1], whole[1])
    if zoomed := high - low > _ZOOM * np.ptp(ends):
        low, high = ends + np.ptp(ends) * np.array([-0.5, 0.5])
    if logarithmic and high - low < 2:  # room for two ticks
        low, high = (low + high) / 2 + np.array([-1, 1])
    margin = 0.04 * (high - low)
    low, high = low - margin, high + margin
    if prior and not logarithmic:
        low, high = max(low, prior.lower), min(high, prior.upper)
    return Scale(float(low), float(high), bool(logarithmic), bool(zoomed))


def _outline(prior: Prior, scale: Scale) -> tuple[np.ndarray, np.ndarray]:
    """The prior's density on this scale: shares of the width, and of its height at its peak."""

    def density(values: np.ndarray) -> np.ndarray:
        return np.asarray(prior.density(values) * (values if scale.logarithmic else 1))

    along = scale.low + scale.span * np.linspace(0.001, 0.999, 80)
    body = prior.quantile(np.linspace(0.01, 0.99, 41))  # so that a narrow prior is not missed
    values = np.sort(np.append(10**along if scale.logarithmic else along, body))
    across, height = scale.share(values), np.minimum(density(values) / density(body).max(), 1)
    shown = (across >= 0) & (across <= 1)
    return across[shown], height[shown]


def _short(words: str) -> str:
    half = _LONGEST_LABEL // 2
    return words if len(words) <= _LONGEST_LABEL else f"{words[:half]}\N{HORIZONTAL ELLIPSIS}{words[-half:]}"


def _labels(rows: list[Row]) -> Iterable[tuple[float, str]]:
    """Each label with its row's number. Where the rows are too many, it names their fits, or else a few."""
    named = list(enumerate(", ".join(filter(None, [row.fit, row.element])) for row in rows))
    if len(rows) <= _MOST_LABELLED:
        return named
    fits = [(fit, [at for at, _ in own]) for fit, own in groupby(enumerate(rows), lambda one: one[1].fit)]
    if 1 < len(fits) <= _MOST_LABELLED / 2:
        return [(float(np.mean(places)), f"{fit} ({len(places)})") for fit, places in fits]
    return named[:: math.ceil(len(rows) / 12)]


def _place(panel: Panel, sheet: Sheet, left: float, top: float) -> None:
    scale, height = scale_of(panel), panel.height
    labels = [(at, _short(label)) for at, label in _labels(panel.rows) if label]
    start = left + 0.1 + _LETTER * max((len(label) + 1 for _, label in labels), default=0)
    width = left + _COLUMN - _MARGIN - start
    bottom = top + _HEADING + height
    sheet.texts.append(Text(left + 0.1, top + 0.1, panel.name, 9, bold=True))
    sheet.texts.append(Text(left + 0.1, top + 0.26, f"~ {panel.text}", 8))
    if panel.prior:
        across, density = _outline(panel.prior, scale)
        curve = np.column_stack([start + width * across, bottom - height * density])
        sheet.areas.append(np.vstack([[curve[0, 0], bottom], curve, [curve[-1, 0], bottom]]))
        if scale.zoomed:
            low, high = (float(f"{end:.3g}") for end in panel.prior.quantile([0.025, 0.975]))
            words = f"Close-up: 95% of the prior is from {low:g} to {high:g}"
            sheet.texts.append(Text(left + 0.1, top + 0.41, words, colour=GREY))
    step = height / (len(panel.rows) + 0.5)
    thick = min(1.0, step / _ROW + 0.25)
    for number, row in enumerate(panel.rows):
        y, x = top + _HEADING + step * (number + 0.6), start + width * scale.share(row.quantiles)
        tick = min(step, _ROW) * 0.35
        sheet.lines += [Line(x[0], y, x[4], y, thick, BLUE), Line(x[1], y, x[3], y, 3 * thick**2, BLUE)]
        sheet.lines.append(Line(x[2], y - tick, x[2], y + tick, 1, "black"))
    for at, label in labels:
        sheet.texts.append(Text(start - 0.05, top + _HEADING + step * (at + 0.6), label, 7, "right"))
    sheet.lines.append(Line(start, bottom, start + width, bottom, 0.6, "black"))
    for value, place in zip(ticks := scale.ticks(), start + width * scale.share(ticks), strict=True):
        sheet.lines.append(Line(place, bottom, place, bottom + 0.04, 0.6, "black"))
        sheet.texts.append(Text(place, bottom + 0.12, f"{value:.6g}", 7, "center"))


def lay_out(fits: Sequence[Fit]) -> Sheet | None:
    """The fits' priors in rows of panels, under a key; `None` if they record none."""
    if not (panels := panels_of(fits)):
        return None
    sheet = Sheet(_COLUMNS * _COLUMN, 0.35)
    sheet.texts.append(Text(sheet.width / 2, 0.1, KEY, 8, "center"))
    for first in range(0, len(panels), _COLUMNS):
        row = panels[first : first + _COLUMNS]
        for column, panel in enumerate(row):
            _place(panel, sheet, column * _COLUMN, sheet.height)
        sheet.height += _HEADING + max(panel.height for panel in row) + _FOOT
    return sheet
