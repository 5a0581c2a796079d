"""Rows that look like slips of the keys, and so must not overwrite good records unasked."""

import numpy as np
import pandas as pd

from srjpe.data.intake.records import SLOT, Records, among
from srjpe.data.intake.selecting import labels
from srjpe.data.problems import Problem, Report
from srjpe.data.tables import TABLES

_SAME_RELEASE = pd.Timedelta(days=30)
_RECAPTURED_WITHIN = 7
_FEW_DAYS = 2
_MONTHS_SLIPPED = (1, -1, 12, -12)
_ADJOINING = pd.Timedelta(days=3)
_DAY = ["site", "date"]
_APART = "the date stands apart from the file's others, and would overwrite that day's earlier record"
_CORRECT = "Correct the date or, if the row is all of that day, give --accept stray_date."


def check_dates(old: pd.DataFrame, gone: np.ndarray, new: Records, heading: str, report: Report) -> None:
    """Refuses a day that would change `old` records, of which `gone` give way, and is odd in its own file."""
    odd, misplaced = np.zeros((2, len(new.table)), dtype=bool)
    for site, lost in old[gone].dropna(subset="day").groupby("site"):
        here = (new.table["site"] == site).to_numpy()
        given, was = _by_day(new.table[here]), _by_day(lost)
        shared = given.index.intersection(was.index)
        changed = shared[was["fish"][shared] > 0]
        if len(shared) == len(given):  # else an equal count may be chance, and a new day has lost its row
            changed = changed[given["content"][changed] != was["content"][changed]]
        if not len(changed):
            continue
        stored = pd.DatetimeIndex(old["day"][(old["site"] == site) & (old["fish"] > 0)].dropna().unique())
        if len(given) == 1:
            odd |= here & _behind_other_sites(changed[0], stored, new.table[~here], old)
            misplaced |= here & _among_another_sites_rows(changed[0], here, new, was["rows"][changed[0]])
        else:
            order = new.table[["trap", "day"]].iloc[new.of_row[here[new.of_row]]]
            days = _apart(given.index, stored.sort_values(), changed, len(shared), order)
            ends = changed.intersection(given.index[[0, -1]])
            days += [day for day in ends if _out_of_order(order, [day])]
            days += [day for day in ends if len(shared) == 1 and _thin(day, given, was)]
            odd |= here & new.table["day"].isin(days).to_numpy()
    report.add(Problem("error", "stray_date", _APART, _CORRECT, new.name, heading), new.days_of(odd))
    text = "the row stands among those of another site, and would overwrite its own site's earlier record"
    remedy = "Correct the site or, if the row is all of that day, give --accept stray_date."
    report.add(Problem("error", "stray_date", text, remedy, new.name, "site"), new.days_of(misplaced & ~odd))


def check_flow_dates(
    old: pd.DataFrame, new: pd.DataFrame, heading: str, report: Report, table: str = "daily_flow"
) -> None:
    """Refuses a row of flow or temperature that is in the place of one day, and would overwrite another."""
    typed = new[new["gauge"].isna()]
    dates = typed.groupby("site")["date"]
    before, after = dates.shift(1), dates.shift(-1)
    meant = typed.assign(date=(before + (after - before) / 2).array)
    odd = ((after - before).abs() == pd.Timedelta(days=2)).to_numpy() & ~among(meant, typed, _DAY)
    odd &= among(typed, old, _DAY) & ~among(typed, old, TABLES[table].required)
    if odd.any():  # a sheet in no order shows nothing by where a row stands
        rest = typed[~odd].groupby("site")["date"]
        ordered = (rest.is_monotonic_increasing | rest.is_monotonic_decreasing) & (rest.size() >= 3)
        odd &= typed["site"].isin(ordered.index[ordered]).to_numpy()
    report.add(Problem("error", "stray_date", _APART, _CORRECT, table, heading), typed["date"][odd])


def _behind_other_sites(day: pd.Timestamp, stored: pd.Index, others: pd.DataFrame, old: pd.DataFrame) -> bool:
    """Whether a site's only day in a file lies back among its stored ones, when all other days are new."""
    if others.empty or among(others, old, SLOT).any():
        return False
    return bool(((stored > day) & (stored < others["day"].min())).any())


def _among_another_sites_rows(day: pd.Timestamp, here: np.ndarray, new: Records, stored_rows: float) -> bool:
    """Whether a site's only rows in a file fill a hole in another's, or are too few for the stored day."""
    at = np.flatnonzero(here[new.of_row])
    if at[0] == 0 or at[-1] == len(new.of_row) - 1 or at[-1] - at[0] >= len(at):
        return False
    around = new.table.iloc[new.of_row[[at[0] - 1, at[-1] + 1]]]
    if around["site"].nunique() > 1 or not around["day"].min() <= day <= around["day"].max():
        return False
    its_days = new.table["day"][new.table["site"] == around["site"].iloc[0]]
    return bool(not its_days.eq(day).any() or 3 * len(at) <= stored_rows)


