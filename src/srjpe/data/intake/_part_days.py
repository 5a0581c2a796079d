"""Files that hold only part of a day: an export taken between two checks of the trap, or cut short."""

import numpy as np
import pandas as pd

from srjpe.data.intake._removal import selection_of
from srjpe.data.intake.records import RECORD, Records, among, described, row_hashes
from srjpe.data.problems import Problem, Report, plural

_SERIES = ["site", "trap", "trial"]
_ONE_CHECK = pd.Timedelta(hours=2)
"""Times this close are of one check of the trap."""
_FEW_DAYS, _NAMED = 2, 10


def other_checks(name: str, old: pd.DataFrame, new: pd.DataFrame, report: Report) -> np.ndarray:
    """The old rows that are timed before a trap's first new row, or after its last, on the same day."""
    given = Records(name, new)
    spared = old["site"].isin(new["site"].unique()).to_numpy(copy=True)
    dates = old["trap_stop_date" if name == "trap_visits" else "date"]
    spared[spared] = dates[spared].dt.normalize().isin(given.table["day"])
    if not spared.any():
        return spared
    earlier = Records(name, old[spared])
    was = _timed(earlier)
    if was["stop"].isna().all() and (
        name == "trap_visits" or not _may_start_there(earlier.table, given.table)
    ):
        return np.zeros(len(old), dtype=bool)
    now = _timed(given)
    reach = now.groupby(_SERIES).agg(first=("start", "min"), last=("stop", "max"))
    untimed = now[now["start"].isna() | now["stop"].isna()]
    shared = among(was, now, RECORD) & ~among(was, untimed, RECORD)
    was = was.join(reach, on=_SERIES)
    if name == "trap_visits":
        lasting = was["start"] < was["stop"]
        outside = shared & lasting & ((was["stop"] <= was["first"]) | (was["start"] >= was["last"]))
        spared[spared] = outside & ~among(was, now, [*_SERIES, "stop"])
        return spared
    outside = (was["stop"] < was["first"] - _ONE_CHECK) | (was["stop"] > was["last"] + _ONE_CHECK)
    checks = [side.groupby([*RECORD, "stop"], as_index=False)["content"].sum() for side in (was, now)]
    retimed = among(was, checks[0][among(checks[0], checks[1], [*RECORD, "content"])], [*RECORD, "stop"])
    twice_daily = among(was, checks[1][checks[1].duplicated(RECORD)], _SERIES) & _starts_there(was, now)
    kept = (shared & outside & (~retimed | twice_daily)).to_numpy()
    for _, rows in list(was[kept].groupby(RECORD))[:_NAMED]:
        text = (
            f"{described(rows[:1])[0]} has {rows['fish'].sum():,.0f} fish timed {rows['stop'].min():%H:%M}, "
            "outside the files' times, so they are kept and the files' fish are added"
        )
        command = selection_of(name, rows).command()
        remedy = f"If the files hold all of that day, run {command} and import them again."
        report.add(Problem("warning", "part_of_day", text, remedy, name))
    _report_lost(name, was[among(was, now, RECORD) & ~kept], now, retimed, was, report)
    spared[spared] = kept
    return spared


def _timed(records: Records) -> pd.DataFrame:
    """Each row's record, with its `start` and `stop` if it has a time of day."""
    rows = records.rows.reset_index(drop=True)
    lines = records.table[[*RECORD, "subsite"]].iloc[records.of_row].reset_index(drop=True)
    for end in ("start", "stop"):
        at = rows[f"trap_{end}_date" if records.name == "trap_visits" else "date"]
        clock = rows.get(f"trap_{end}_time", pd.Series(np.nan, index=rows.index))
        lines[end] = at.where(at != at.dt.normalize(), at + pd.to_timedelta(clock.where(clock > 0), "s"))
    if records.name == "trap_visits":
        return lines
    fish = rows["count"].fillna(0)
    return lines.assign(
        fish=fish, content=row_hashes(rows[["count", "fork_length"]]) >> 24, id=rows["record_id"]
    )


