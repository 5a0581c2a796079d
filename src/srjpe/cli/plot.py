"""The command that draws the figures which a run does not."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.project.results import Results

_Drawing = tuple[str, Any, dict[str, Any]]
"""The stem of a file's name, a figure function, and its arguments."""


def _known(wanted: tuple[str, ...], names: list[str], what: str) -> list[str]:
    """The `names` that were asked for, in any letter case."""
    by_case = {name.casefold(): name for name in names}
    for name in wanted:
        if name.casefold() not in by_case:
            raise SrjpeError(f"There is no estimate for the {what} {name!r}. Choose from {', '.join(names)}.")
    return list(dict.fromkeys(by_case[name.casefold()] for name in wanted))


def _site_years(results: "Results", sites: tuple[str, ...], years: tuple[int, ...]) -> list[_Drawing]:
    from srjpe.reporting.site_year import plot_site_year, plot_spring_share

    shared = {name: results.load(name) for name in ("annual_abundance", "weekly_abundance", "sites")}
    plots = {"abundance": (plot_site_year, ("weekly_catch", "weekly_trials"))}
    if "annual_spring" in results:
        plots["spring"] = (plot_spring_share, ("weekly_spring", "annual_spring"))  # type: ignore[assignment]
    seasons = shared["annual_abundance"]
    if sites:
        seasons = seasons[seasons["site"].isin(_known(sites, list(seasons["site"].unique()), "site"))]
    if missing := sorted(set(years) - set(seasons["run_year"])):
        fitted = ", ".join(map(str, sorted(set(seasons["run_year"]))))
        raise SrjpeError(f"There is no estimate for run year {missing[0]}. Choose from {fitted}.")
    drawings = []
    for kind, (function, names) in plots.items():
        tables = shared | {name: results.load(name) for name in names}
        for site, year in zip(seasons["site"], seasons["run_year"], strict=True):
            if not years or year in years:
                drawings.append(
                    (f"{site} {year} {kind}", function, tables | {"site": site, "run_year": year})
                )
    return drawings


def _tributaries(results: "Results", wanted: tuple[str, ...]) -> list[_Drawing]:
    from srjpe.reporting.forecast import plot_evidence

    names = _known(wanted, list(results.load("evidence")["tributary"].unique()), "tributary")
    return [(f"{name} evidence", plot_evidence, {"tributary": name}) for name in names]


def _priors(results: "Results", dataset: str) -> list[_Drawing]:
    from srjpe.reporting.priors import plot_priors

    stored = [name for name, one in results.run.datasets.items() if one.kind == "fits" and one.path]
    name = next((name for name in (dataset, f"{dataset}_fits") if name in stored), None)
    if name is None:
        raise SrjpeError(f"There are no fits named {dataset!r}. Choose from {', '.join(sorted(stored))}.")
    fits = [fit for fit in results.load(name).values() if fit.settings.get("priors")]
    if not fits:
        raise SrjpeError(
            f"The fits in {name} record no priors. `srjpe run` refits those of an earlier release."
        )
    return [
        (f"priors {fit.model} {fit.name}", plot_priors, {"fits": fit, "title": f"{fit.model}, {fit.name}"})
        for fit in fits
    ]


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--site", "sites", multiple=True, metavar="SITE", help="Only this trap. Can be repeated.")
@click.option("--year", "years", multiple=True, type=int, help="Only this run year. Can be repeated.")
@click.option("--tributary", "tributaries", multiple=True, help="Draw how its forecast weighs the evidence.")
@click.option("--priors", metavar="FITS", help="Draw each prior beside its posterior, for these fits.")
@click.option(
    "--format", "suffix", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
)
def plot(
    folder: Path,
    sites: tuple[str, ...],
    years: tuple[int, ...],
    tributaries: tuple[str, ...],
    suffix: str,
    priors: str | None = None,
) -> None:
    """Draw site-years week by week into FOLDER: all of them, unless an option chooses.

    FITS is a name in fits.csv's `dataset` column, such as stock_recruit_candidates. Each fit gets a figure.
    """
    from rich.progress import track

    from srjpe.data.files import atomic_path
    from srjpe.project.figures import draw
    from srjpe.project.results import Results, before_updates
    from srjpe.project.run.currency import marks, standings

    results = Results()
    history = before_updates(results)
    drawings = _tributaries(results, tributaries) if tributaries else []
    drawings += _priors(results, priors) if priors else []
    if sites or years or not (tributaries or priors):
        drawings += _site_years(history, sites, years)
        if history is not results:
            click.echo(f"Site-years are as of the last full run, on data version {history.run.data_version}.")
    written: set[str] = set()
    for stem, function, arguments in track(drawings, "Figures", transient=True):
        name = re.sub(r"\W+", "_", stem).strip("_").lower()
        while name in written:  # two sites whose names differ only in punctuation
            name += "_"
        written.add(name)
        with atomic_path(folder / f"{name}.{suffix}") as partial:
            draw(function, results, **arguments).savefig(partial, format=suffix, dpi=110)
    click.echo(f"Wrote {len(written)} figure{'s' * (len(written) != 1)} to {folder}.")
    for line in marks(standings(results)):
        click.echo(line)
