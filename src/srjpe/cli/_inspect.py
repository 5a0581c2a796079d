"""The command that draws a season's stored records against past years."""

from datetime import datetime
from pathlib import Path

import click


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path), default="inspect.html")
@click.option("--year", type=int, help="The run year to draw. Default: the latest with records.")
@click.option("--site", "sites", multiple=True, metavar="SITE", help="Only this trap. Can be repeated.")
@click.option(
    "--as-of",
    type=click.DateTime(["%Y-%m-%d"]),
    help="Leave out later records, and judge what is late on this day. Default: today.",
)
def inspect(file: Path, year: int | None, sites: tuple[str, ...], as_of: datetime | None) -> None:
    """Draw this season's raw data against past years, in FILE (inspect.html).

    It shows which sites are late, the gaps, the weeks without a trial, and strange values. It needs no run,
    fits nothing and changes nothing that is stored.
    """
    from srjpe.data.files import atomic_path
    from srjpe.errors import SrjpeError
    from srjpe.project._inspecting import inspect_season, summary
    from srjpe.project.workspace import Workspace
    from srjpe.reporting._inspection.page import render_page

    if file.suffix.lower() not in (".html", ".htm"):
        raise SrjpeError(f"{file} would be a web page. Give a name that ends in .html.")
    found = inspect_season(Workspace.find(), year, sites, as_of.date() if as_of else None)
    click.echo("\n".join(summary(found)))
    with atomic_path(file) as partial:
        partial.write_text(render_page(found), encoding="utf-8")
    click.echo(f"\nOpen {file.resolve()} in a browser.")
