"""The command that estimates one season's abundance from a plain table."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srjpe.cli.standalone import NumberList, interval, write_outputs
from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    import pandas as pd

    from srjpe.models._hatchery.shares import ShareClipped
    from srjpe.models.estimators import SeasonEstimates
    from srjpe.models.estimators.plain import PlainSeason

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
@click.option(
    "--share-clipped",
    type=float,
    help="The share of hatchery fish that are clipped, such as 0.25. Estimates wild and hatchery fish apart.",
)
@click.option("--share-clipped-sd", default=0.0, help="The SD of that share, if it is in doubt.")
@click.option(
    "--hatchery-after",
    type=int,
    help="Hatchery fish came after this week. Earlier clipped fish are left out.",
)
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
    share_clipped: float | None = None,
    share_clipped_sd: float = 0.0,
    hatchery_after: int | None = None,
    **choices: tuple[tuple[int, ...], ...],
) -> None:
    """Estimate a season's abundance from one table. Needs no workspace.

    FILE has a row for each week, in order of time, and the columns week, released, recaptured and catch (or
    jweek, n1, m2 and u2). Leave the catch blank where the trap did not fish. Optional: flow_cfs,
    hours_fished, days, fork_length, catch_length and run_year.

    It may instead have a row for each date, with recaptures on the day they were caught; columns X0, X1 and
    so on for recaptures by delay; or clipped and unclipped (u2.A and u2.N) for the catch.
    """
    from srjpe.data._warning import noted
    from srjpe.inference.sampler import Sampler
    from srjpe.models.estimators import METHODS, SeasonChoices, estimate_season
    from srjpe.models.estimators._origins import estimate_origins
    from srjpe.models.estimators.plain import read_season

    chosen = SeasonChoices(**{name: sum(lists, ()) for name, lists in choices.items()})
    with noted() as notes:
        season = read_season(file, run_year, chosen.set_aside_trials)
    stated = _stated_share(file, season, share_clipped, share_clipped_sd, hatchery_after)
    for note in dict.fromkeys([*notes, *season.notes, *_check_weeks(file, season.weeks)]):
        click.echo(f"Note: {note}")

    def estimated(weeks: "pd.DataFrame", names: list[str]) -> "SeasonEstimates":
        others, sampler = season.other_trials, Sampler(seed=seed)
        return estimate_season(
            weeks, names, others, run_year=season.run_year, choices=chosen, sampler=sampler
        )

    names = [method.lower().replace("-", "_") for method in methods] or [*METHODS]
    try:
        if stated:
            weeks = _clipped_weeks(season.weeks, chosen.set_aside_catch, hatchery_after)
            found, notes = estimate_origins(weeks, names, stated, estimated, seed)
            click.echo("\n".join(f"Note: {note}" for note in notes))
        else:
            found = estimated(season.weeks, names)
    except SrjpeError as error:
        raise SrjpeError(f"{file}: {error}") from None
    _show(found.table)
    _warn_of_outliers(season.weeks, chosen.set_aside_trials)
    if out:
        _write(out, file, season, found)


def _write(out: Path, file: Path, season: "PlainSeason", found: "SeasonEstimates") -> None:
    from srjpe.reporting.estimators import plot_season

    table, weeks = found.table.copy(), season.weeks["week"].tolist()
    table.insert(0, "site", file.stem)
    table.insert(1, "run_year", season.run_year)
    outputs = {"estimators.csv": table, "estimators_weekly.csv": found.weekly}
    if "group" in table:
        for group, name in (("wild", "estimators.png"), ("hatchery", "estimators_hatchery.png")):
            totals, weekly = (rows[rows["group"] == group] for rows in (found.table, found.weekly))
            if (totals["estimate"] > 0).any():
                outputs[name] = plot_season(totals, weekly, weeks, f"{file.stem}, {group} fish")
    else:
        outputs["estimators.png"] = plot_season(found.table, found.weekly, weeks, file.stem)
    write_outputs(out, outputs, [file])


def _stated_share(
    file: Path, season: "PlainSeason", share: float | None, sd: float, after: int | None
) -> "ShareClipped | None":
    """The share clipped, which a table needs if and only if it counts clipped fish apart."""
    from srjpe.api.frames import settings_from
    from srjpe.models._hatchery.shares import ShareClipped

    if "clipped" not in season.weeks:
        if share is not None or sd or after is not None:
            raise SrjpeError(
                f"{file}: to tell wild from hatchery fish, give the columns clipped and unclipped (or u2.A "
                "and u2.N) in place of catch."
            )
        return None
    if (share := season.share_clipped if share is None else share) is None:
        raise SrjpeError(
            f"{file} counts clipped and unclipped fish, and some of the unclipped may be from the hatchery. "
            "Give the share of hatchery fish that are clipped, as in --share-clipped 0.25, or 1 if all are."
        )
    return settings_from(ShareClipped, share=share, sd=sd)


def _clipped_weeks(weeks: "pd.DataFrame", set_aside: tuple[int, ...], after: int | None) -> "pd.DataFrame":
    """The weeks without the catch that is set aside, or the clipped fish that came before the hatchery's."""
    weeks = weeks.copy()
    weeks.loc[weeks["week"].isin(set_aside), ["catch", "clipped"]] = float("nan")
    if after is not None:
        if after not in set(weeks["week"]):
            raise SrjpeError(f"hatchery after: the season has no week {after}. Name it as its table does.")
        early = (weeks["week"] == after)[::-1].cummax() & (weeks["clipped"] > 0)
        if early.any():
            click.echo(
                f"Note: {weeks.loc[early, 'clipped'].sum():,.0f} clipped fish to week {after} are left out."
            )
        weeks.loc[early, "clipped"] = 0
    return weeks


