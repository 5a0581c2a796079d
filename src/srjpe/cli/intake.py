"""Commands that take data in, and show its versions."""

import contextlib
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.project.intake import Intake
    from srjpe.project.workspace import Workspace

_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_paths = click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
_changes = click.option("--changes", type=_OUTPUT, help="Write every week that differs to this CSV file.")
_report = click.option("--report", type=_OUTPUT, help="Write the problems, row by row, to this CSV file.")
_dry_run = click.option("--dry-run", is_flag=True, help="Show what would change, and store nothing.")
_accept = click.option("--accept", multiple=True, metavar="CHECK", help="Make this check's errors warnings.")
_prune = click.option(
    "--prune", is_flag=True, help="Also remove the stored days and releases that not_in_files lists."
)
_READING = (
    click.option(
        "--dataset",
        "datasets",
        multiple=True,
        metavar="NAME",
        help="Read this catalog entry, such as a query.",
    ),
    click.option("--site", metavar="NAME", help="Assign all the trap rows to this site."),
    click.option("--table", metavar="NAME", help="Read every file as this table."),
    click.option("--date-order", type=click.Choice(["mdy", "dmy", "ymd"]), help="How to read 01/02/03."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The encoding of text that is not UTF-8."),
    click.option("--replace", is_flag=True, help="Replace whole tables, not just what the files name."),
    _prune,
    _accept,
    _report,
    _changes,
)


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_READING):
        command = option(command)
    return command


@click.command("import")
@_paths
@_dry_run
@click.option("--note", default="", help="A few words to keep with the version.")
@_reading_options
def import_(paths: tuple[Path, ...], **options: Any) -> None:
    """Check files, folders or catalog entries, and add them to the stored data as a new version."""
    _require_something(paths, options["datasets"])
    _import(paths, **options)


@click.command()
@click.option("--ref", help="A branch, tag or commit, such as main, in place of the pinned commits.")
@click.option(
    "--flows", is_flag=True, help="Get each site's daily flow from its gauge, and not the public data."
)
@click.option("--temperatures", is_flag=True, help="Get each site's daily water temperature from its gauge.")
@click.option("--since", type=click.DateTime(["%Y-%m-%d"]), help="The first day to ask the gauges for.")
@_dry_run
@_prune
@_accept
@_report
@_changes
def download(
    ref: str | None,
    flows: bool = False,
    since: datetime | None = None,
    temperatures: bool = False,
    **options: Any,
) -> None:
    """Get the public data, or the daily flows or temperatures, check them and import them."""
    from srjpe.project.intake import download_files
    from srjpe.project.workspace import Workspace

    measures = ["flow"] * flows + ["temperature"] * temperatures
    if (measures and ref) or (since and not measures):
        raise click.UsageError("--ref is for the public data, and --since for --flows or --temperatures.")
    if measures:
        _download_days(measures, since, options)
        return
    if ref:
        click.echo(f"Files at {ref} have no checksums to be held to, but are validated as usual.")
    paths = download_files(Workspace.find(), ref, lambda path: click.echo(f"Got {path.name}"), click.echo)
    _import(tuple(paths), note=f"public data at {ref or 'the pinned commits'}", **options)


def _download_days(measures: list[str], since: datetime | None, options: dict[str, Any]) -> None:
    from srjpe.project.intake import download_flows, download_temperatures
    from srjpe.project.workspace import Workspace

    paths, lacking, what = [], [], " and ".join(measures)
    for measure in measures:
        ask = download_flows if measure == "flow" else download_temperatures
        replies = ask(Workspace.find(), since.date() if since else None, click.echo)
        paths += replies.paths
        for gauge, reason in replies.failures.items():
            click.echo(f"{gauge}: {reason}", err=True)
        if replies.failures:
            lacking.append(f"No {measure} came from {', '.join(replies.failures)}.")
    if paths:
        _import(tuple(paths), note=f"daily {what} from the gauges", **options)
    elif not lacking:
        click.echo(f"Nothing changed: no gauge has any {' or '.join(measures)} for those days.")
    if lacking:
        raise SrjpeError(f"{' '.join(lacking)} Run the command again later.")


