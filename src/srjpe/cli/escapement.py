"""The command that estimates escapement from a carcass survey's files."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srjpe.cli.standalone import NumberList, interval, write_outputs

if TYPE_CHECKING:
    from srjpe.models.escapement import Escapement

_ADULTS = "escapement_adults.csv"
_FILE = click.Path(dir_okay=False, path_type=Path)
_COVARIATES: dict[str, Any] = {"type": click.Choice(["sex", "length"]), "multiple": True}


@click.command()
@click.argument("histories", type=_FILE)
@click.option("--chops", type=_FILE, help="The untagged carcasses chopped in each period.")
@click.option("--covariates", type=_FILE, help="Each tag's sex and length.")
@click.option("--intervals", type=NumberList(float), help="The times between periods, as in 1,1,1,2.")
@click.option(
    "--codes",
    type=click.Choice(["auto", "escapemr", "winship"]),
    default="auto",
    help="escapemr: 1 tagged or seen, 2 chopped. winship adds 3, chopped untagged.",
)
@click.option(
    "--after-chop",
    type=click.Choice(["stop", "keep", "release", "truncate", "drop"]),
    default="stop",
    show_default=True,
    help="What to do with a carcass that was found again after it was chopped.",
)
@click.option(
    "--survival", help="A covariate of carcass survival in the CJS model. Repeatable.", **_COVARIATES
)
@click.option("--capture", help="A covariate of capture probability. Repeatable.", **_COVARIATES)
@click.option("--select-by-aicc", is_flag=True, help="Use the CJS model with the lowest AICc.")
@click.option("--replicates", type=click.IntRange(100, 1_000_000), default=10_000, show_default=True)
@click.option("--seed", default=2026, show_default=True, help="Fixes the random numbers.")
@click.option("--stream", help="With --year and --out, write a spawner index that `srjpe import` reads.")
@click.option("--year", type=click.IntRange(1850, 2200), help="The year of spawning.")
@click.option(
    "--spawner-estimator", type=click.Choice(["cjs", "jolly_seber"]), default="cjs", show_default=True
)
@click.option("--problems", type=_FILE, help="A CSV file in which to list every fault of the survey.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="A folder for tables and figures."
)
def escapement(
    seed: int, stream: str | None, year: int | None, problems: Path | None, out: Path | None, **options: Any
) -> None:
    """Estimate spawner escapement from a carcass survey. Needs no workspace.

    HISTORIES has a row for each carcass: its tag, then a code for each survey period. Beside X_CH.csv, the
    files X_Chops.csv and X_Covariates.csv are found without being named.
    """
    import pandas as pd

    from srjpe.data._warning import noted
    from srjpe.data.carcass import SurveyError, read_survey
    from srjpe.models.escapement import EscapementSettings, estimate_escapement, spawner_index

    if (stream is not None or year) and not ((stream or "").strip() and year and out):
        raise click.UsageError("A spawner index needs all of --stream, --year and --out.")
    files = [options.pop(name) for name in ("histories", "chops", "covariates")]
    reading = {name: options.pop(name) for name in ("intervals", "codes", "after_chop")}
    if problems and problems.suffix.lower() != ".csv":
        raise click.UsageError("--problems needs a name that ends in .csv.")
    try:
        with noted() as notes:
            survey = read_survey(*files, **reading)
    except SurveyError as error:
        if problems:
            write_outputs(
                problems.parent, {problems.name: error.faults}, [*files, *map(Path, error.faults["file"])]
            )
        raise
    survey = replace(survey, notes=(*notes, *survey.notes))
    settings = EscapementSettings(**options)
    found = estimate_escapement(survey, settings, seed)
    click.echo(
        f"{survey.name}: {survey.carcasses:,.0f} carcasses and {survey.recaptures:,} recaptures "
        f"in {len(survey.periods)} periods.\n"
    )
    _show(found)
    if out:
        from srjpe.reporting.escapement import plot_estimates, plot_periods

        outputs = {
            "escapement.csv": found.estimates,
            "escapement_periods.csv": found.periods,
            "escapement_models.csv": found.models,
            "escapement_coefficients.csv": found.coefficients,
            "escapement_cautions.csv": pd.DataFrame({"caution": found.cautions}),
            "escapement_estimates.png": plot_estimates(found.estimates, found.replicates),
            "escapement_periods.png": plot_periods(found.estimates, found.periods),
        }
        if stream and year:
            outputs[_ADULTS] = spawner_index(found.estimates, stream, year, settings.spawner_estimator)
        write_outputs(out, outputs, files)
        if stream:
            click.echo(f"To use it in the stock-recruit model: srjpe import {out / _ADULTS}")


def _show(found: "Escapement") -> None:
    from srjpe.models.escapement.cautions import ESTIMATOR_NAMES

    click.echo(f"{'Estimator':<13}{'Escapement':>11}  {'95% interval':<22}{'CV':<7}Model")
    for row in found.estimates.itertuples():
        doubt = " (unreliable: sparse recaptures)" * bool(row.sparse and row.estimator == "jolly_seber")
        click.echo(
            f"{ESTIMATOR_NAMES[row.estimator]:<13}{row.estimate:>11,.0f}  "
            f"{interval(row.lower, row.upper):<22}{f'{row.cv:.2f}'.replace('nan', '-'):<7}{row.model}{doubt}"
        )
    if found.cautions:
        click.echo("\n".join(["\nCautions", *(f"- {caution}" for caution in found.cautions)]))
