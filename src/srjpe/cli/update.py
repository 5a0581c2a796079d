"""The command that ends the week's routine."""

from datetime import datetime

import click

from srjpe.project.run._starting import start_early


@click.command()
@click.option(
    "--as-of",
    type=click.DateTime(["%Y-%m-%d"]),
    help="The last day of data to use. Default: the last day of catch.",
)
def update(as_of: datetime | None) -> None:
    """Forecast from data through a date, reusing the historical fits, and say what moved."""
    start_early()
    from srjpe.project.run.update import update as forecast_again

    click.echo("\n" + "\n".join(forecast_again(as_of.date() if as_of else None)[1]))
