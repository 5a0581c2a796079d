"""Which stored rows a file speaks of, though it may give them another trap, trial or date."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from srjpe.data.intake._part_days import report_cut_short
from srjpe.data.intake._removal import NO_TRAP, Selection, selection_of
from srjpe.data.intake.places import name_key
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import (
    RECORD,
    SLOT,
    UNNAMED,
    Records,
    among,
    described,
    spans,
    within,
    without_ids,
)
from srjpe.data.intake.renaming import (
    Renamed,
    renamed_by_recaptures,
    renamed_traps,
)
from srjpe.data.intake.slips import check_dates, check_flow_dates, check_reused_ids
from srjpe.data.problems import Problem, Report
from srjpe.data.tables import TABLES

BY_DAY = ("catch", "trap_visits", "recaptures")
"""The tables whose records are days."""
_TRAP, _TRIAL = ["site", "trap"], ["site", "trial"]


@dataclass
class Context:
    """What one table's merge needs to know of the import and of the other tables. Merge the catch first."""

    prune: bool = False
    """Whether a trap file stands for its sites over all its dates, so that what it lacks is removed."""
    released: set[tuple[str, str]] = field(default_factory=set)
    """The site and id of each release in the files."""
    traps: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["site", "subsite"], dtype="str")
    )
    """The `site` and `subsite` of the traps that have caught fish."""
    renamed: Renamed = field(default_factory=dict)
    """The traps that the catch has shown to have two names."""
    renumbered: set[tuple[str, str]] = field(default_factory=set)
    """The site and new id of each trial that had another."""
    exported: pd.DataFrame | None = None
    """The `spans` of the catch and visits that come from a programme's software."""
    back: pd.Series | None = None
    """By site and id, the day of each stored trial's first recapture, unless the files replace them."""
    keep_both: bool = False
    """Whether a trap with a new name is another trap, however like a stored one's its fish are."""
    empty_days: pd.DataFrame | None = None
    """The `site` and `day` of an export's visits that stand for a catch of 0."""
    visited: pd.DataFrame | None = None
    """The `spans` of an export's visits."""


def replaced(
    old: pd.DataFrame,
    new: pd.DataFrame,
    batches: Sequence[Batch],
    gap: pd.Timedelta,
    report: Report,
    context: Context,
) -> np.ndarray:
    """Which of the old rows the new ones, which come from these batches, speak of."""
    table = batches[0].table
    if table == "releases":
        check_reused_ids(
            new, old if context.back is None else old.join(context.back, on=["site", "release_id"]), report
        )
    for batch in batches if table in ("daily_flow", "daily_temperature") else ():
        check_flow_dates(old, batch.rows, batch.headings.get("date", ""), report, table)
    if table not in BY_DAY:
        return among(old, new, TABLES[table].key)
    gone = old["site"].isin(new["site"].unique()).to_numpy(copy=True)
    if not gone.any():
        return gone
    earlier, given = Records(table, old[gone]), Records(table, new)
    if table == "catch" and context.keep_both:
        renamed_traps(earlier, given, doubts := Report(report.files))
        report.problems += [problem for problem in doubts.problems if problem.check == "doubled_rows"]
    elif table == "catch":
        context.renamed |= renamed_traps(earlier, given, report)
    if table == "recaptures" and not context.keep_both:
        context.renamed = renamed_by_recaptures(earlier, given, context.traps, report) | context.renamed
    was, now = (_with_traps_settled(side.table, context) for side in (earlier, given))
    named = named_by(was, now)
    _report_traps(table, was, now, named, report)
    if table != "recaptures":
        for batch in batches:
            heading = batch.headings.get(TABLES[table].dated_by[0], "")
            check_dates(
                was, named, given if batch.rows is new else Records(table, batch.rows), heading, report
            )
    covered = ~named & within(was, spans(now, gap)) & of_the_files_traps(was, now)
    if table == "recaptures":
        named |= _whole_trials(was, now, named, covered, context, report)
    if table != "trap_visits":
        named |= _moved(table, was, now, named, covered, report)
    if table == "catch":
        report_cut_short(table, was[~named], was, now, report)
    rows = named[earlier.of_row]
    gone[gone] = _same_visits(earlier, given, was, now, rows, report) if table == "trap_visits" else rows
    return gone


