"""What a reader is told of issued forecasts. Reviews and withdrawals come later, so no file has them."""

from pathlib import Path

import pandas as pd

from srjpe.data.problems import printable
from srjpe.errors import SrjpeError
from srjpe.models.forecast.production import rounded
from srjpe.project._issuing.store import Issued, IssuedForecasts, Review
from srjpe.project.intake.summary import aligned
from srjpe.project.run._withdrawn import rests_on_withdrawn


def status(reviews: list[Review]) -> str:
    """`unreviewed`, or the last reviewer's decision."""
    return "unreviewed" if not reviews else "approved" if reviews[-1].approved else "rejected"


def standing(store: IssuedForecasts, issued: Issued) -> str:
    """Its `status`, or `unknown` if its reviews cannot be read, as its `history` then says."""
    try:
        return status(store.reviews(issued))
    except SrjpeError:
        return "unknown"


def stamp(name: str, by: str, at: str, reason: str, objections: list[str]) -> list[str]:
    """Lines that say who issued a forecast, and despite what."""
    despite = [f"Issued despite this: {objection}" for objection in objections]
    return [f"Issued as {name}, by {by}, at {at}.", *despite, *[f"The reason given: {reason}"] * bool(reason)]


def total(issued: Issued, location: str) -> str:
    """The median and 80% interval."""
    if (fish := issued.figures.get(location)) is None or fish["median"] is None:
        return "none"
    return f"{rounded(fish['median'])} ({rounded(fish['q10'])} to {rounded(fish['q90'])})"


def history(store: IssuedForecasts, issued: Issued) -> list[str]:
    """Who issued it and despite what, each review, and any import behind it that was withdrawn since."""
    lines = stamp(issued.name, issued.by, issued.at, issued.reason, issued.objections)
    try:
        lines += [
            f"{status([review]).capitalize()} by {review.by} at {review.at}"
            + f": {review.note}" * bool(review.note)
            for review in store.reviews(issued)
        ]
    except SrjpeError as error:
        lines.append(str(error))
    withdrawn = rests_on_withdrawn(store.results(issued)).get("jpe")
    if withdrawn and withdrawn not in issued.objections:
        lines.append(f"WARNING: {withdrawn} That was withdrawn after it was issued.")
    lines += ["SIMULATED EXAMPLE: these are not real fish."] * issued.run["simulated"]
    return list(map(printable, lines))


def resting_on_withdrawn(root: Path) -> list[str]:
    """A line that names the issued forecasts which rest on a withdrawn import, if any does."""
    store = IssuedForecasts(root)
    names = [one.name for one in store.all()[0] if "jpe" in rests_on_withdrawn(store.results(one))]
    line = f"These issued forecasts rest on a withdrawn import, and stay as they were: {', '.join(names)}."
    return [line] * bool(names)


def listing(root: Path) -> list[str]:
    """The text of `srjpe forecasts`."""
    store = IssuedForecasts(root)
    forecasts, faults = store.all()
    if not forecasts:
        return faults or ["No forecast has been issued. `srjpe issue NAME` issues the current one."]
    rows, notes = [], []
    for issued in forecasts:
        rows.append(
            {"name": issued.name, "run_year": issued.figures["run_year"], "as_of": issued.figures["as_of"]}
            | {
                "at_Delta_entry": total(issued, "delta"),
                "at_the_traps": total(issued, "trap"),
                "status": standing(store, issued),
            }
        )
        first, *rest = history(store, issued)
        notes += [first, *(f"  {line}" for line in rest)]
    table = pd.DataFrame(rows)
    if not any("delta" in issued.figures for issued in forecasts):
        table = table.drop(columns="at_Delta_entry")
    return ["Fish, as median (80% interval)", *aligned(table), "", *notes, *faults]
