"""The text that closes a run."""

import textwrap

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.project.on_request import on_request_summary
from srjpe.project.results import Results


def standing(results: Results) -> list[str]:
    """What a reader of these results must know about their age and source."""
    run, lines = results.run, []
    if run.simulated:
        lines.append("SIMULATED EXAMPLE: these are not real fish. `srjpe import` brings in real data.")
    latest = results.workspace.raw_store().latest()
    if latest and latest.id != run.data_version:
        lines.append(f"Data version {latest.id} is newer than these results' ({run.data_version}).")
    if run.outdated:
        steps = ", ".join(run.outdated[:6]) + (", ..." if len(run.outdated) > 6 else "")
        lines.append(f"Out of date, so not exported until their pipelines run again: {steps}.")
    return lines


def _forecast(results: Results) -> list[str]:
    rows = at_last_date(results.load("jpe"))
    cells = [f"{rounded(row.median)} ({rounded(row.q10)} to {rounded(row.q90)})" for row in rows.itertuples()]
    table = rows.assign(cell=cells).pivot(index=["headline", "tributary"], columns="location", values="cell")
    order = sorted(table.index, key=lambda key: (not key[0], key[1] == TOTAL, key[1]))
    names = [name if counted else f"{name} (not in the total)" for counted, name in order]
    table = (
        table.loc[order, ["trap", "delta"]]
        .set_axis(names)
        .set_axis(["at the traps", "at Delta entry"], axis=1)
    )
    scenario, as_of = rows[["scenario", "as_of"]].iloc[0]
    lines = [
        f"Spring-run juveniles in run year {scenario}, as of {as_of}: median (80% interval)",
        table.to_string(),
    ]
    if "median_dates" in results:
        dates = results.load("median_dates").query(
            "scenario == @scenario and location == 'delta' and weights == 'inseason'"
        )
        lines += [
            f"Half reach the Delta by {row.median} ({row.early} to {row.late})." for row in dates.itertuples()
        ]
    return lines


def _warnings(results: Results) -> list[str]:
    found = []
    if "cautions" in results:
        cautions = results.load("cautions")
        doubtful = cautions["topic"] == "implausible"
        found = [
            f"{row.tributary}: {row.message}".removeprefix(": ") for row in cautions[~doubtful].itertuples()
        ]
        if names := ", ".join(cautions.loc[doubtful, "tributary"].unique()):
            found.append(f"Some years' estimates are implausible at {names}; see cautions.csv.")
    failed = results.fit_table().query("not passed")
    if len(failed):
        found.insert(0, f"{len(failed)} fits FAILED their diagnostics; fits.csv gives each one's remedy.")
    if "site_years" in results and (skipped := (results.load("site_years")["reason"] != "").sum()):
        found.append(f"{skipped} site-years have no abundance estimate; site_years.csv gives the reasons.")
    return [
        textwrap.fill(text, 110, initial_indent="- ", subsequent_indent="  ")
        for text in [*found, *results.run.data_warnings]
    ]


def summary(results: Results) -> str:
    """The forecast, the warnings, and where the outputs are."""
    run = results.run
    sections = [_forecast(results) if "jpe" in results else []]
    sections += on_request_summary(results)
    if warnings := _warnings(results):
        sections.append(["Warnings", *warnings])
    closing = [f"Run {run.id}, on data version {run.data_version}. Steps not reused: {len(run.seconds)}."]
    if "report" in results:
        closing.append(f"The report: {results.path('report')}")
    closing.append(
        f"Results are in {results.workspace.root / 'data'}. `srjpe export DIR` writes them as CSV."
    )
    sections.append([*closing, *standing(results)])
    return "\n" + "\n\n".join("\n".join(lines) for lines in sections if lines)
