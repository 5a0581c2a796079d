"""Commands that say where a workspace stands, and keep it small."""

import click


@click.command()
def status() -> None:
    """Show how far the data reach, which results are current, and what to run next."""
    from srjpe.project.status import status as describe
    from srjpe.project.workspace import Workspace

    click.echo("\n".join(describe(Workspace.find())))


@click.command()
@click.option("--dry-run", is_flag=True, help="List what would be deleted, and delete nothing.")
def clean(dry_run: bool) -> None:
    """Free the space of old results.

    It keeps all imported data, every issued forecast, the latest run, the fits that an update needs, whatever
    an approval rests on, every forecast's table, and MLflow's runs, from the older of which it deletes only
    tables over 1 MB.
    """
    from srjpe.data.problems import plural
    from srjpe.project.cleaning import clean as delete_old
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    cleaned = delete_old(workspace, dry_run=dry_run)
    for path in cleaned.files if dry_run else ():
        click.echo(path.relative_to(workspace.root))
    for path in cleaned.in_use:
        click.echo(f"Could not delete {path}. Close any program that has it open, and clean again.")
    amount = f"{cleaned.bytes / 1e6:,.1f} MB in {plural(len(cleaned.files), 'file')} of old results"
    if cleaned.files:
        click.echo(f"This was a dry run: it would free {amount}." if dry_run else f"Freed {amount}.")
    elif not cleaned.in_use:
        click.echo("There are no old results to delete.")
