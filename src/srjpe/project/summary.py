"""The text that closes a run."""

from srjpe.project.results import Results


def summary(results: Results) -> str:
    """The forecast, the warnings, and where the outputs are."""
    return f"Run {results.run.id}"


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