def _may_start_there(was: pd.DataFrame, now: pd.DataFrame) -> bool:
    """A quick test that some trap has only one stored day in the files, and that they go on from it."""
    was = was[among(was, now, RECORD)]
    return bool(was["day"].min() < now["day"].max() and (~was.duplicated(_SERIES, keep=False)).any())


def _starts_there(was: pd.DataFrame, now: pd.DataFrame) -> np.ndarray:
    """Whether a row's day is the first of several for its trap in the files, and the only stored one."""
    days = was[_SERIES].join(now.groupby(_SERIES)["day"].agg(["min", "max"]), on=_SERIES)
    stored = was[among(was, now, RECORD)].groupby(_SERIES)["day"].nunique().rename("days")
    alone = was[_SERIES].join(stored, on=_SERIES)["days"].eq(1)
    return (alone & was["day"].eq(days["min"]) & was["day"].lt(days["max"])).to_numpy()


def _report_lost(
    name: str, lost: pd.DataFrame, now: pd.DataFrame, retimed: np.ndarray, was: pd.DataFrame, report: Report
) -> None:
    """Says where the fish that give way look like another part of the day, and not an earlier count of it."""
    lost = lost[lost["fish"] > 0]
    near = (
        lost.dropna(subset="stop")
        .reset_index(names="at")
        .merge(now[[*RECORD, "stop"]].drop_duplicates(), on=RECORD)
    )
    gap = (near["stop_x"] - near["stop_y"]).abs().groupby(near["at"]).min()
    missing = lost.index.isin(gap.index[gap > _ONE_CHECK]) & ~retimed[lost.index]
    first = lost[_starts_there(was, now)[lost.index]]
    first = first.assign(
        again=among(first, now, [*RECORD, "content"]),
        other_id=first["id"].notna() & ~first["id"].isin(now["id"]) & now["id"].notna().any(),
    )
    days = first.groupby(RECORD).agg(
        fish=("fish", "sum"), rows=("fish", "size"), again=("again", "mean"), other_id=("other_id", "all")
    )
    fewer = days["fish"] > now.groupby(RECORD)["fish"].sum().reindex(days.index)
    unlike = ((days["again"] < 0.5) & (fewer | (days["rows"] > 2))) | (days["other_id"] & (days["again"] < 1))
    days = pd.concat(
        [lost[missing], first[among(first, days[unlike].reset_index(), RECORD)]]
    ).drop_duplicates(RECORD)
    if len(days):
        text = "the files may hold only part of a day, and replace its earlier fish"
        remedy = "If those were other fish, import a file that has all of the day."
        report.add(Problem("warning", "part_of_day", text, remedy, name, values=described(days)))


def report_cut_short(
    name: str, kept: pd.DataFrame, was: pd.DataFrame, now: pd.DataFrame, report: Report
) -> None:
    """Names a day or two that lie just beyond a file which repeats all the stored days beside them.

    `was` and `now` are the old and new `Records`, and `kept` those of the old that stay.
    """
    fresh = now[~among(now, was, RECORD)]
    for _, days in now[~among(now, fresh, _SERIES)].groupby(_SERIES):
        first, last, step = days["day"].min(), days["day"].max(), pd.Timedelta(days=1)
        others = kept[among(kept, days[:1], _SERIES)] if len(days) > _FEW_DAYS + 1 else kept[:0]
        for lag in (first - others["day"], others["day"] - last):
            beyond = others[lag.between(step, 14 * step)]
            if (
                0 < len(beyond) <= _FEW_DAYS
                and lag[beyond.index].max() <= _FEW_DAYS * step
                and beyond["fish"].sum()
            ):
                text = f"kept {plural(len(beyond), 'day')} just beyond the stored days that the files repeat"
                command = selection_of(name, beyond).command()
                remedy = f"If the programme has deleted them, {command} takes them out."
                report.add(Problem("warning", "beyond_files", text, remedy, name, values=described(beyond)))
