"""Commands that run the pipelines and hand over their results."""

import contextlib
from pathlib import Path

import click

from srjpe.errors import SrjpeError


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def run(options: tuple[str, ...]) -> None:
    """Fit the models and forecast. Takes the options of `kedro run`."""
    from kedro.framework.cli.project import run as kedros

    from srjpe.cli._kedro import check_run_options, with_whole_values
    from srjpe.project.run.session import open_project

    kedro_run = with_whole_values(kedros)
    # Kedro reads the section of a --config file that has the command's name.
    group = click.Context(click.Group(), info_name="srjpe")
    with kedro_run.make_context("run", list(options), parent=group) as context:
        check_run_options(context.params)
        with contextlib.chdir(open_project().root):
            kedro_run.invoke(context)


@click.command()
@click.argument("folder", required=False, type=click.Path(file_okay=False, path_type=Path))
@click.option("--run", "run_id", metavar="ID", help="Export an earlier run instead of the last.")
@click.option("--issued", metavar="NAME", help="Export an issued forecast, as it was issued.")
@click.option("--for-r", is_flag=True, help="Write TRUE, FALSE, NA and Inf, as R's read.csv expects.")
@click.option("--database", metavar="ENTRY", help="Write the tables to the database of this catalog entry.")
def export(
    folder: Path | None, run_id: str | None, for_r: bool, database: str | None, issued: str | None
) -> None:
    """Write the latest results to FOLDER: CSV tables, figures, the report and the explorer.

    With --database, FOLDER may be left out.
    """
    from srjpe.project._issuing.listing import history
    from srjpe.project._issuing.store import IssuedForecasts
    from srjpe.project.export import _prepared, _to_database, _to_folder
    from srjpe.project.results import Results
    from srjpe.project.run.summary import standing
    from srjpe.project.workspace import Workspace

    if folder is None and (for_r or database is None):
        raise click.UsageError("Missing argument 'FOLDER'.")
    if issued is not None and run_id is not None:
        raise click.UsageError("Give only one of --run and --issued.")
    workspace = Workspace.find()
    if issued is None:
        results = Results(run=run_id)
        try:
            contents, provenance = _prepared(results, explorer=folder is not None)
        except SrjpeError as error:
            for one in IssuedForecasts(workspace.root).all()[0]:
                if one.run["id"] == results.run.id:
                    raise SrjpeError(f"{error} That run was issued, so use --issued {one.name}.") from error
            raise
        remarks = standing(results)
    else:
        forecast = (store := IssuedForecasts(workspace.root)).get(issued)
        contents, provenance, issued = store.contents(forecast), forecast.provenance, forecast.name
        remarks = history(store, forecast)
    if folder is not None:
        files = _to_folder(folder, contents, provenance, for_r)
        figures = [file for file in files if file.endswith(".png")]
        listed = [file for file in files if file not in figures] + [f"{len(figures)} figures"] * bool(figures)
        click.echo(f"Wrote to {folder}: {', '.join(listed)}.")
    if database is not None:
        tables = _to_database(workspace, database, contents, provenance, issued)
        click.echo(f"Wrote run {provenance['id']} to the database {database}: {', '.join(tables)}.")
    for line in remarks:
        click.echo(line)
