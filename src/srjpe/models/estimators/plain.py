"""Reads a user's own weekly table of releases, recaptures and catch."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.readers import read_plain_table
from srjpe.data.readers.plain import PlainKind
from srjpe.data.readers.sheet import heading_key
from srjpe.errors import SrjpeError

HEADINGS = {
    "week": ("week", "jweek", "julian_week", "stratum"),
    "released": ("released", "releases", "number_released", "marked", "n1"),
    "recaptured": ("recaptured", "recaptures", "number_recaptured", "m2"),
    "catch": ("catch", "count", "unmarked", "u2"),
    "run_year": ("run_year",),
    "flow_cfs": ("flow_cfs", "flow"),
    "hours_fished": ("hours_fished", "hours"),
    "days": ("days",),
    "fork_length": ("fork_length",),
    "catch_length": ("catch_length",),
}
"""Each column, and the headings that it may have."""
_REQUIRED = ("week", "released", "recaptured", "catch")
_WHOLE = ("week", "run_year", "released", "recaptured")
MAX_MISSING_ROWS = 8
"""A longer run of absent weeks is more likely a table sorted by week number across New Year."""
MAX_WEEKS = 400


@dataclass(frozen=True)
class PlainSeason:
    """The arguments of `estimate_season`, and what was assumed on reading them."""

    weeks: pd.DataFrame
    other_trials: pd.DataFrame | None
    run_year: int | None
    notes: tuple[str, ...]


def read_season(path: Path | str, run_year: int | None = None) -> PlainSeason:
    """Reads a trap's weeks. Of several years it takes `run_year`, or the last, and the others' trials."""
    table, notes = _read(path)
    if "run_year" not in table:
        season, others = table, None
    else:
        years = sorted(set(table["run_year"]))
        run_year = years[-1] if run_year is None else run_year
        if run_year not in years:
            raise SrjpeError(f"{path} has no run year {run_year}. It has {', '.join(map(str, years))}.")
        season, others = (table[(table["run_year"] == run_year) == own] for own in (True, False))
        if len(others):
            notes.append(f"This is run year {run_year}. Of the other {len(years) - 1}, only trials are used.")
        if (twice := others.duplicated(["run_year", "week"])).any():
            raise _fault(path, twice, "week", "it appears twice in its run year. Give each week one row")
    if "hours_fished" in table:
        season = season.assign(effort=_effort(path, table, notes))
    return PlainSeason(_every_week(path, season, notes), others, run_year, tuple(notes))


def _read(path: Path | str) -> tuple[pd.DataFrame, list[str]]:
    spellings = [heading for headings in HEADINGS.values() for heading in headings]
    table = read_plain_table(path, {}, optional={"site": "text", **dict.fromkeys(spellings, "number")})
    if not table.columns.isin(HEADINGS["week"]).any() and "time" in map(heading_key, table.columns):
        # BTSPAS's own heading. Beside a week, a column so headed is something else.
        kinds: dict[str, PlainKind] = dict.fromkeys([*spellings, "time"], "number")
        table = read_plain_table(path, {}, optional={"site": "text", **kinds}).rename(
            columns={"time": "week"}
        )
    for name, headings in HEADINGS.items():
        if len(found := [heading for heading in headings if heading in table]) > 1:
            raise SrjpeError(f"{path} has both {found[0]} and {found[1]}. Keep the one that holds {name}.")
        if found:
            table = table.rename(columns={found[0]: name}).astype({name: float})
    if absent := [name for name in _REQUIRED if name not in table]:
        raise SrjpeError(
            f"{path} has no column {', '.join(absent)}. It needs week, released, recaptured and catch "
            "(or time, n1, m2 and u2), and has "
            f"{', '.join(map(str, table.columns[:20]))}. Rename or add them."
        )
    if table.empty:
        raise SrjpeError(f"{path} has no weeks. Give a row for each week below the header.")
    if "site" in table and table["site"].str.lower().nunique() > 1:
        raise SrjpeError(f"{path}, column site: it holds several sites. Give each trap a file of its own.")
    for name in table.columns.intersection(list(HEADINGS)):
        if name in ("week", "run_year") and table[name].isna().any():
            raise _fault(path, table[name].isna(), name, "it is blank. Fill it in, or delete a row of totals")
        if (wrong := (table[name] < 0) | (table[name] > 1e9)).any():
            raise _fault(
                path, wrong, name, "it is negative or above a billion. Correct it, or leave it blank"
            )
        if name in _WHOLE and (wrong := table[name] % 1 > 0).any():
            raise _fault(path, wrong, name, "it is not a whole number. Correct it")
    unused = [str(name) for name in table.columns if name not in (*HEADINGS, "site")]
    table = table.astype({name: int for name in ("week", "run_year") if name in table})
    table = table[table.columns.intersection(list(HEADINGS))].assign(row=table.index)
    return table, [f"Columns not used: {', '.join(unused)}."] if unused else []


def _effort(path: Path | str, table: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Hours fished each day, as a share of the mean in the weeks that had a trial."""
    hours = table["hours_fished"] * 7 / (table["days"].fillna(7) if "days" in table else 7)
    if "days" not in table and (table["week"] == 53).any():
        hours = hours.mask(table["week"] == 53)  # one day long in some calendars, and seven in others
    fished = hours.where(table["catch"].notna() & (hours > 0))
    usual = fished[table["released"] > 0].mean()
    if np.isnan(usual):
        raise SrjpeError(
            f"{path}, column hours_fished: no week with a trial has any. Fill it in or remove it."
        )
    notes.append(f"Catch is scaled to the {usual:.0f} hours fished in the average week with a trial.")
    if (unknown := hours.isna() & table["catch"].notna()).any():
        notes.append(f"It is left as counted in week {_listed(table['week'][unknown].unique())}.")
    return hours / usual


def _every_week(path: Path | str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Adds an unsampled row for each week that is absent. The numbers may start again at New Year."""
    if (twice := table["week"].duplicated()).any():
        remedy = "Give each week one row, or add a column run_year if there are several seasons"
        raise _fault(path, twice, "week", f"it appears twice. {remedy}")
    weeks = [int(table["week"].iloc[0])]
    for (_, before), (row, week) in pairwise(table["week"].items()):
        steps = week - before if week > before else max(52, before) - before + week
        if steps > MAX_MISSING_ROWS + 1 or (week < before and (before > 53 or week == 0)):
            raise SrjpeError(
                f"{path}, row {row}, column week: week {week} follows week {before}. Put the rows in order "
                "of time. If they are, add a row with a blank catch for each week between."
            )
        weeks += (
            range(before + 1, week + 1) if week > before else [*range(before + 1, 53), *range(1, week + 1)]
        )
    if len(weeks) > min(len(set(weeks)), MAX_WEEKS):
        raise SrjpeError(f"{path} runs for more than a season. Give one, or add a column run_year.")
    if absent := [week for week in weeks if week not in set(table["week"])]:
        notes.append(f"There is no row for week {_listed(absent)}: taken as unsampled.")
    return table.set_index("week").reindex(weeks).reset_index()


def _listed(weeks: np.ndarray | list[int]) -> str:
    return ", ".join(map(str, weeks))


def _fault(path: Path | str, rows: pd.Series, column: str, fault: str) -> SrjpeError:
    numbers = rows.index[rows].tolist()
    more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
    return SrjpeError(f"{path}, row {_listed(numbers[:10])}{more}, column {column}: {fault}.")