def _check_weeks(file: Path, weeks: "pd.DataFrame") -> list[str]:
    """Refuses counts and hours that cannot be, and notes hours that only several traps could fish."""
    from srjpe.api._doubts import MOST_TRAPS
    from srjpe.api.frames import FISH, LENGTH, checked, note, refuse, require_data

    rows = weeks.dropna(subset="row").astype({"row": int}).set_index("row")
    counts = rows.columns.intersection(["released", "recaptured", "catch", "clipped"])
    checked(str(file), rows, dict.fromkeys(counts, replace(FISH, blanks=True)))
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

    table = table if "group" in table else table.assign(group="unmarked")
    failed = table[table["reason"] != ""].drop_duplicates(["method", "reason"])
    reasons = [f"  {METHOD_NAMES[row.method]}: {row.reason}" for row in failed.itertuples()]
    if (table["reason"] != "").all():
        raise SrjpeError("\n".join(["No method can estimate this season.", *reasons]))
    groups = {
        str(group).capitalize(): {row.method: row for row in rows.itertuples() if not row.reason}
        for group, rows in table.groupby("group", sort=False)
    }
    headlines = [
        f"{group} fish: {best.estimate:,.0f} (95%: {interval(best.lower, best.upper)}), by "
        f"{METHOD_NAMES[best.method]}."
        for group, rows in groups.items()
        if (best := next((rows[m] for m in (*_PREFERRED, *rows) if m in rows and rows[m].passed), None))
    ]
    parts = ["\n".join(headlines)]
    for group, rows in groups.items():
        title = "Method" if len(groups) == 1 else f"{group} fish"
        lines = [f"{title:<20}{'Estimate':>13}  {'95% interval':<27}Notes"]
        for method, row in rows.items():
            limits = interval(row.lower, row.upper)
            lines.append(f"{METHOD_NAMES[method]:<20}{row.estimate:>13,.0f}  {limits:<27}{row.note}".rstrip())
        parts.append("\n".join(lines))
    parts.append("\n".join(["No estimate from", *reasons]) if reasons else "")
    click.echo("\n\n".join(filter(None, parts)))