@click.command()
def undo() -> None:
    """Withdraw the latest import, as a new version. Nothing is deleted.

    Run it again to withdraw the import before that. To bring one back, import its files again.
    """
    from srjpe.data.problems import printable
    from srjpe.project._issuing.listing import resting_on_withdrawn
    from srjpe.project.intake import compare_versions, undo_import
    from srjpe.project.intake.summary import describe_changes
    from srjpe.project.run._mending import after_undo
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    version = undo_import(workspace)
    with contextlib.suppress(SrjpeError):  # a damaged table is one reason to withdraw an import
        changes = compare_versions(workspace, workspace.raw_store().versions()[-2], version)
        click.echo(
            "\n".join([*describe_changes(changes), ""]).replace(
                "--changes FILE", "`srjpe diff --changes FILE`"
            )
        )
    click.echo(printable(f"Stored data version {version.id}, which {version.note}."))
    click.echo("Results that rest on that import are out of date. `srjpe status` says what to run.")
    for line in [*after_undo(workspace), *resting_on_withdrawn(workspace.root)]:
        click.echo(line)


@click.command()
@click.argument("table")
def template(table: str) -> None:
    """Print a table's headings and one made-up row, as CSV. The required columns come first."""
    from srjpe.data.templates import template as example

    click.echo(example(table).to_csv(index=False, lineterminator="\n"), nl=False)


@click.command()
@click.argument("table", required=False)
def schema(table: str | None) -> None:
    """Print what a table's new rows are held to: each column's type and checks, and the workspace's own.

    Without TABLE it lists the tables.
    """
    from srjpe.data._describing import describe_schema, list_schemas
    from srjpe.data.templates import known_table
    from srjpe.project.intake._own_checks import CHECKS_FILE, schemas_in_force

    schemas = schemas_in_force(_workspace_if_any())
    click.echo(describe_schema(schemas[known_table(table)]) if table else list_schemas(schemas))
    click.echo(f"\nChecks of your own go in a workspace's {CHECKS_FILE}. docs/schemas.md shows how.")


def _workspace_if_any() -> "Workspace | None":
    from srjpe.project.workspace import STAMP, Workspace

    inside = any((folder / STAMP).is_file() for folder in (Path.cwd(), *Path.cwd().parents))
    return Workspace.find() if inside else None


@click.command()
@_paths
@_reading_options
def validate(paths: tuple[Path, ...], report: Path | None, changes: Path | None, **options: Any) -> None:
    """Check files or folders, and store nothing. The exit status is 1 if there are errors."""
    from srjpe.project.intake import check_files

    _require_something(paths, options["datasets"])
    _check_outputs(paths, report, changes)
    intake = check_files(_workspace_if_any(), paths, **options)
    _show(intake, "The files can be imported.", report, changes, with_changes=False)


@click.command()
@click.option("--warnings", "with_warnings", is_flag=True, help="Print each version's warnings too.")
def versions(with_warnings: bool) -> None:
    """List the data versions, oldest first."""
    from srjpe.data.problems import plural, printable
    from srjpe.project.workspace import Workspace

    stored = Workspace.find().raw_store().versions()
    for number, version in enumerate(stored, 1):
        written = [name for name, table in version.tables.items() if table.version == version.id]
        tables = ", ".join(written) if 0 < len(written) <= 4 else plural(len(written), "table")
        warnings = plural(len(version.warnings), "warning")
        about = "" if version.withdraws else f"  ({tables}; {warnings})"
        state = "  WITHDRAWN" if any(undo.withdraws == version.id for undo in stored) else ""
        click.echo(printable(f"{number:3}  {version.id}  {version.note}{about}{state}"))
        for warning in version.warnings if with_warnings else ():
            click.echo(f"       {warning}")
    rerun = "Rerun from one with `srjpe run --params data_version=ID`."
    click.echo(rerun if stored else "Nothing is imported yet.")


