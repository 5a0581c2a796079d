"""The figure that sets each of a model's priors beside its posterior."""

from collections.abc import Iterable, Mapping

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from srjpe.inference.fit import Fit
from srjpe.reporting._prior_panels import lay_out
from srjpe.reporting.parts import warn_if_failed
from srjpe.reporting.report import MODELS
from srjpe.reporting.style import literal, panels

__all__ = ["plot_priors"]


def plot_priors(fits: Fit | Mapping[str, Fit] | Iterable[Fit], title: str = "") -> Figure | None:
    """A panel for each prior, with the posterior of each element and fit that it applies to.

    Args:
        fits: One fit, or one model's fits of different keys, with their draws.
        title: By default, the model's name.

    Returns:
        `None` if the fits record no priors, as those stored by releases up to 0.2.0 do not.
    """
    fits = [fits] if isinstance(fits, Fit) else list(fits.values() if isinstance(fits, Mapping) else fits)
    if (sheet := lay_out(fits)) is None:
        return None
    heading = f"{title or MODELS.get(fits[0].model, fits[0].model)}: priors and posteriors"
    # One set of axes holds every panel. Matplotlib would take a second for each twenty.
    figure, (axis,) = panels(1, 1, (sheet.width, sheet.height), heading)
    axis.set(xlim=(0, sheet.width), ylim=(sheet.height, 0), xticks=[], yticks=[])
    axis.set_axis_off()
    axis.add_collection(PolyCollection(sheet.areas, facecolors=sheet.fill, linewidths=0))
    segments = [[(line.x0, line.y0), (line.x1, line.y1)] for line in sheet.lines]
    widths, colours = [line.points for line in sheet.lines], [line.colour for line in sheet.lines]
    axis.add_collection(LineCollection(segments, linewidths=widths, colors=colours, capstyle="butt"))
    for text in sheet.texts:
        style = {"size": text.points, "color": text.colour, "weight": "bold" if text.bold else "normal"}
        axis.text(text.x, text.y, literal(text.words), style, ha=text.align, va="center", in_layout=False)
    return warn_if_failed(figure, all(fit.diagnostics.passed for fit in fits))
