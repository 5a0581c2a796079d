"""Choosing stored records to remove. A warning's advice and `srjpe remove` are made from the same choice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srjpe.data.intake.records import UNNAMED, trap_keys
from srjpe.data.problems import Problem, Report, plural
from srjpe.data.tables import TABLES

TRAP_RECORDS = ("catch", "trap_visits", "releases", "recaptures")
REMOVABLE = (*TRAP_RECORDS, "daily_flow", "daily_temperature")
NO_TRAP = "not recorded"
"""What to call the trap of rows that name none."""


@dataclass(frozen=True)
class Selection:
    """One site's records from the `first` day to the `last`, in the named tables or else the trap tables."""

    site: str
    first: pd.Timestamp
    last: pd.Timestamp
    tables: tuple[str, ...] = ()
    trap: str | None = None
    trial: str | None = None

    def options(self) -> str:
        """The options of `srjpe remove` that choose these records, fit for any shell."""
        words = ["--site", typed(self.site), f"--from {self.first:%Y-%m-%d} --to {self.last:%Y-%m-%d}"]
        words += [f"--table {name}" for name in self.tables]
        named = (("--trap", self.trap), ("--trial", self.trial))
        return " ".join([*words, *(f"{option} {typed(name)}" for option, name in named if name is not None)])

    def command(self) -> str:
        """The command that removes them, as it is shown in a message."""
        return f"`srjpe remove {self.options()}`"

    def chosen_tables(self) -> tuple[str, ...]:
        """The tables that it reaches."""
        return self.tables or tuple(name for name in TRAP_RECORDS if not self.lacks(name))

    def lacks(self, table: str) -> str:
        """`trap` or `trial`, if it is narrowed to one and the table's rows have none."""
        if self.trap is not None and table not in ("catch", "trap_visits", "recaptures"):
            return "trap"
        return "trial" if self.trial is not None and table not in ("releases", "recaptures") else ""

    def among(self, table: str, rows: pd.DataFrame) -> np.ndarray:
        """Which of a table's rows are of its site, days, trap and trial."""
        dates = TABLES[table].dates(rows) if TABLES[table].dated_by else rows["date"]
        chosen = (rows["site"] == self.site) & dates.dt.normalize().between(self.first, self.last)
        chosen = chosen.to_numpy(copy=True)
        if self.trap is not None:
            chosen[chosen] = trap_keys(rows["subsite"][chosen]) == trap_key(self.trap)
        return chosen & (rows["release_id"] == self.trial).to_numpy() if self.trial is not None else chosen


def typed(name: str) -> str:
    """A name as it can be typed in any shell. Characters that no quotes make safe become underscores."""
    return (
        name
        if re.fullmatch(r"[A-Za-z][\w-]*|[1-9]\d*", name)
        else '"' + re.sub(r'["`$%!\\]', "_", name) + '"'
    )


def trap_key(name: str) -> str:
    """One trap's name without its spelling."""
    return str(trap_keys(pd.Series([name], dtype="str")).iloc[0]) if name.strip() else UNNAMED


def selection_of(table: str, records: pd.DataFrame) -> Selection:
    """The days from the first to the last of some `Records` of one trap and trial."""
    one = records.iloc[0]
    trap = NO_TRAP if one["trap"] == UNNAMED else one["subsite"]
    return Selection(
        one["site"], records["day"].min(), records["day"].max(), (table,), trap, one["trial"] or None
    )


def to_remove(
    tables: Mapping[str, pd.DataFrame], selection: Selection, report: Report
) -> dict[str, np.ndarray]:
    """The rows that go, by table. A release takes all its recaptures, and a trial cut in two is reported."""
    names = selection.chosen_tables()
    gone = {name: selection.among(name, tables[name]) for name in names}
    if {"releases", "recaptures"}.isdisjoint(names):
        return gone
    releases, recaptures = tables["releases"], tables["recaptures"]
    here, ids = (recaptures["site"] == selection.site).to_numpy(), recaptures["release_id"]
    leaving = gone.get("releases", np.zeros(len(releases), dtype=bool))
    staying = releases["release_id"][(releases["site"] == selection.site).to_numpy() & ~leaving]
    dated = gone.get("recaptures", np.zeros(len(recaptures), dtype=bool))
    cut = dated & ids.isin(staying).to_numpy()
    asked = "recaptures" in selection.tables or selection.trap is not None
    gone["recaptures"] = (dated & (asked | ~cut)) | (
        here & ids.isin(releases["release_id"][leaving]).to_numpy()
    )
    for trial, fish in recaptures[cut].groupby("release_id")["count"].sum().items():
        whole = recaptures["count"][here & (ids == trial).to_numpy()].sum()
        day = releases["date_released"][
            (releases["site"] == selection.site) & (releases["release_id"] == trial)
        ]
        command = Selection(
            selection.site, day.min().normalize(), day.max().normalize(), trial=str(trial)
        ).command()
        remedy = f"To remove the whole trial: {command}."
        if not asked:
            text = f"kept {plural(fish, 'recapture')} of trial {trial}, which was released on another date"
            report.add(Problem("warning", "trial_kept", text, remedy, "recaptures"))
        elif fish:
            text = (
                f"{selection.site} trial {trial} stays, with {whole - fish:,.0f} of {whole:,.0f} recaptures"
            )
            report.add(Problem("warning", "part_of_trial", text, remedy, "recaptures"))
    return gone
