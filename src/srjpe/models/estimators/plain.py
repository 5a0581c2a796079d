"""Reads a user's own table of releases, recaptures and catch, by week or by day."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.data.readers import read_plain_table
from srjpe.data.readers.plain import PlainKind
from srjpe.data.readers.sheet import heading_key
from srjpe.errors import SrjpeError
from srjpe.models.estimators._delayed import credited_weeks, matrix_headings, sum_days, sum_matrix
from srjpe.models.estimators._unsampled import long_gaps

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
_OF_CLIPS = {
    "catch": ("unclipped", "u2.N", "u2.N.YoY"),
    "clipped": ("clipped", "u2.A", "u2.A.YoY"),
    "share_clipped": ("share_clipped", "clip.frac.H"),
}
"""The same, in a table that counts clipped and unclipped fish apart."""
_STRATA = ("time", "day", "jday")
"""Headings that number the rows if there is no week. Beside a week, a column so headed is something else."""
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
    share_clipped: float | None = None
    """As the file states it. If `weeks` has a column `clipped`, its `catch` is of unclipped fish."""


def read_season(
    path: Path | str, run_year: int | None = None, set_aside_trials: Collection[int] = ()
) -> PlainSeason:
    """Reads a trap's weeks. Of several years it takes `run_year`, or the last, and the others' trials.

    Recaptures that are listed by when they were caught are credited to their release, but for those in the
    weeks of `set_aside_trials`.
    """
    table, notes, numbered = _read(path)
    share = _share_clipped(path, table)
    if dated := "date" in table:
        if "run_year" in table:
            by_year = table.groupby("run_year")
            table = pd.concat(
                [sum_days(path, days, notes).assign(run_year=year) for year, days in by_year],
                ignore_index=True,
            )
        else:
            table = sum_days(path, table, notes)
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
            if fish := others["catch"].sum():
                notes.append(f"Their {fish:,.0f} fish are not in this estimate. --run-year chooses another.")
        if (twice := others.duplicated(["run_year", "week"])).any():
            raise _fault(path, twice, "week", "it appears twice in its run year. Give each week one row")
    if "hours_fished" in table:
        season = season.assign(effort=_effort(path, table, notes))
    if not dated:
        season = _every_week(path, season, notes)
        season = credited_weeks(path, season, "stratum" if numbered else "week", set_aside_trials, notes)
    notes += long_gaps(season)
    return PlainSeason(season, others, run_year, tuple(dict.fromkeys(notes)), share)


def _typed(path: Path | str) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]], list[str]]:
    """The file, the headings that its columns may have, and those of its matrix of recaptures."""

    def read(headings: Collection[str], **more: PlainKind) -> pd.DataFrame:
        kinds: dict[str, PlainKind] = dict.fromkeys(headings, "number")
        return read_plain_table(path, {}, optional={"site": "text", **kinds, **more})

    usual = [heading for headings in HEADINGS.values() for heading in headings]
    table, known = read(usual), dict(HEADINGS)
    others = {heading_key(heading): cells.dropna() for heading, cells in table.items()}
    dates: dict[str, PlainKind] = {}
    weeks = table.loc[:, table.columns.isin(HEADINGS["week"])]
    if "date" in others and weeks.diff().eq(0).mean().max() > 0.5:  # days, each labelled with its week
        dates["date"], known["date"] = "date", ()
    elif weeks.columns.empty:
        present = [name for name in _STRATA if name in others]
        numbers = [name for name in present if pd.to_numeric(others[name], errors="coerce").notna().any()]
        if numbers:
            known["week"] = (numbers[0],)
        elif when := next((name for name in ("date", *present) if name in others), None):
            dates[when], known["date"] = "date", ()
    unclipped = any(heading_key(heading) in others for heading in _OF_CLIPS["catch"])
    if unclipped and not table.columns.isin(HEADINGS["catch"]).any():
        known |= _OF_CLIPS
    matrix = [] if table.columns.isin(HEADINGS["recaptured"]).any() else matrix_headings(table.columns)
    if known != HEADINGS or matrix:
        table = read([*(heading for headings in known.values() for heading in headings), *matrix], **dates)
    return table.rename(columns=dict.fromkeys(dates, "date")), known, matrix


def _read(path: Path | str) -> tuple[pd.DataFrame, list[str], bool]:
    """The columns that are used; notes; and whether the rows are strata of no stated length."""
    table, known, matrix = _typed(path)
    notes: list[str] = []
    for name, headings in known.items():
        if len(found := [heading for heading in headings if heading in table]) > 1:
            raise SrjpeError(f"{path} has both {found[0]} and {found[1]}. Keep the one that holds {name}.")
        if found:
            table = table.rename(columns={found[0]: name}).astype({name: float})
    if matrix and "released" in table:
        table = sum_matrix(path, table, matrix, notes)
    when = "date" if "date" in known else "week"
    required = [when, "released", "recaptured", "catch", *["clipped"] * ("clipped" in known)]
    if absent := [name for name in required if name not in table]:
        raise SrjpeError(
            f"{path} has no column {', '.join(absent)}. It needs week, released, recaptured and catch "
            "(or time, n1, m2 and u2), and has "
            f"{', '.join(map(str, table.columns[:20]))}. Rename or add them. In place of week it may have "
            "date; of recaptured, X0, X1 and so on; of catch, clipped and unclipped (or u2.A and u2.N)."
        )
    if table.empty:
        raise SrjpeError(f"{path} has no weeks. Give a row for each week below the header.")
    if "site" in table and table["site"].str.lower().nunique() > 1:
        raise SrjpeError(f"{path}, column site: it holds several sites. Give each trap a file of its own.")
    for name in table.columns.intersection(list(known)):
        if name in (when, "run_year") and table[name].isna().any():
            raise _fault(path, table[name].isna(), name, "it is blank. Fill it in, or delete a row of totals")
        if name == "date":
            continue
        if (wrong := (table[name] < 0) | (table[name] > 1e9)).any():
            raise _fault(
                path, wrong, name, "it is negative or above a billion. Correct it, or leave it blank"
            )
        if name in _WHOLE and (wrong := table[name] % 1 > 0).any():
            raise _fault(path, wrong, name, "it is not a whole number. Correct it")
    if "clipped" in known and (half := table["clipped"].isna() != table["catch"].isna()).any():
        fault = "only one of the clipped and unclipped catch is blank. Write 0 for none, or leave both blank"
        raise _fault(path, half, "clipped", fault)
    if unused := [str(name) for name in table.columns if name not in (*known, "site")]:
        notes.insert(0, f"Columns not used: {', '.join(unused)}.")
    table = table.astype({name: int for name in ("week", "run_year") if name in table})
    table = table[table.columns.intersection(list(known))].assign(row=table.index)
    return table, notes, known["week"] != HEADINGS["week"]


def _share_clipped(path: Path | str, table: pd.DataFrame) -> float | None:
    shares = table.reindex(columns=["share_clipped"])["share_clipped"].dropna()
    if shares.nunique() > 1:
        fault = (
            "it differs from the first row's. Give one share, or remove the column and use --share-clipped"
        )
        raise _fault(path, shares != shares.iloc[0], "share_clipped", fault)
    return float(shares.iloc[0]) if len(shares) else None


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
