"""Plain sheets of trials that have no ids: releases, recaptures, or both beside each day's catch."""

from dataclasses import replace
from functools import cache

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.intake.settings import SheetMapping
from srjpe.data.problems import Report
from srjpe.data.readers._grid import is_filled
from srjpe.data.readers.cells import column_under
from srjpe.data.readers.layouts import TIME_AS_ID, Layout, mapped_layout, spelt, standard_layout
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES

_HEADINGS = spelt(
    date="date date_released release_date",
    count="count catch unmarked",
    released="released number_released releases marked",
    recaptured="recaptured number_recaptured recaptures recaps",
)
_OF_THE_FISH = ("site", "stream", "species", "run", "life_stage")


def daily_layouts(sheet: Sheet) -> list[Layout]:
    """The tables in a sheet that has the fish released and recaptured by date, and perhaps the catch."""
    present = {heading_key(heading): heading for heading in sheet.cells.columns}
    found = {
        name: [present[key] for key in map(heading_key, headings) if key in present]
        for name, headings in _HEADINGS.items()
    }
    if "releaseid" in present or any(len(found[name]) != 1 for name in ("date", "released", "recaptured")):
        return []
    trials = _trial_layouts(*found["date"], *found["released"], *found["recaptured"])
    if not found["count"]:
        return [*trials]
    catch = standard_layout("catch")
    headings = {**catch.headings, "date": (*found["date"],), "count": (*found["count"],)}
    return [replace(catch, headings=headings), *trials]


@cache
def _trial_layouts(date: str, released: str, recaptured: str) -> tuple[Layout, Layout]:
    about = {name: name for name in _OF_THE_FISH}
    releases = SheetMapping(
        table="releases",
        columns={"date_released": date, "number_released": released},
        optional_columns=about,
        where_not={released: ("0", "")},
    )
    back = mapped_layout(
        SheetMapping(
            table="recaptures",
            columns={"date": date, "count": recaptured},
            optional_columns=about | {"subsite": "subsite"},
        )
    )
    headings, extras = (
        {**back.headings, "released": (released,)},
        {**back.extras, "released": Column("number")},
    )
    return mapped_layout(releases), replace(back, headings=headings, extras=extras, finish=_own_releases)


def _own_releases(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """If few recaptures stand in rows without a release, the rows are whole trials, and each has its own."""
    releasing, back = rows["released"] > 0, rows["count"].fillna(0) != 0
    whole = releasing & ((back & ~releasing).sum() <= (back & releasing).sum() / 4)
    report.ledger.set_aside("a day with no recapture", rows.index[~back & ~whole])
    ids = rows["date"].dt.strftime(TIME_AS_ID).astype("str").where(whole)
    return rows.assign(release_id=ids)[back | whole]


def without_ids(layout: Layout, sheet: Sheet) -> Layout:
    """How to read plain releases or recaptures whose `release_id` is absent or all blank. Else `layout`."""
    if layout.source != "standard" or layout.table not in ("releases", "recaptures"):
        return layout
    heading = layout.found(sheet).get("release_id")
    if {*layout.absent(sheet)} - {"release_id"} or sheet.cells.empty:
        return layout
    return layout if heading and is_filled(column_under(sheet, heading)).any() else _unnumbered(layout.table)


@cache
def _unnumbered(table: str) -> Layout:
    standard = standard_layout(table)
    needed = [name for name in standard.required if name != "release_id"]
    others = {*TABLES[table].columns, "date_released", "species"} - {"release_id", *needed}
    layout = mapped_layout(
        SheetMapping(
            table=table,
            columns={name: name for name in needed},
            optional_columns={name: name for name in sorted(others)},
        )
    )
    return replace(layout, headings={name: standard.headings.get(name, (name,)) for name in layout.headings})
