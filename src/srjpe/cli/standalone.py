"""What the commands that need no workspace share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click


class NumberList(click.ParamType):
    """Numbers separated by commas."""

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self.name = "weeks" if kind is int else "numbers"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        try:
            return tuple(map(self._kind, value.split(","))) if isinstance(value, str) else tuple(value)
        except ValueError:
            self.fail(f"{value!r} is not a list of {self.name}. Write it like 1,2,3.", param, ctx)


def interval(lower: float, upper: float) -> str:
    """Limits in whole fish."""
    if lower != lower:
        return "no interval"
    return f"{lower:,.0f} to {upper:,.0f}".replace("inf", "no limit")


def write_outputs(folder: Path, outputs: Mapping[str, Any], inputs: Iterable[Path | None]) -> None:
    """Writes tables and figures by file name, but never over one of the command's `inputs`."""
    from srjpe.data.files import atomic_path, write_csv
    from srjpe.errors import SrjpeError

    read = {path.resolve() for path in inputs if path}
    if clash := [name for name in outputs if (folder / name).resolve() in read]:
        raise SrjpeError(f"Writing {folder / clash[0]} would replace an input. Choose another folder.")
    for name, content in outputs.items():
        if name.lower().endswith(".csv"):
            write_csv(folder / name, content)
        else:
            with atomic_path(folder / name) as partial:
                content.savefig(partial, format="png", dpi=110)
    click.echo(f"\nWrote to {folder}: {', '.join(outputs)}.")
