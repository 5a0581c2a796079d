"""Fetching files into a workspace's data/downloads, ready to import."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from srjpe.data.intake.reading import read_batches
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import Report
from srjpe.errors import SrjpeError
from srjpe.project.intake.importing import read_settings
from srjpe.project.workspace import Workspace


def download_files(
    workspace: Workspace,
    ref: str | None = None,
    on_file: Callable[[Path], None] = lambda path: None,
    on_note: Callable[[str], None] = lambda text: None,
) -> list[Path]:
    """Fetches the public data. `on_note` hears of each file that is not at `ref`."""
    from srjpe.data.download import download, public_sources

    settings, folder = read_settings(workspace, {})[0], workspace.root / "data" / "downloads"
    with workspace.lock():
        return download(
            public_sources(),
            folder,
            settings.download,
            settings.limits,
            ref=ref,
            on_file=on_file,
            on_note=on_note,
        )


@dataclass
class Flows:
    """The replies of the gauges that had values, and why others could not be asked."""

    paths: list[Path] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)


def download_flows(
    workspace: Workspace, since: date | None = None, on_note: Callable[[str], None] = lambda text: None
) -> Flows:
    """Fetches each gauge's flow from where the stored flow ends, or from `since`.

    One gauge's failure does not stop the others, unless it is its agency's second in a row.
    """
    return _ask_gauges(workspace, "flow", since, on_note)


def download_temperatures(
    workspace: Workspace, since: date | None = None, on_note: Callable[[str], None] = lambda text: None
) -> Flows:
    """Fetches each gauge's water temperature, as `download_flows` does its flow.

    A site whose record does not reach back to the spring before the current brood is asked from then.
    """
    return _ask_gauges(workspace, "temperature", since, on_note)


def _fault(path: Path, agency: str, settings: IntakeSettings) -> str:
    """Why a gauge's reply cannot be read, if so. Imported with the others, it would stop them too."""
    report = Report()
    read_batches([path], settings, report)
    if not (errors := report.of("error")):
        return ""
    if agency == "USGS" and errors[0].check == "duplicate":
        return (
            f"USGS gives two values for one day, as for a gauge with two sensors, so none is stored. "
            f"In {path}, keep the rows of the right time_series_id, and import that file."
        )
    return f"Its reply cannot be used. {errors[0]}"


def _ask_gauges(
    workspace: Workspace, measure: str, since: date | None, on_note: Callable[[str], None]
) -> Flows:
    from srjpe.data.gauge_services import _temperatures_due, fetch_flow, requests_due

    listed, due = ("gauges", requests_due) if measure == "flow" else ("temperature_gauges", _temperatures_due)
    settings, today, flows = read_settings(workspace, {})[0], date.today(), Flows()
    if since and not date(1950, 1, 1) <= since <= today:
        raise SrjpeError(f"--since {since} is not between 1950 and today. Correct it.")
    folder, failed = workspace.root / "data" / "downloads" / f"{measure}s", {"USGS": 0, "CDEC": 0}
    with workspace.lock():
        store = workspace.raw_store()
        names = (listed, "sites", f"daily_{measure}", "environment", "catch")
        tables = {name: store.load(name, store.latest()) for name in names}
        tables[listed] = tables[listed][tables[listed]["site"].isin(tables["sites"]["site"])]
        if tables[listed].empty:
            raise SrjpeError(
                f"No site has a gauge. Import a {listed} table: `srjpe template {listed}` shows one."
            )
        if lacking := sorted(set(tables["catch"]["site"].unique()) - set(tables[listed]["site"])):
            on_note(f"The {listed} table has no gauge for {', '.join(lacking)}.")
        for request in due(tables, today, settings.download.flow_overlap_days, since):
            if failed[request.agency] >= 2:
                flows.failures[str(request)] = f"Not asked, as {request.agency} had failed twice."
                continue
            try:
                path = fetch_flow(request, today, folder, settings.download, settings.limits)
            except SrjpeError as error:
                flows.failures[str(request)] = str(error)
                failed[request.agency] += 1
                continue
            failed[request.agency] = 0
            if path and (fault := _fault(path, request.agency, settings)):
                flows.failures[str(request)] = fault
                continue
            flows.paths += [path] if path else []
            on_note(
                f"Got {request} from {request.start}"
                if path
                else f"{request} has no {measure} from {request.start} on."
            )
    return flows
