"""Commands that run the pipelines and hand over their results."""

import contextlib
from datetime import datetime
from pathlib import Path

import click


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def run(options: tuple[str, ...]) -> None:
    """Fit the models and forecast. Takes the options of `kedro run`."""
    from kedro.framework.cli.project import run as kedro_run

    from srjpe.project.session import open_project

    with kedro_run.make_context("srjpe run", list(options)) as context, contextlib.chdir(open_project().root):
        kedro_run.invoke(context)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--run", "run_id", metavar="ID", help="Export an earlier run instead of the last.")
def export(folder: Path, run_id: str | None) -> None:
    """Write the latest results to FOLDER: CSV tables, figures and the report."""
    from srjpe.project.export import export as write
    from srjpe.project.results import Results
    from srjpe.project.summary import standing

    results = Results(run=run_id)
    files = write(results, folder)
    figures = [file for file in files if file.endswith(".png")]
    listed = [file for file in files if file not in figures] + [f"{len(figures)} figures"] * bool(figures)
    click.echo(f"Wrote to {folder}: {', '.join(listed)}.")
    for line in standing(results):
        click.echo(line)


@click.command()
@click.option(
    "--as-of", required=True, type=click.DateTime(["%Y-%m-%d"]), help="The last day of data to use."
)
def update(as_of: datetime) -> None:
    """Forecast from data through a date, reusing the historical fits."""
    from srjpe.project.update import update as forecast_again

    click.echo("\n" + "\n".join(forecast_again(as_of.date())[1]))
