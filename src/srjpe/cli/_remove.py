"""The command that removes stored records."""

from datetime import datetime
from typing import Any

import click

_DAY = click.DateTime(["%Y-%m-%d"])


@click.command()
@click.option("--site", required=True, metavar="NAME", help="The site, by its name or an alias.")
@click.option(
    "--from", "first", required=True, type=_DAY, metavar="DATE", help="The first day, as 2024-01-31."
)
@click.option("--to", "last", required=True, type=_DAY, metavar="DATE", help="The last day.")
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="NAME",
    help="Only catch, trap_visits, releases or recaptures; or daily_flow or daily_temperature. Repeatable.",
)
@click.option("--trap", "--subsite", "trap", metavar="NAME", help="Only this trap's rows.")
@click.option("--trial", "--release-id", "trial", metavar="ID", help="Only this release and its recaptures.")
@click.option("--dry-run", is_flag=True, help="Show what would go, and store nothing.")
@click.option("--note", default="", help="A few words to keep with the version.")
def remove(site: str, first: datetime, last: datetime, **options: Any) -> None:
    """Remove a site's stored records between two dates, as a new version that `srjpe undo` takes back.

    It takes the catch and visits of those days, and the trials released on them with all their recaptures.
    """
    from srjpe.project.intake import remove_records
    from srjpe.project.intake.summary import aligned, describe_changes, describe_problems
    from srjpe.project.workspace import Workspace

    removal = remove_records(Workspace.find(), site, first, last, **options)
    lines = ["Removed:" if removal.version else "Would remove:", *aligned(removal.removed)]
    lines += [*describe_changes(removal.changes), *describe_problems(removal.report), ""]
    advice = "--changes FILE lists them all."
    click.echo("\n".join(lines).replace(advice, "Afterwards, `srjpe diff --changes FILE` lists them all."))
    if removal.version:
        click.echo(f"Stored data version {removal.version.id}. `srjpe undo` takes it back.")
    else:
        click.echo("This was a dry run: nothing was stored.")