@click.command()
@click.argument("old", required=False)
@click.argument("new", required=False)
@_changes
def diff(old: str | None, new: str | None, changes: Path | None) -> None:
    """Compare two data versions by site and week.

    Give their ids, or their numbers in `srjpe versions`. NEW is the latest unless given, and OLD the one
    before it.
    """
    from srjpe.data.files import write_csv
    from srjpe.project.intake import compare_versions
    from srjpe.project.intake.summary import describe_changes
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    store = workspace.raw_store()
    if not (stored := store.versions()):
        raise SrjpeError("Nothing is imported yet, so there is nothing to compare.")
    _check_outputs((), changes)
    numbered = {str(number): version for number, version in enumerate(stored, 1)}
    if wrong := [name for name in (old, new) if name and len(name) < 4 and name not in numbered]:
        raise SrjpeError(f"There is no data version {wrong[0]}. `srjpe versions` lists them.")
    second = (numbered.get(new) or store.get(new)) if new else stored[-1]
    first = (numbered.get(old) or store.get(old)) if old else numbered.get(str(len(stored) - 1))
    found = compare_versions(workspace, first, second)
    click.echo(f"From {first.id if first else 'nothing'} to {second.id}")
    click.echo("\n".join(describe_changes(found)) or "They hold the same data.")
    if changes:
        write_csv(changes, found.weeks)


def _import(
    paths: tuple[Path, ...],
    dry_run: bool,
    note: str,
    report: Path | None,
    changes: Path | None,
    **options: Any,
) -> None:
    from srjpe.project.intake import check_files, import_files
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    _check_outputs(paths, report, changes)
    if dry_run:
        intake = check_files(workspace, paths, **options)
    else:
        intake = import_files(workspace, paths, note=note, **options)
    if intake.version:
        outcome = f"Stored data version {intake.version.id}. `srjpe inspect` draws it against past years."
    elif intake.changes.tables.empty:
        outcome = "Nothing changed: the stored data already hold all of this."
    else:
        outcome = "This was a dry run: nothing was stored."
    _show(intake, outcome, report, changes)


def _require_something(paths: tuple[Path, ...], datasets: tuple[str, ...]) -> None:
    if not paths and not datasets:
        raise click.UsageError("Give files or folders, or --dataset NAME.")


def _check_outputs(inputs: tuple[Path, ...], *outputs: Path | None) -> None:
    for output in filter(None, outputs):
        if output.suffix.lower() != ".csv":
            raise SrjpeError(f"{output} would be a CSV file. Give a name that ends in .csv.")
        if output.is_file() and any(output.resolve().is_relative_to(path.resolve()) for path in inputs):
            raise SrjpeError(f"{output} is among the files to read. Give a name outside them.")


def _show(
    intake: "Intake", outcome: str, report: Path | None, changes: Path | None, *, with_changes: bool = True
) -> None:
    from srjpe.data.files import write_csv
    from srjpe.data.problems import plural
    from srjpe.project.intake._statement import describe_ledger
    from srjpe.project.intake.summary import describe_changes, describe_problems

    errors = intake.report.of("error")
    lines = [*describe_ledger(intake.report.ledger)]
    lines += describe_changes(intake.changes) if with_changes and not errors else []
    click.echo("\n".join([*lines, *describe_problems(intake.report), "" if errors else f"\n{outcome}"]))
    if report:
        intake.report.write(report)
    if changes and not errors:
        write_csv(changes, intake.changes.weeks)
    if errors:
        listed = f"{report} lists the rows." if report else "--report FILE.csv lists the rows for Excel."
        raise SrjpeError(f"{plural(len(errors), 'error')}; nothing was stored. {listed}")
