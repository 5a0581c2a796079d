"""Where every sheet, column and row of an import ends: stored, or set aside for a named reason.

An account is opened when a sheet is read, with the fish of each row as the file has them. It is settled
against the merged table, so a row that any step between them loses without a word leaves it unbalanced.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

FISH = {
    **dict.fromkeys(("catch", "recaptures", "adults", "returns"), "count"),
    "releases": "number_released",
}
"""The tables that count fish, and in which column."""

_SUMMARISED = "averaged into its day or week, or not needed beside another row of it"


class Tally(NamedTuple):
    """Some rows, and their fish."""

    rows: int = 0
    fish: float = 0.0


@dataclass
class Account:
    """One sheet as one table. A sheet that is set aside whole has no `table`."""

    label: str
    table: str = ""
    layout: str = ""
    read: Tally = field(default_factory=Tally)
    """All that the sheet holds, but for its header."""
    stored: Tally = field(default_factory=Tally)
    aside: dict[str, Tally] = field(default_factory=dict)
    """By the reason."""
    columns: list[str] = field(default_factory=list)
    """The headings that were read."""
    unread: list[str] = field(default_factory=list)
    counts_fish: bool = False
    unexplained: pd.Index = field(default_factory=lambda: pd.Index([], dtype="int64"))
    """The origins of rows that were neither stored nor set aside."""
    fish: pd.Series = field(default_factory=lambda: pd.Series(dtype=float), repr=False)
    """Each row's fish by its origin, until the account is settled."""

    @property
    def set_aside(self) -> Tally:
        """The sum over the reasons."""
        return Tally(sum(t.rows for t in self.aside.values()), sum(t.fish for t in self.aside.values()))

    @property
    def balances(self) -> bool:
        """Whether what was read is what is stored and what is set aside, in rows and in fish."""
        rows, fish = (stored + aside for stored, aside in zip(self.stored, self.set_aside, strict=True))
        return rows == self.read.rows and bool(np.isclose(fish, self.read.fish, rtol=1e-12, atol=1e-6))

    def put_aside(self, reason: str, rows: int, fish: float = 0.0) -> None:
        """Adds rows to those of a reason."""
        if rows:
            earlier = self.aside.get(reason, Tally())
            self.aside[reason] = Tally(earlier.rows + rows, earlier.fish + fish)


@dataclass
class Ledger:
    """The accounts of one import."""

    accounts: list[Account] = field(default_factory=list)
    settled: bool = False
    """Not for an import with errors, which stores nothing."""
    _reasons: list[tuple[str, np.ndarray]] = field(default_factory=list, repr=False)
    _into: dict[int, int] = field(default_factory=dict, repr=False)

    def set_aside(self, reason: str, origins: pd.Index) -> None:
        """Says why some rows may not be stored. The first reason that a row is given stands."""
        if len(origins):
            self._reasons.append((reason, origins.to_numpy(dtype=np.int64)))

    def combine(self, origins: pd.Index, into: pd.Series) -> None:
        """Says that the fish of some rows were added to others, whose fate they share."""
        self._into |= dict(zip(origins, into, strict=True))

    def settle(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Finds each account's rows in the tables as they will be stored."""
        self.settled = True
        for account in self.accounts:
            if len(account.fish):
                self._settle(account, tables[account.table])
                account.fish = account.fish[:0]

    def _settle(self, account: Account, table: pd.DataFrame) -> None:
        fish, origins = account.fish.to_numpy(), account.fish.index
        fates = origins.to_numpy(copy=True)
        if self._into and (combined := origins.isin(self._into)).any():
            fates[combined] = origins[combined].map(self._into)
        at = origins.get_indexer(table.index)
        amounts = fish_in(table[FISH[account.table]]) if account.counts_fish else np.zeros(len(table))
        held = np.bincount(at[at >= 0], amounts[at >= 0], len(origins))
        present = np.bincount(at[at >= 0], minlength=len(origins)) > 0
        fate = origins.get_indexer(fates)
        # A day of other species leaves a catch of 0 in the place of its first row.
        open_ = ~present[fate] | ((held[fate] == 0) & (account.table == "catch"))
        placed = np.zeros(len(origins), dtype=bool)
        for reason, named in self._reasons:
            if len(here := np.flatnonzero(open_ & ~placed)):
                here = here[pd.Index(fates[here]).isin(named)]
                account.put_aside(reason, len(here), float(fish[here].sum()))
                placed[here] = True
        account.stored = Tally(int((present[fate] & ~placed).sum()), float(held.sum()))
        rest = ~present[fate] & ~placed
        if account.table in ("daily_flow", "daily_temperature", "environment"):
            account.put_aside(_SUMMARISED, int(rest.sum()))
        else:
            account.unexplained = origins[rest]

    def table(self) -> pd.DataFrame:
        """A line for each sheet and each place that its rows went to."""
        lines = [
            (account.label, account.table, place, tally.rows, tally.fish if account.counts_fish else np.nan)
            for account in self.accounts
            for place, tally in {"stored": account.stored, **account.aside}.items()
        ]
        return pd.DataFrame(lines, columns=["file", "table", "place", "rows", "fish"])


def fish_in(counts: pd.Series) -> np.ndarray:
    """Counts to add up. One that is blank or beyond belief adds nothing."""
    values = counts.to_numpy(dtype=float, na_value=0.0)
    return np.where(np.abs(values) < 1e12, values, 0.0)
