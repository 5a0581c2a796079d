"""The one visual style: colours, units and calendar dates."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from srjpe.reporting.palette import PALETTE

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW, GREY = PALETTE


class _Figure(Figure):
    """Saves in one pass. With a layout engine, Matplotlib would draw everything twice."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        if (engine := self.get_layout_engine()) is not None:
            engine.execute(self)
        self.set_layout_engine(None)
        try:
            super().savefig(*arguments, **options)
        finally:
            self.set_layout_engine(engine)


def literal(text: object) -> str:
    """Users' text, escaped so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def panels(
    count: int = 1, columns: int = 3, size: Sequence[float] = (3.6, 2.7), title: str = "", **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each `size` inches. It needs no display and no `pyplot`."""
    columns = max(1, min(columns, count))
    rows = max(1, -(-count // columns))
    figure = _Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for axis in axes[:count]:
        axis.spines[["top", "right"]].set_visible(False)
        axis.set_prop_cycle(color=PALETTE)
        axis.tick_params(labelsize=9)
    if title:
        figure.suptitle(literal(title), fontweight="bold")
    return figure, axes[:count]


def fish(count: float, _position: object = None) -> str:
    """A number of fish, short enough for an axis: 2.8M, 450k, 12."""
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(count) >= size * 0.9995:
            return f"{count / size:.3g}{suffix}"
    return f"{count:.3g}"


def fish_ticks() -> FuncFormatter:
    """An axis formatter for numbers of fish."""
    return FuncFormatter(fish)
