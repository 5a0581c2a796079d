"""The stored records of each site, and the day and limits by which `status` and `inspect` judge them."""

from datetime import date

import pandas as pd

from srjpe.data._timeliness import LATE, RETIRED, InspectSettings, Timeliness, in_brief
from srjpe.data.problems import printable
from srjpe.data.store import RawStore
from srjpe.project.intake.summary import aligned
from srjpe.project.workspace import Workspace


def dated_tables(store: RawStore) -> dict[str, pd.DataFrame]:
    """As much of the latest version as tells how far each site's records reach."""
    version = store.latest()
    others = ("trap_visits", "releases", "environment", "site_lookup", "daily_flow")
    catch = store.load("catch", version, ["site", "date"])
    return {"catch": catch, **{name: store.load(name, version) for name in others}}


def judged_on(workspace: Workspace, catch: pd.DataFrame) -> date:
    """Today. The simulated example has no today, and is judged on its last day of catch."""
    simulated = workspace.raw_store().latest() is None and len(catch)
    return catch["date"].max().date() if simulated else date.today()


def describe_sites(sites: list[Timeliness], today: date, settings: InspectSettings) -> list[str]:
    """The last days of the sites in use, with a mark on what is late; then the retired ones."""
    active, lines = [one for one in sites if one.state != RETIRED], []
    if active:
        rows = [
            {"site": one.site}
            | {name: iso(day) + "*" * (name in one.lagging) for name, day in one.last.items()}
            | {"": one.verdict}
            for one in active
        ]
        lines += ["The last day of", *aligned(pd.DataFrame(rows)), "", in_brief(sites, today, settings)]
    if any(one.state == LATE for one in active):
        lines.append("The days late count only those on which that site usually fishes.")
    if any(one.lagging for one in active):
        lines.append("A * marks a table that has not kept up with the site's catch.")
    lines += describe_notes(active)
    if retired := [(one.site, iso(one.last["catch"])) for one in sites if one.state == RETIRED]:
        table = aligned(pd.DataFrame(retired, columns=["site", "last_catch"]))
        lines += ["", "Retired, with no record of the last whole season or more", *table]
    return lines


def describe_notes(sites: list[Timeliness]) -> list[str]:
    """A line for each site of which there is something to say."""
    return [printable(f"- {one.site}: {'; '.join(one.notes)}") for one in sites if one.notes]


def iso(day: pd.Timestamp) -> str:
    """A date, or a dash for none."""
    return "-" if pd.isna(day) else f"{day:%Y-%m-%d}"