def _by_day(records: pd.DataFrame) -> pd.DataFrame:
    return records.groupby("day")[["rows", "fish", "content"]].sum()


def _apart(
    given: pd.Index, stored: pd.Index, changed: pd.Index, shared: int, order: pd.DataFrame
) -> list[pd.Timestamp]:
    """Days that stand alone or in twos, with stored days that the file skips between them and the rest.

    The more stored days a file gives again (`shared`), the more it must skip for that to be odd: a whole
    export has small holes of its own. A file of nothing but scattered stored days is a list of corrections.
    """
    skipped = stored.searchsorted(given[1:]) - stored.searchsorted(given[:-1], "right")
    cuts = np.flatnonzero(skipped) + 1
    runs = [given[start:end] for start, end in zip([0, *cuts], [*cuts, len(given)], strict=True)]
    if len(runs) == 1 or (shared == len(given) and max(map(len, runs)) <= _FEW_DAYS):
        return []
    gaps = [np.inf, *skipped[cuts - 1], np.inf]
    days = []
    for number, run in enumerate(runs):
        # A run that also brings a new day is where the file carries on from the stored record.
        if len(run) <= _FEW_DAYS and run.isin(changed).any() and run[-1] <= stored[-1]:
            gap, others = min(gaps[number : number + 2]), shared - len(run)
            if others <= 0 or gap >= max(3, others / 4) or _out_of_order(order, list(run)):
                days += list(run.intersection(changed))
        elif run.isin(changed).mean() > 0.5 and _in_another_month(run, given, stored):
            days += list(run.intersection(changed))
    return days


def _in_another_month(run: pd.Index, given: pd.Index, stored: pd.Index) -> bool:
    """Whether some days, a month or a year away, would be new days next to the file's other new ones."""
    fresh = given.difference(stored).difference(run)
    for months in _MONTHS_SLIPPED:
        meant = pd.DatetimeIndex(run) + pd.DateOffset(months=months)
        adjoining = (fresh >= meant[0] - _ADJOINING) & (fresh <= meant[-1] + _ADJOINING)
        if adjoining.any() and not meant.isin(given.union(stored)).any():
            return True
    return False


def _out_of_order(order: pd.DataFrame, days: list[pd.Timestamp]) -> bool:
    """Whether a trap's rows are in order of date but for these days."""

    def in_order(dates: pd.Series) -> bool:
        return dates.is_monotonic_increasing or dates.is_monotonic_decreasing

    for _, dates in order.dropna().groupby("trap")["day"]:
        rest = dates[~dates.isin(days)]
        if rest.nunique() >= 3 and in_order(rest) and not in_order(dates):
            return True
    return False


def _thin(day: pd.Timestamp, given: pd.DataFrame, was: pd.DataFrame) -> bool:
    """Whether a row or two would stand for a day that had many, as the file's other days have."""
    usual = min(was["rows"][day], given["rows"].drop(day).median())
    return bool(3 * given["rows"][day] <= usual and given["fish"][day] < was["fish"][day])


def check_reused_ids(new: pd.DataFrame, stored: pd.DataFrame, report: Report) -> None:
    """Refuses a release with the id of an earlier one that is from another month, or is another trial.

    It is another if the stored fish, which first came `back` on the date in that column, suit only the
    stored date.
    """
    key = ["site", "release_id"]
    earlier = stored[among(stored, new, key)].drop_duplicates(key).set_index(key)
    earlier = earlier.reindex(columns=["date_released", "number_released", "back"])
    both = new.join(earlier.set_axis(["earlier", "size", "back"], axis=1), on=key)
    apart, resized = (both["date_released"] - both["earlier"]).abs(), both["number_released"] != both["size"]
    suits_new, suits_old = (
        (pd.to_datetime(both["back"]) - both[date].dt.normalize()).dt.days.between(0, _RECAPTURED_WITHIN)
        for date in ("date_released", "earlier")
    )
    other = suits_old & ~suits_new & (resized | (apart > _ADJOINING))
    reused = both[(apart > _SAME_RELEASE) | other]
    text = "the release replaces an earlier one of another date and size that has this id"
    remedy = "If they are two trials, run `srjpe undo`, give this one an id of its own, and import again."
    doubtful = both[(apart > _ADJOINING) & resized & (apart <= _SAME_RELEASE) & ~other]
    report.add(
        Problem("warning", "reused_id", text, remedy, "releases", "release_id"),
        labels(doubtful, (*key, "earlier")),
    )
    text = (
        "an earlier release of another date has this id, and would be replaced and lose its recaptures to it"
    )
    remedy = "Give the new trial an id of its own or, to correct the stored date, give --accept reused_id."
    problem = Problem("error", "reused_id", text, remedy, "releases", "release_id")
    report.add(problem, labels(reused, (*key, "earlier")))
