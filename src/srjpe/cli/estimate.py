"""The command that estimates one season's abundance from a plain weekly table."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srjpe.cli.standalone import NumberList, interval, write_outputs
from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    import pandas as pd

_WEEKS: dict[str, Any] = {"type": NumberList(int), "multiple": True}
_PREFERRED = ("bt_spas", "tspde", "stratified_petersen", "pooled_petersen")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--method", "methods", multiple=True, help="Only this method, such as bt_spas. Repeatable.")
@click.option(
    "--break-after", help="Start the BT-SPAS spline afresh after these weeks, as in 22,39.", **_WEEKS
)
@click.option("--pool-after", help="End the stratified Petersen's strata at these weeks.", **_WEEKS)
@click.option("--set-aside-trials", help="Ignore the releases and recaptures of these weeks.", **_WEEKS)
@click.option("--set-aside-catch", help="Treat these weeks as unsampled.", **_WEEKS)
@click.option("--run-year", type=int, help="The season to estimate, if FILE has several. Default: the last.")
@click.option("--seed", default=2026, show_default=True, help="Fixes the random numbers.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="A folder for tables and a figure."
)
def estimate(
    file: Path,
    methods: tuple[str, ...],
    run_year: int | None,
    seed: int,
    out: Path | None,
    **choices: tuple[tuple[int, ...], ...],
) -> None:
    """Estimate a season's abundance from one weekly table. Needs no workspace.

    FILE has a row for each week, in order of time, and the columns week, released, recaptured and catch (or
    jweek, n1, m2 and u2). Leave the catch blank where the trap did not fish. Optional: flow_cfs,
    hours_fished, days, fork_length, catch_length and run_year.
    """
    from srjpe.data._warning import noted
    from srjpe.inference.sampler import Sampler
    from srjpe.models.estimators import METHODS, SeasonChoices, estimate_season
    from srjpe.models.estimators.plain import read_season

    with noted() as notes:
        season = read_season(file, run_year)
    for note in [*notes, *season.notes, *_check_weeks(file, season.weeks)]:
        click.echo(f"Note: {note}")
    try:
        found = estimate_season(
            season.weeks,
            [method.lower().replace("-", "_") for method in methods] or METHODS,
            season.other_trials,
            run_year=season.run_year,
            choices=SeasonChoices(**{name: sum(lists, ()) for name, lists in choices.items()}),
            sampler=Sampler(seed=seed),
        )
    except SrjpeError as error:
        raise SrjpeError(f"{file}: {error}") from None
    _show(found.table)
    _warn_of_outliers(season.weeks, sum(choices["set_aside_trials"], ()))
    if out:
        from srjpe.reporting.estimators import plot_season

        table = found.table.copy()
        table.insert(0, "site", file.stem)
        table.insert(1, "run_year", season.run_year)
        figure = plot_season(found.table, found.weekly, season.weeks["week"].tolist(), file.stem)
        outputs = {"estimators.csv": table, "estimators_weekly.csv": found.weekly, "estimators.png": figure}
        write_outputs(out, outputs, [file])


def _check_weeks(file: Path, weeks: "pd.DataFrame") -> list[str]:
    """Refuses counts and hours that cannot be, and notes hours that only several traps could fish."""
    from srjpe.api._doubts import MOST_TRAPS
    from srjpe.api.frames import FISH, LENGTH, checked, note, refuse, require_data

    rows = weeks.dropna(subset="row").astype({"row": int}).set_index("row")
    checked(str(file), rows, dict.fromkeys(("released", "recaptured", "catch"), replace(FISH, blanks=True)))
    if "fork_length" in rows:
        require_data(f"{file}: fork_length", rows["fork_length"], LENGTH)
    given = rows.reindex(columns=["hours_fished", "days"])
    traps = given["hours_fished"] / (24 * given["days"].fillna(7))
    fault = "hours_fished is more than the hours in that week"
    refuse(str(file), rows, traps > MOST_TRAPS, f"{fault}, over {MOST_TRAPS} times. Correct it.")
    return note(
        str(file), rows, traps > 1, f"{fault}. That is right only if several traps' hours were added."
    )


def _warn_of_outliers(weeks: "pd.DataFrame", set_aside: tuple[int, ...]) -> None:
    from srjpe.models.estimators.outliers import outlying_trials

    odd = outlying_trials(weeks[~weeks["week"].isin(set_aside)])
    for trial in odd.itertuples():
        click.echo(
            f"\nWarning: in week {trial.week}, {trial.recaptured:,.0f} of {trial.released:,.0f} came back "
            f"({trial.recaptured / trial.released:.1%}), far from the other trials' {trial.usual:.1%}."
        )
    if len(odd):
        listed = ",".join(map(str, sorted([*set_aside, *odd["week"]])))
        click.echo(f"Check the numbers. If the trial went wrong, give --set-aside-trials {listed}")


def _show(table: "pd.DataFrame") -> None:
    from srjpe.models.estimators.settings import METHOD_NAMES

    rows = {row.method: row for row in table.itertuples()}
    reasons = [f"  {METHOD_NAMES[method]}: {row.reason}" for method, row in rows.items() if row.reason]
    if len(reasons) == len(rows):
        raise SrjpeError("\n".join(["No method can estimate this season.", *reasons]))
    if best := next(
        (rows[name] for name in (*_PREFERRED, *rows) if name in rows and rows[name].passed), None
    ):
        limits = interval(best.lower, best.upper)
        click.echo(f"Unmarked fish: {best.estimate:,.0f} (95%: {limits}), by {METHOD_NAMES[best.method]}.\n")
    click.echo(f"{'Method':<20}{'Estimate':>13}  {'95% interval':<27}Notes")
    for method, row in rows.items():
        if not row.reason:
            limits = interval(row.lower, row.upper)
            click.echo(f"{METHOD_NAMES[method]:<20}{row.estimate:>13,.0f}  {limits:<27}{row.note}".rstrip())
    if reasons:
        click.echo("\n".join(["\nNo estimate from", *reasons]))
