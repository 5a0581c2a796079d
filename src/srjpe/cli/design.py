"""The command that sizes an efficiency trial."""

from typing import TYPE_CHECKING

import click

from srjpe.errors import SrjpeError

if TYPE_CHECKING:
    from srjpe.models.abundance import SiteRecord
    from srjpe.project.results import Results


def _record(results: "Results", site: str) -> "SiteRecord":
    from srjpe.models.abundance import site_records

    if "pcap_fits" not in results:
        raise SrjpeError(
            "Capture probability is not fitted, or is out of date. Use `srjpe run --pipelines pcap`."
        )
    records = site_records(*map(results.load, ("weekly_catch", "weekly_trials", "pcap_fits", "sites")))
    by_spelling = {name.casefold(): record for name, record in records.items()}
    if (record := by_spelling.get(site.strip().casefold())) is None:
        raise SrjpeError(
            f"There is no capture probability for site {site!r}. Choose from {', '.join(records)}."
        )
    return record


@click.command()
@click.argument("site", required=False)
@click.option("--flow", "flows", type=float, multiple=True, metavar="CFS", help="The flow. Can be repeated.")
@click.option(
    "--cv", type=float, default=0.25, show_default=True, help="The target coefficient of variation."
)
@click.option("--efficiency", type=float, metavar="P", help="A capture probability, instead of a SITE.")
def release_size(site: str | None, flows: tuple[float, ...], cv: float, efficiency: float | None) -> None:
    """Say how many marked fish to release in an efficiency trial at SITE.

    Without --flow it answers for the site's low, median and high flows.
    """
    if (site is None) == (efficiency is None) or (flows and site is None):
        raise click.UsageError("Give either a SITE, with any --flow, or --efficiency.")
    from srjpe.data.calendar import Season
    from srjpe.models.design import fish_to_release, release_sizes
    from srjpe.project.results import Results
    from srjpe.project.run.summary import standing

    if efficiency is not None:
        click.echo(f"Release {fish_to_release(efficiency, cv):,} marked fish for a CV of {cv:g}.")
        return
    results = Results()
    record, parameters = _record(results, str(site)), results.workspace.parameters()
    table = release_sizes(record, [cv], Season(**parameters["season"]), parameters["seed"], flows)
    click.echo(f"Marked fish to release at {record.site} for a CV of {cv:g}:")
    click.echo(f"{'flow (cfs)':>10}  {'efficiency':>10}  {'in half of trials':>17}  {'in 4 of 5':>10}")
    for row in table.itertuples():
        line = f"{row.flow_cfs:>10,.0f}  {row.p_median:>10.2%}  {row.release:>17,}  {row.release_80:>10,}"
        click.echo(f"{line}  {row.note}".rstrip())
    for problem in record.pcap.diagnostics.problems:
        click.echo(f"Warning: the capture probability fit failed its diagnostics: {problem}.", err=True)
    for line in standing(results):
        click.echo(line, err=True)
