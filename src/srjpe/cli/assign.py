"""The command that gives single fish their run."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--date-order",
    type=click.Choice(["mdy", "dmy", "ymd"]),
    help="How to read dates like 01/02/2024, where the file does not settle it.",
)
def assign(file: Path, date_order: Literal["mdy", "dmy", "ymd"] | None) -> None:
    """Print FILE's fish as CSV, with the probability of each run.

    FILE needs the columns site, date and fork_length (mm); others are kept. The columns added are p_spring,
    p_fall, p_winter and p_heterozygote. Cautions go to standard error.
    """
    from srjpe.api.frames import WHEN, checked
    from srjpe.data._warning import noted
    from srjpe.data.readers import read_plain_table
    from srjpe.models.plad import PladSettings, assign_runs
    from srjpe.project.results import Results
    from srjpe.project.run.currency import marks, standings
    from srjpe.project.run.records import RunLog
    from srjpe.project.workspace import Workspace

    workspace = Workspace.find()
    run = RunLog(workspace.root).current()
    if run is None or "plad_fits" not in run.datasets:
        state = "out of date" if run and "plad_fits" in run.outdated else "not fitted yet"
        raise SrjpeError(f"PLAD, the model that assigns runs, is {state}. Use `srjpe run --pipelines plad`.")
    with noted() as notes:
        fish = read_plain_table(
            file, {"site": "text", "date": "date", "fork_length": "number"}, date_order=date_order
        )
        if len(fish):
            checked(str(file), fish, {"date": WHEN["date"]}, observed=False)

    results, stored = Results(workspace.root, run.id), run.datasets["plad_fits"]
    if not (fits := results.load("plad_fits")):
        raise SrjpeError(
            "All of this river's fish are taken as one run, so there is no model to assign runs. Import "
            "genetic samples, leave river.one_run unset, and use `srjpe run`."
        )
    (fit,) = fits.values()
    try:
        table, cautions = assign_runs(fit, fish, results.load("sites"), PladSettings(**fit.settings["plad"]))
    except SrjpeError as error:
        raise SrjpeError("\n".join([*notes, f"{file}: {error}"])) from None

    cautions += [f"The PLAD fit failed its diagnostics: {problem}." for problem in fit.diagnostics.problems]
    cautions += marks(one for one in standings(results) if one.name == "plad_fits")
    if stored.simulated:
        cautions.append("These probabilities come from the simulated example, not from real fish.")
        table["simulated"] = True
    for caution in [*notes, *cautions]:
        click.echo(f"Warning: {caution}", err=True)
    click.echo(_as_csv(table).encode("utf-8"), nl=False)  # bytes: a Windows code page cannot hold every name


def _as_csv(table: "pd.DataFrame") -> str:
    """Safe to open in a spreadsheet. Text that is only a number, such as a longitude, needs no guard."""
    import pandas as pd

    from srjpe.data.files import spreadsheet_safe

    safe = spreadsheet_safe(table)
    for (_, cells), name in zip(table.items(), safe.columns, strict=True):
        if cells.dtype.kind == "O":
            safe[name] = safe[name].mask(pd.to_numeric(cells, errors="coerce").notna(), cells)
    return str(safe.to_csv(index=False, lineterminator="\n", float_format="%.6g"))
