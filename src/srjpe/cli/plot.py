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
            raise SrjpeError(
                f"There is nothing to draw for the {what} {name!r}. Choose from {', '.join(names)}."
            )
    return list(dict.fromkeys(by_case[name.casefold()] for name in wanted))


def _site_years(results: "Results", sites: tuple[str, ...], years: tuple[int, ...]) -> list[_Drawing]:
    from srjpe.project._site_years import SiteYears

    stored = SiteYears(results)
    seasons = stored.seasons()
    if sites:
        sites = tuple(_known(sites, list(dict.fromkeys(site for site, _ in seasons)), "site"))
        seasons = [(site, year) for site, year in seasons if site in sites]
    sampled = sorted({year for _, year in seasons})
    if missing := sorted(set(years) - set(sampled)):
        raise SrjpeError(
            f"These results have no catch or trial in run year {missing[0]}. Choose from "
            f"{', '.join(map(str, sampled))}. For a season just imported, use `srjpe update` first."
        )
    chosen = [(site, year) for site, year in seasons if not years or year in years]
    drawings: list[_Drawing] = [
        (f"{site} {year} {kind}", function, {})
        for site, year in chosen
        for kind, function in stored.figures(site, year).items()
    ]
    for line in stored.notes:
        click.echo(line)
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

    A season under way is drawn as of the forecast's date. One with no estimate shows its records alone.

    FITS is a name in fits.csv's `dataset` column, such as stock_recruit_candidates. Each fit gets a figure.
    """
    from rich.progress import track

    from srjpe.data.files import atomic_path
    from srjpe.project.figures import draw
    from srjpe.project.results import Results
    from srjpe.project.run.currency import marks, standings

    results = Results()
    drawings = _tributaries(results, tributaries) if tributaries else []
    drawings += _priors(results, priors) if priors else []
    if sites or years or not (tributaries or priors):
        drawings += _site_years(results, sites, years)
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
