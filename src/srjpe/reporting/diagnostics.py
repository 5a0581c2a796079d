"""A fit's trace, posterior predictive and prior plots.

They are written as SVG text: a run draws several hundred of each, which would take Matplotlib minutes.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

import numpy as np

from srjpe.inference.fit import Fit
from srjpe.reporting._prior_panels import lay_out
from srjpe.reporting.palette import BLUE, GREY, PALETTE, SKY, VERMILION

__all__ = ["predictive_svg", "priors_svg", "trace_svg"]

_WIDTH, _LEFT, _RIGHT = 760, 80, 740
_TRACES, _TRACE_POINTS, _AXIS_LABELS = 4, 125, 24


def _text(x: float, y: float, words: object, style: str = "") -> str:
    printable = re.sub(r"[\x00-\x1f]", " ", str(words))
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(printable)}</text>'


def _page(height: int, title: str, parts: Iterable[str], width: int = _WIDTH) -> str:
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">',
            '<rect width="100%" height="100%" fill="white"/>',
            _text(12, 22, title, 'font-size="15" font-weight="bold"'),
            *parts,
            "</svg>",
        ]
    )


@dataclass(frozen=True)
class _Axis:
    """A vertical axis from `low` to `high`. With a `knee` it is linear below that and logarithmic above."""

    top: float
    bottom: float
    low: float
    high: float
    knee: float = 0.0

    def place(self, values: np.ndarray) -> np.ndarray:
        scaled = np.append(values, [self.low, self.high])
        scaled = np.arcsinh(scaled / self.knee) if self.knee else scaled
        share = (scaled[:-2] - scaled[-2]) / ((scaled[-1] - scaled[-2]) or 1)
        return np.asarray(self.bottom - (self.bottom - self.top) * share)

    def draw(self) -> list[str]:
        if self.knee:
            powers = 10.0 ** np.arange(np.ceil(np.log10(self.knee)), np.log10(self.high) + 1)
            ticks = np.append(0, powers)
        else:
            rough = ((self.high - self.low) or 1) / 5
            power = 10 ** np.floor(np.log10(rough))
            step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
            ticks = step * np.arange(np.floor(self.low / step), np.ceil(self.high / step) + 1)
        ticks = ticks[(ticks >= self.low) & (ticks <= self.high)] + 0.0
        return [
            f'<path d="M{_LEFT} {y:.0f}H{_RIGHT}" stroke="#e4e4e4"/>'
            + _text(_LEFT - 8, y + 4, f"{tick:,.8g}", 'text-anchor="end"')
            for tick, y in zip(ticks, self.place(ticks), strict=True)
        ]


def _least_mixed(fit: Fit) -> list[tuple[str, np.ndarray]]:
    """Of each variable, the element whose chains disagree most; the worst variables first."""
    found = []
    for name in map(str, fit.posterior.data_vars):
        variable = fit.posterior.variables[name]
        draws = variable.values.reshape(*variable.shape[:2], variable.size // fit.size).astype(float)
        with np.errstate(all="ignore"):
            between = draws.mean(axis=1).var(axis=0) / draws.var(axis=1).mean(axis=0)
        if not np.isfinite(between).any() and not np.isposinf(between).any():
            continue
        column = int(np.nanargmax(between))
        position = zip(variable.dims[2:], np.unravel_index(column, variable.shape[2:]), strict=True)
        labels = [fit.labels(str(dim))[at] if dim in fit.posterior.coords else at for dim, at in position]
        label = f"{name}[{', '.join(map(str, labels))}]" if labels else name
        found.append((name != fit.diagnostics.worst, -between[column], label, draws[:, :, column]))
    return [(label, draws) for *_, label, draws in sorted(found, key=lambda entry: entry[:2])[:_TRACES]]


def trace_svg(fit: Fit) -> str:
    """The fit's verdict, and the chains of the quantities that mixed least well."""
    checks = fit.diagnostics
    verdict = (
        f"{'Passed' if checks.passed else 'FAILED'}: largest R-hat {checks.max_rhat:.3f}, smallest effective "
        f"sample size {checks.min_ess:.0f}, {checks.divergences} of {checks.draws} draws diverged."
    )
    parts = [
        _text(12, 42, verdict, f'fill="{GREY if checks.passed else VERMILION}"'),
        _text(12, 58, "Draws in order, thinned; one colour for each chain.", f'fill="{GREY}"'),
    ]
    top = 95
    for label, draws in _least_mixed(fit):
        shown = draws[:, :: -(-draws.shape[1] // _TRACE_POINTS)]
        axis = _Axis(top, top + 95, shown.min(), shown.max())
        across = np.linspace(_LEFT, _RIGHT, shown.shape[1])
        parts += [_text(_LEFT, top - 10, label, 'font-weight="bold"'), *axis.draw()]
        for number, chain in enumerate(shown):
            points = np.column_stack([across, axis.place(chain)]).round().astype(int).ravel().tolist()
            style = f'fill="none" stroke="{PALETTE[number % len(PALETTE)]}" opacity="0.7"'
            parts.append(f'<polyline {style} points="{" ".join(map(str, points))}"/>')
        top += 135
    return _page(top - 20, f"{fit.model}: {fit.name}", parts)


def predictive_svg(fit: Fit) -> str | None:
    """Each observation beside its predicted median and 80% interval; `None` if the fit has no such check."""
    columns = ["observed", "predicted", "lower", "upper"]
    if fit.observations is None or not {"label", *columns} <= set(fit.observations):
        return None
    values = np.column_stack([fit.observations[column].to_numpy(dtype=float) for column in columns])
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return None
    values, labels = values[known], fit.observations["label"].to_numpy()[known]
    low, high = values.min(), values.max()
    small = np.quantile(values[values > 0], 0.05) if low >= 0 and high > 0 else np.inf
    axis = _Axis(80, 330, low, high, knee=small if high > 50 * small else 0.0)
    inside = (values[:, 0] >= values[:, 2]) & (values[:, 0] <= values[:, 3])
    caption = (
        f"{inside.sum()} of {len(inside)} observations are inside their 80% interval, on the model's scale."
    )
    if not known.all():
        caption += f" Not drawn, for want of a finite value: {(~known).sum()}."
    legend = "Dots are observed (orange if outside); bars are the predicted interval, marked at the median."
    parts = [_text(12, 42, caption), _text(12, 58, legend, f'fill="{GREY}"'), *axis.draw()]
    step = (_RIGHT - _LEFT) / len(values)
    width, radius = min(12, 0.7 * step), min(3.5, max(1.2, step / 2))
    heights = axis.place(values.ravel()).reshape(values.shape).tolist()
    dots = []
    for index, (observed, median, lower, upper) in enumerate(heights):
        x = _LEFT + step * (index + 0.5)
        parts.append(
            f'<path d="M{x:.1f} {lower:.1f}V{upper:.1f}" stroke="{SKY}" stroke-width="{width:.1f}"/>'
        )
        parts.append(f'<path d="M{x - width / 2:.1f} {median:.1f}h{width:.1f}" stroke="{BLUE}"/>')
        colour = "black" if inside[index] else VERMILION
        dots.append(f'<circle cx="{x:.1f}" cy="{observed:.1f}" r="{radius:.1f}" fill="{colour}"/>')
        if index % -(-len(values) // _AXIS_LABELS) == 0:
            turned = f'text-anchor="end" font-size="10" transform="rotate(-60 {x:.0f} 346)"'
            parts.append(_text(x, 346, str(labels[index])[:32], turned))
    return _page(500, f"{fit.model}: {fit.name}", [*parts, *dots])


def priors_svg(fit: Fit) -> str | None:
    """Each prior beside its posterior; `None` if the fit records no priors."""
    if (sheet := lay_out([fit])) is None:
        return None
    inch, top = 96, 36
    point, anchors = inch / 72, {"left": "start", "center": "middle", "right": "end"}
    parts = [
        f'<polygon fill="{sheet.fill}" points="{points}"/>'
        for points in (" ".join(f"{x:.1f},{top + y:.1f}" for x, y in inch * area) for area in sheet.areas)
    ]
    parts += [
        f'<path d="M{inch * x0:.1f} {top + inch * y0:.1f}L{inch * x1:.1f} {top + inch * y1:.1f}" '
        f'stroke="{colour}" stroke-width="{point * width:.1f}"/>'
        for x0, y0, x1, y1, width, colour in sheet.lines
    ]
    for text in sheet.texts:
        size = point * text.points
        style = f'font-size="{size:.1f}" text-anchor="{anchors[text.align]}" fill="{text.colour}"'
        style += ' font-weight="bold"' * text.bold
        parts.append(_text(inch * text.x, top + inch * text.y + size / 3, text.words, style))
    return _page(
        round(top + inch * sheet.height), f"{fit.model}: {fit.name}", parts, round(inch * sheet.width)
    )
