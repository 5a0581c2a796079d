"""Visits that fished for less than the time since the one before: long gaps, and subsamples."""

from collections.abc import Sequence

import pandas as pd

from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import among, trap_keys
from srjpe.data.problems import Problem, Report, Severity, labels
from srjpe.data.readers.exports import is_long_gap, with_clock_times

_DAY = pd.Timedelta(days=1)
_TRAP = ["site", "trap"]
_TRAP_DAY = [*_TRAP, "day"]


def _keyed(rows: pd.DataFrame, dated_by: str) -> pd.DataFrame:
    when = rows[dated_by].astype("datetime64[us]").array
    keys = rows[["site"]].assign(trap=trap_keys(rows["subsite"]).array, when=when)
    return keys.assign(day=keys["when"].dt.normalize().array)


def shorten_gaps(visits: Batch, logs: Sequence[pd.DataFrame], report: Report) -> None:
    """DataTackle does not log that a trap was out, so the programme takes a long gap as one day fished.

    `logs` are the stored visits and those of the import's files, for a visit that has no start.
    """
    rows = visits.rows
    start, stop = rows["trap_start_date"], rows["trap_stop_date"]
    since = start.copy()
    if (unstarted := (start.isna() & stop.notna() & rows["site"].notna()).to_numpy()).any():
        known = pd.concat(_keyed(log, "trap_stop_date") for log in logs).dropna()
        known = known.assign(last=known["when"]).sort_values("when")
        own = _keyed(rows[unstarted], "trap_stop_date").reset_index(drop=True).sort_values("when")
        found = pd.merge_asof(own, known, on="when", by=_TRAP, allow_exact_matches=False)
        since[unstarted] = found["last"].set_axis(own.index).sort_index().to_numpy()
    long = is_long_gap(since, stop)
    text = "the trap was last started over seven days before, so the visit counts as one day fished"
    heading = visits.headings["trap_stop_date"]
    report.add(Problem("note", "long_gap", text, table=visits.table, column=heading), stop[long])
    if long.any():
        visits.rows = with_clock_times(rows.assign(trap_start_date=start.mask(long, stop - _DAY)), Report())


def weigh_samples(visits: Batch, catch: Sequence[pd.DataFrame], report: Report) -> None:
    """A sample with a `sampling_weight` fished that share of its period, and so starts later.

    Its period is the time since the trap's last sample, but a day's samples stand for no more than 24 hours.
    """
    rows = visits.rows
    given, start, stop = rows["sampling_weight"], rows["trap_start_date"], rows["trap_stop_date"]
    keys = _keyed(rows, "trap_stop_date")
    day = [keys[name].to_numpy() for name in _TRAP_DAY]

    def say(severity: Severity, text: str, remedy: str, values: pd.Series) -> None:
        heading = visits.headings["sampling_weight"]
        report.add(Problem(severity, "sampling_weight", text, remedy, visits.table, heading), values)

    unfished = given.eq(0).groupby(day, dropna=False).transform("all")
    if unfished.any():
        at = [table[table["site"].isin(rows["site"].unique()) & (table["count"] > 0)] for table in catch]
        unfished &= among(keys, pd.concat(_keyed(table, "date") for table in at), _TRAP_DAY)
    whole = "so the sample is taken to have fished its whole period"
    remedy = "Give the share of the period that was fished, such as 0.25."
    say("warning", f"the weight is 0 on a day when the trap caught fish, {whole}", remedy, given[unfished])
    impossible = given.notna() & ~given.between(0, 1)
    say("warning", f"the weight is not between 0 and 1, {whole}", remedy, given[impossible])
    weight = given.mask(impossible | unfished).fillna(1)
    partial = weight < 1
    doubtful = partial.groupby(day, dropna=False).transform("any")
    where = labels(rows, ("subsite", "trap_stop_date"))
    say(
        "warning",
        f"the weight is blank on a day of subsamples, {whole}",
        remedy,
        where[given.isna() & doubtful],
    )
    say("note", f"the weight is blank, {whole}", "", where[given.isna() & ~doubtful])
    say(
        "note",
        "the sample fished only this share of its period, and has that share of its hours",
        "",
        given[partial],
    )
    uneven = weight.groupby(day, dropna=False).transform("nunique") > 1
    text = "the trap's samples of the day differ in weight, and their fish are set against their total hours"
    remedy = "If more fish passed in the sample of lower weight, expect the week's estimate to be low."
    say("warning", text, remedy, where[uneven])
    if partial.any():
        stops = stop.groupby(day, dropna=False)
        first = stops.transform("min")
        longest = (_DAY - (stops.transform("max") - first)).where(stop == first, _DAY)
        # Samples that are logged at one time, or with dates alone, share the period before it.
        together = (stop - start).groupby([*day, stop.to_numpy()], dropna=False)
        period = together.transform("max")
        period = period.where(period <= longest, longest) / together.transform("size")
        shared = doubtful & (together.transform("size") > 1)
        start = start.mask(partial | shared, (stop - period * weight).dt.round("s").astype(start.dtype))
        visits.rows = with_clock_times(rows.assign(trap_start_date=start), Report())


def report_excluded(visits: Batch, report: Report) -> None:
    """Warns of the visits whose catch the crew marked as not to be used."""
    rows = visits.rows
    text = "the visit is marked as not to be included, and by default is used, as the programme does"
    remedy = (
        "Set weekly.keep_excluded_visits to false to count neither the fish nor the hours of that trap's day."
    )
    problem = Problem("warning", "excluded_visit", text, remedy, visits.table, visits.headings["include"])
    excluded = rows[rows["include"].eq(False).fillna(False).astype(bool)]
    when = excluded["trap_stop_date"].where(
        excluded["trap_stop_date"].notna(), excluded["trap_start_date"].array
    )
    report.add(problem, labels(excluded.assign(when=when.array), ("site", "when")))
