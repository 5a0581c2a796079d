"""Commands that run the pipelines and hand over their results."""

import contextlib
from pathlib import Path

import click


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def run(options: tuple[str, ...]) -> None:
    """Fit the models and forecast. Takes the options of `kedro run`."""
    from kedro.framework.cli.project import run as kedro_run

    from srjpe.cli._kedro import check_run_options
    from srjpe.project.run.session import open_project

    # Kedro reads the section of a --config file that has the command's name.
    group = click.Context(click.Group(), info_name="srjpe")
    with kedro_run.make_context("run", list(options), parent=group) as context:
        check_run_options(context.params)
        with contextlib.chdir(open_project().root):
            kedro_run.invoke(context)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--run", "run_id", metavar="ID", help="Export an earlier run instead of the last.")
def export(folder: Path, run_id: str | None) -> None:
    """Write the latest results to FOLDER: CSV tables, figures and the report."""
    from srjpe.project.export import export as write
    from srjpe.project.results import Results
    from srjpe.project.run.summary import standing

    results = Results(run=run_id)
    files = write(results, folder)
    figures = [file for file in files if file.endswith(".png")]
    listed = [file for file in files if file not in figures] + [f"{len(figures)} figures"] * bool(figures)
    click.echo(f"Wrote to {folder}: {', '.join(listed)}.")
    for line in standing(results):
        click.echo(line)