def _with_traps_settled(records: pd.DataFrame, context: Context) -> pd.DataFrame:
    """One name for a renamed trap; and none for the site's own, where other traps catch all its fish."""
    trap = records["trap"]
    for (site, was), now in context.renamed.items():
        trap = trap.mask((records["site"] == site) & (trap == was), now)
    for site, names in context.traps.dropna().groupby("site")["subsite"]:
        if name_key(str(site)) not in map(name_key, names):
            trap = trap.mask((records["site"] == site) & (trap == name_key(str(site))), UNNAMED)
    return records.assign(trap=trap)


def of_the_files_traps(was: pd.DataFrame, now: pd.DataFrame) -> np.ndarray:
    """A file that names no trap at a site speaks for all of them."""
    with_names = now.loc[now["trap"] != UNNAMED, "site"].unique()
    return among(was, now, _TRAP) | (~was["site"].isin(with_names) | (was["trap"] == UNNAMED)).to_numpy()


def named_by(was: pd.DataFrame, now: pd.DataFrame) -> np.ndarray:
    """The old records of the same trap and day. A record with no trap may be that of any trap."""
    fresh, unnamed = ~among(now, was, RECORD), (now["trap"] == UNNAMED).to_numpy()
    whole_site = ~now["site"].isin(now["site"][~unnamed].unique()).to_numpy()
    return (
        among(was, now, RECORD)
        | ((was["trap"] == UNNAMED).to_numpy() & among(was, now[fresh], SLOT))
        | (of_the_files_traps(was, now) & among(was, now[unnamed & (fresh | whole_site)], SLOT))
    )


def _whole_trials(
    was: pd.DataFrame,
    now: pd.DataFrame,
    named: np.ndarray,
    covered: np.ndarray,
    context: Context,
    report: Report,
) -> np.ndarray:
    """With its release, a file speaks of all a trial's recaptures between the file's dates.

    Those outside them may be an earlier week's, unless the trial comes from another source under another id,
    or an export that covers their day gives the same fish on another.
    """
    trials = list(zip(was["site"], was["trial"], strict=True))
    listed, renumbered = (
        among(was, now, _TRIAL) & np.array([trial in some for trial in trials], dtype=bool)
        for some in (context.released, context.renumbered)
    )
    gone = (listed & covered) | renumbered
    if context.exported is not None:
        again = among(was, now[~among(now, was, RECORD)], [*_TRIAL, "trap", "content"])
        redated = listed & ~gone & ~named & again & within(was, context.exported) & (was["fish"] > 0)
        if redated.any():
            text, days = "the export gives these recaptures under another date, so they move", was[redated]
            remedy = "Check which is right."
            report.add(Problem("warning", "moved", text, remedy, "recaptures", values=described(days)))
        gone |= redated.to_numpy()
    outside = listed & ~gone & ~named & of_the_files_traps(was, now) & (was["fish"] > 0).to_numpy()
    # Days that stay, with none of the files' days among them, can be removed by one command.
    side = pd.Series(0, index=was.index)
    for day in now["day"].dropna().unique() if outside.any() else ():
        side += was["day"] > day
    for _, days in was.assign(side=side)[outside].groupby([*_TRIAL, "trap", "side"]):
        text = "the files' trial has earlier recaptures on other dates, which are kept and counted too"
        command = selection_of("recaptures", days).command()
        remedy = f"If the files hold those fish as well, {command} takes them out."
        report.add(Problem("warning", "beyond_files", text, remedy, "recaptures", values=described(days)))
    return gone


def _moved(
    table: str, was: pd.DataFrame, now: pd.DataFrame, named: np.ndarray, covered: np.ndarray, report: Report
) -> np.ndarray:
    """Old records that the files give again under another date, trap or trial, known by their lengths."""
    again = ~named & among(was, now[~among(now, was, RECORD)], ["site", "content"])
    moved = again & covered & (was["measured"] >= 5).to_numpy()
    if moved.any():
        text = "the files give these fish, length for length, under another date, trap or trial, so they move"
        report.add(
            Problem("warning", "moved", text, "Check which is right.", table, values=described(was[moved]))
        )
    return moved


