"""Commands that issue a forecast, review it, and defend it later."""

from typing import TYPE_CHECKING

import click

from srjpe.cli.models import _who
from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.project.results import Results
    from srjpe.project.workspace import Workspace


def _show_in_mlflow(workspace: "Workspace") -> None:
    """What is recorded stands whether or not this works, and `srjpe mlflow` tries again."""
    if not workspace.parameters()["tracking"]["enabled"]:
        return
    from srjpe.project.tracking._issued import mirror_issued
    from srjpe.project.tracking.store import open_store

    try:
        with open_store(workspace.root) as client:
            mirror_issued(workspace.root, client)
    except (SrjpeError, OSError) as error:
        click.echo(f"Warning: that is recorded, but MLflow does not show it yet. {error}", err=True)


@click.command()
@click.argument("name")
@click.option("--by", metavar="WHO", help="Who issues it. By default, your login name.")
@click.option("--reason", default="", help="Why it is issued although it is out of date or rests on a fault.")
def issue(name: str, by: str | None, reason: str) -> None:
    """Freeze the current forecast under a NAME, for good."""
    from srjpe.models.forecast.cautions import REFIT_DUE
    from srjpe.project._issuing import freezing, listing
    from srjpe.project._issuing.store import IssuedForecasts
    from srjpe.project.results import Results
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    with workspace.lock():
        issued = freezing.issue(results := Results(), name, _who(by), reason)
    when = f"Run year {issued.figures['run_year']}, as of {issued.figures['as_of']}"
    location, place = ("delta", "Delta entry") if "delta" in issued.figures else ("trap", "the traps")
    click.echo(f"{when}: {listing.total(issued, location)} at {place}.")
    click.echo("\n".join(listing.history(IssuedForecasts(workspace.root), issued)))
    for topic in (REFIT_DUE, "incomplete", "later catch", "own model", "unapproved"):
        for message in freezing.cautions_on(results, topic):
            click.echo(f"Its report says: {message}")
    _show_in_mlflow(workspace)


@click.command()
@click.argument("name")
@click.option("--approve", is_flag=True, help="Record that it is approved.")
@click.option("--reject", is_flag=True, help="Record that it is not approved.")
@click.option("--by", metavar="WHO", help="The reviewer. By default, your login name.")
@click.option("--note", default="", help="Why.")
def review(name: str, approve: bool, reject: bool, by: str | None, note: str) -> None:
    """Record a reviewer's decision on the issued forecast NAME."""
    from srjpe.project._issuing import freezing, listing
    from srjpe.project._issuing.store import IssuedForecasts, Review
    from srjpe.project.workspace import Workspace

    if approve == reject:
        raise click.UsageError("Give either --approve or --reject.")
    workspace = Workspace.find()
    store = IssuedForecasts(workspace.root)
    with workspace.lock():
        store.add_review(issued := store.get(name), Review(approve, _who(by), freezing.now(), note))
    click.echo("\n".join(listing.history(store, issued)))
    _show_in_mlflow(workspace)


@click.command()
def forecasts() -> None:
    """List the issued forecasts, with their figures and status."""
    from srjpe.project._issuing.listing import listing
    from srjpe.project.workspace import Workspace

    click.echo("\n".join(listing(Workspace.find().root)))


@click.command()
@click.argument("name")
def reproduce(name: str) -> None:
    """Compute the issued forecast NAME again, and fail if the figures do not agree.

    It starts from that day's imported data, historical fits and settings, and changes nothing.
    """
    from srjpe.project._issuing import listing, software
    from srjpe.project._issuing.store import IssuedForecasts
    from srjpe.project.run import _reproducing
    from srjpe.project.run.session import open_project

    store = IssuedForecasts(open_project().root)
    store.contents(issued := store.get(name))
    store.check_results(issued)
    found = _reproducing.reproduce(store.results(issued), software.differences(issued.software))
    click.echo("\n".join([*listing.history(store, issued), *found.lines]))
    if not found.agrees:
        raise SrjpeError(
            f"{issued.name} was not reproduced. It was issued with srjpe {issued.software['srjpe']}, and "
            "provenance.json in its export lists the libraries' versions."
        )


def _forecast_named(workspace: "Workspace", name: str) -> "Results":
    from srjpe.project._issuing.store import CURRENT, IssuedForecasts
    from srjpe.project.results import Results
    from srjpe.project.run.records import RunLog

    store = IssuedForecasts(workspace.root)
    if name.casefold() == CURRENT:
        return Results(workspace.root)
    # A name such as 2027-01 is also how the ids of that month's runs start.
    if name not in store and "T" in name and any(id.startswith(name) for id in RunLog(workspace.root).ids()):
        return Results(workspace.root, name)
    return store.results(store.get(name))


@click.command()
@click.argument("old")
@click.argument("new", default="current")
def changes(old: str, new: str) -> None:
    """Say what moved between two forecasts, and why.

    OLD and NEW are each the name of an issued forecast, the id of a run, or current.
    """
    from threadpoolctl import threadpool_limits

    from srjpe.models.forecast.production import at_last_date
    from srjpe.project.run._accounting import account_of
    from srjpe.project.run.session import open_project
    from srjpe.reporting import _change

    workspace = open_project()
    pair = [_forecast_named(workspace, name) for name in (old, new)]
    kinds = [
        "simulated " * side.run.simulated + f"run year {at_last_date(side.load('jpe'))['scenario'].iloc[0]}"
        for side in pair
    ]
    if kinds[0] != kinds[1]:
        raise SrjpeError(
            f"{old} is of {kinds[0]} and {new} of {kinds[1]}. Give two forecasts of the same fish."
        )
    with threadpool_limits(1):
        click.echo("\n".join(_change.lines(account_of(pair[0], pair[1]))))
    if pair[1].run.simulated:
        click.echo("SIMULATED EXAMPLE: these are not real fish.")