def _same_visits(
    earlier: Records, given: Records, was: pd.DataFrame, now: pd.DataFrame, named: np.ndarray, report: Report
) -> np.ndarray:
    """A visit is also known by its start, so one whose stop was added or corrected is not kept twice."""

    def visits(records: Records, settled: pd.DataFrame) -> pd.DataFrame:
        times = {end: records.rows[f"trap_{end}_date"].array for end in ("start", "stop")}
        return settled[[*_TRAP, "day"]].iloc[records.of_row].reset_index(drop=True).assign(**times)

    old, new = visits(earlier, was), visits(given, now)
    lasting = [side["start"].notna() & side["start"].ne(side["stop"]) for side in (old, new)]
    restarted = lasting[0].to_numpy() & among(old, new[lasting[1]], [*_TRAP, "start"])
    # One that would run over other stored visits has a mistyped start, and not a corrected stop.
    unnamed = old[restarted & ~named].reset_index(names="row").dropna(subset="stop")
    staying = old[~restarted & ~named].dropna(subset="stop")
    new = new.assign(origin=given.rows.index, position=range(len(new)))
    pairs = unnamed.merge(new, on=[*_TRAP, "start"], suffixes=("_was", ""))
    for pair in pairs.itertuples():
        stops = staying["stop"][(staying["site"] == pair.site) & (staying["trap"] == pair.trap)]
        if stops.between(pair.stop_was, pair.stop, inclusive="neither").any():
            restarted[pair.row] = False
            text = "the visit runs over several stored ones, which are kept and counted too"
            over = stops[stops.between(pair.stop_was, pair.stop, inclusive="left")].dt.normalize()
            trap = given.rows["subsite"].fillna(NO_TRAP).iloc[pair.position]
            days = pair.stop_was.normalize(), over[over < pair.stop.normalize()].max()
            selection = Selection(
                pair.site, days[0], days[0] if pd.isna(days[1]) else days[1], ("trap_visits",), trap
            )
            remedy = (
                "If its start is wrong, correct it and import it again. "
                f"If they were deleted, {selection.command()} takes them out."
            )
            problem = Problem("warning", "visit_start", text, remedy, "trap_visits", "trap_start_date")
            report.add(problem, pd.Series([pair.start], index=[pair.origin]))
    # A visit that is still open is dated by its start, and says nothing of the one that ended that day.
    ended = new[new["stop"].notna()]
    only_open = among(old, new, [*_TRAP, "day"]) & ~among(old, ended, [*_TRAP, "day"])
    gone = (named & ~(only_open & old["stop"].notna().to_numpy())) | restarted
    if (undated := old["day"].isna().to_numpy()).any():
        gone[undated] = among(
            earlier.rows[undated], given.rows[new["day"].isna().to_numpy()], list(without_ids(earlier.rows))
        )
    return gone


def _report_traps(
    table: str, was: pd.DataFrame, now: pd.DataFrame, named: np.ndarray, report: Report
) -> None:
    """Says where it had to be decided whether two records are of one trap."""
    lost, unnamed = was[named & (was["fish"] > 0).to_numpy()], now[now["trap"] == UNNAMED]
    several = lost[lost.duplicated(SLOT, keep=False) & among(lost, unnamed, SLOT) & ~among(lost, now, RECORD)]
    if len(several):
        text = "rows that name no trap stand for the site's whole day, and replace those of several traps"
        remedy = "If they are of one trap, run `srjpe undo`, name it in the column subsite, and import again."
        report.add(Problem("warning", "trap_removed", text, remedy, table, values=described(several)))
    whole = lost[(lost["trap"] == UNNAMED) & ~among(lost, unnamed, SLOT)]
    fewer = whole[whole["fish"] > whole.join(now.groupby(SLOT)["fish"].sum().rename("now"), on=SLOT)["now"]]
    if len(fewer) and table != "trap_visits":
        text = "earlier rows that name no trap give way to fewer fish in the traps that the files name"
        remedy = "If the site had other traps on those days, import their rows too."
        report.add(Problem("warning", "trap_removed", text, remedy, table, values=described(fewer)))
    others = was[~named & ~among(was, now, _TRAP) & (was["trap"] != UNNAMED)]
    beside = now[~among(now, was, _TRAP) & among(now, others, SLOT)]
    for site, name in beside[["site", "subsite"]].dropna().drop_duplicates().to_numpy():
        text = f"trap {name!r} is new at {site}, so its rows are added to those of the site's other traps"
        remedy = (
            "If it is one of them, run `srjpe undo` and import it under the stored name. "
            "For an export, list the new name under intake.trap_aliases in conf."
        )
        report.add(Problem("warning", "new_trap", text, remedy, table))
