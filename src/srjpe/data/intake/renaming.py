"""Finding the same trap or trial under two names, so that its records are not counted twice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from srjpe.data.intake.records import RECORD, UNNAMED, Records, among, site_days, trap_keys
from srjpe.data.problems import Problem, Report, Severity, plural
from srjpe.data.readers.layouts import TIME_AS_ID

Renamed = dict[tuple[str, str], str]
"""By site and earlier name, the name that the files use."""

_PAIR = ["site", "subsite", "subsite_other"]
_CERTAIN_BITS = 12
"""Two traps that fish side by side should agree so well by chance less than once in 4,000 times."""
_LIKELY_BITS = 6
"""That will do for recaptures, where one of the two traps has never caught a fish."""
_TRIAL = ["site", "release_id"]
_IF_TWO = "If they are two, run `srjpe undo`, and import again with --accept doubled_rows."


def respelt(rows: pd.DataFrame, known: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows, with each trap spelt as it first is among the `known` sites and subsites, or in the rows."""
    if not rows["subsite"].count():
        return rows
    own = rows[["site", "subsite"]].drop_duplicates()
    names = pd.concat([*known, own], ignore_index=True).dropna()
    names = names.assign(trap=trap_keys(names["subsite"])).query("trap != @UNNAMED")
    names["usual"] = names.groupby(["site", "trap"])["subsite"].transform("first")
    odd = names[(names["subsite"] != names["usual"]) & among(names, own, ["site", "subsite"])]
    subsite = rows["subsite"]
    for site, spelt, usual in odd[["site", "subsite", "usual"]].drop_duplicates().to_numpy():
        subsite = subsite.mask(((rows["site"] == site) & (rows["subsite"] == spelt)).to_numpy(), usual)
    return rows.assign(subsite=subsite.array) if len(odd) else rows


def check_twin_traps(records: Records, report: Report) -> None:
    """Finds one file that lists the same fish under two traps, or under two spellings of one."""
    table = records.table.fillna({"subsite": UNNAMED})
    several = table[table.groupby("site")["subsite"].transform("nunique") > 1]
    for pair in _alike(several, several).query("subsite < subsite_other").itertuples():
        certain = pair.trap == pair.trap_other or pair.measured >= 10
        if certain or pair.bits >= _CERTAIN_BITS:
            severity: Severity = "error" if certain else "warning"
            _report_twins(records, pair, severity, report)


def renamed_traps(old: Records, new: Records, report: Report) -> Renamed:
    """The earlier traps whose catch the new rows give again, day for day, under another name."""
    before, now = (side.table[side.table["trap"] != UNNAMED] for side in (old, new))
    found: Renamed = {}
    for pair in _alike(before[~among(before, now, RECORD)], now[~among(now, before, RECORD)]).itertuples():
        if _fished_together(before, pair) or _fished_together(now, pair):
            continue
        if pair.bits >= _CERTAIN_BITS and (pair.agreeing >= 3 or pair.measured >= 5):
            found[pair.site, pair.trap] = pair.trap_other
            text = (
                f"trap {pair.subsite_other!r} at {pair.site} has the fish of trap {pair.subsite!r} on "
                f"{plural(pair.agreeing, 'day')}, so it is taken for the same trap and replaces those days"
            )
            report.add(Problem("warning", "trap_renamed", text, _IF_TWO, new.name))
        elif pair.agreeing >= 3:
            _report_twins(new, pair, "error", report)
    return found


def renamed_by_recaptures(old: Records, new: Records, traps: pd.DataFrame, report: Report) -> Renamed:
    """The earlier traps whose recaptures come again under another name. `traps` are those with catch."""
    before, now = (side.table[side.table["trap"] != UNNAMED] for side in (old, new))
    catching = set(zip(traps["site"], trap_keys(traps["subsite"]), strict=True))
    found: Renamed = {}
    for pair in _alike(before[~among(before, now, RECORD)], now[~among(now, before, RECORD)]).itertuples():
        both_catch = {(pair.site, pair.trap), (pair.site, pair.trap_other)} <= catching
        if both_catch or _fished_together(before, pair) or _fished_together(now, pair):
            continue
        if pair.bits >= _LIKELY_BITS and pair.agreeing == pair.days > 1 and pair.trap != pair.trap_other:
            found[pair.site, pair.trap] = pair.trap_other
            text = (
                f"trap {pair.subsite_other!r} at {pair.site} has the recaptures of trap {pair.subsite!r} on "
                f"{plural(pair.agreeing, 'day')}, so it is taken for the same trap and replaces those days"
            )
            report.add(Problem("warning", "trap_renamed", text, _IF_TWO, new.name))
    return found


def with_traps(name: str, rows: pd.DataFrame, renamed: Renamed, catch: pd.DataFrame) -> pd.DataFrame:
    """Stored visits or recaptures, under a trap's new name wherever its nearest day of catch has that name.

    Otherwise a later file with the new name would be added to them.
    """
    for (site, was), now in renamed.items():
        caught = Records("catch", catch[catch["site"] == site]).table.dropna(subset="day")
        caught = caught[caught["trap"].isin([was, now])].sort_values("day").drop_duplicates("day", keep=False)
        its = (rows["site"] == site).to_numpy() & (trap_keys(rows["subsite"]) == was).to_numpy()
        days = site_days(name, rows)["day"]
        if len(caught) and (its := its & days.notna().to_numpy()).any():
            nearest = caught.iloc[pd.Index(caught["day"]).get_indexer(days[its], method="nearest")]
            subsite = rows["subsite"].to_numpy(dtype=object, copy=True)
            subsite[its] = np.where(nearest["trap"] == now, nearest["subsite"], subsite[its])
            rows = rows.assign(subsite=pd.array(subsite, dtype="str"))
    return rows


def _alike(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Pairs of traps with the same fish on most of the days on which both fished and either caught any.

    `bits` is roughly how unlikely that is by chance. A day that repeats an earlier day's catch adds nothing.
    """
    columns = ["site", "trial", "day", "subsite", "trap", "fish", "measured", "content"]
    if len({*one["subsite"].unique(), *other["subsite"].unique()}) < 2 or one.empty or other.empty:
        return pd.DataFrame(columns=_PAIR)
    both = one[columns].merge(other[columns], on=["site", "trial", "day"], suffixes=("", "_other"))
    both = both[(both["subsite"] != both["subsite_other"]) & (both["fish"] + both["fish_other"] > 0)]
    agreeing = both["content"] == both["content_other"]
    telling = agreeing & ~both.duplicated([*_PAIR, "content", "content_other"])
    both = both.assign(
        days=1,
        agreeing=agreeing,
        measured=both["measured"] * telling,
        bits=(np.log2(both["fish"].clip(lower=1)) + 2 * both["measured"]) * telling,
    )
    pairs = both.groupby([*_PAIR, "trap", "trap_other"])[["days", "agreeing", "measured", "bits"]].sum()
    return pairs[pairs["agreeing"] > pairs["days"] / 2].reset_index()


def _fished_together(records: pd.DataFrame, pair: pd.Series) -> bool:
    here = records[records["site"] == pair.site]
    return bool(
        here["day"][here["trap"] == pair.trap].isin(here["day"][here["trap"] == pair.trap_other]).any()
    )


def _report_twins(records: Records, pair: pd.Series, severity: Severity, report: Report) -> None:
    table = records.table
    text = (
        f"traps {pair.subsite!r} and {pair.subsite_other!r} at {pair.site} have the same fish on "
        f"{plural(pair.agreeing, 'day')}, as if one trap's records were given under two names"
    )
    remedy = "Use one name and delete the copies or, if they are different fish, give --accept doubled_rows."
    rows = records.days_of((table["site"] == pair.site) & (table["subsite"] == pair.subsite_other))
    report.add(Problem(severity, "doubled_rows", text, remedy, records.name, "subsite"), rows)


def renamed_trials(old: pd.DataFrame, new: pd.DataFrame, recaptured: pd.DataFrame, report: Report) -> Renamed:
    """The earlier releases that the new ones give again under another id.

    Such a pair shares its site, day and number of fish. It is known by its recaptures; by its time of day,
    if one has no recaptures to tell by; or because the site's other trials were renumbered too. `recaptured`
    has the total by site and id, the date on which the first fish came `back`, and optionally the `days`:
    a set of each day with its fish.
    """
    sides = [
        rows.loc[~among(rows, others, _TRIAL), [*_TRIAL, "date_released", "number_released"]]
        .join(recaptured, on=_TRIAL)
        .assign(day=lambda rows: rows["date_released"].dt.normalize().array, origin=lambda rows: rows.index)
        for rows, others in ((old, new), (new, old))
    ]
    both = sides[0].merge(sides[1], on=["site", "day", "number_released"], suffixes=("", "_new"))
    timed = both["date_released"].ne(both["day"]) & both["date_released_new"].ne(both["day"])
    both = both[~timed | both["date_released"].eq(both["date_released_new"])]
    untold = ~(both[["recaptured", "recaptured_new"]] > 0).all(axis=1) & ~(
        both["recaptured"].gt(0) & both["recaptured_new"].eq(0)
    )
    known = (timed[both.index] & untold) | both["recaptured"].eq(both["recaptured_new"])
    if "days" in both:  # late recaptures have been added
        sets = both[["days", "days_new"]].to_numpy()
        known |= np.array([isinstance(a, set) and isinstance(b, set) and a <= b for a, b in sets], dtype=bool)
    both = pd.concat([both.assign(known=known), _redated(*sides).assign(known=True)], ignore_index=True)
    both = both.sort_values("known", ascending=False, kind="stable")
    both = both.drop_duplicates(_TRIAL).drop_duplicates(["site", "release_id_new"])
    same = both["known"] | (both.groupby("site")["known"].transform("sum") >= 2)
    unsure = ~same & both[["recaptured", "recaptured_new"]].isna().any(axis=1)

    ids = (both["release_id"] + " and " + both["release_id_new"]).set_axis(both["origin_new"])
    text = "an earlier trial of the same size and day or recaptures is taken for this one, and gets its id"
    problem = Problem("warning", "trial_renamed", text, _IF_TWO, "releases", "release_id")
    report.add(problem, ids[same.to_numpy()])
    text = "a trial with another id has the same site, day and number of fish, so it may be this one"
    remedy = "Use that id or, if there were two releases, give --accept doubled_rows."
    report.add(
        Problem("error", "doubled_rows", text, remedy, "releases", "release_id"), ids[unsure.to_numpy()]
    )
    return {(site, was): now for site, was, now in both.loc[same, [*_TRIAL, "release_id_new"]].to_numpy()}


def _redated(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A trial whose id is its time of release gets another when that is corrected. Its recaptures show it."""
    old, new = (
        rows[rows["release_id"] == rows["date_released"].dt.strftime(TIME_AS_ID)].dropna(subset="back")
        for rows in (old, new)
    )
    return old.merge(new, on=["site", "number_released", "recaptured", "back"], suffixes=("", "_new"))


def redated_trials(old: pd.DataFrame, new: pd.DataFrame, report: Report) -> set[tuple[str, str]]:
    """The trials that come again on another day with as many fish released and recaptured.

    `old` and `new` are releases with their total `recaptured`. The new recaptures stand for all the old.
    """
    old, new = (rows.assign(day=rows["date_released"].dt.normalize().array) for rows in (old, new))
    same = among(new, old, [*_TRIAL, "number_released", "recaptured"]) & (new["recaptured"] > 0).to_numpy()
    moved = new[same & ~among(new, old, [*_TRIAL, "day"])]
    text = "the trial is stored under another date with as many recaptures, so it moves with them"
    report.add(Problem("warning", "moved", text, "Check which is right.", "releases"), moved["release_id"])
    return set(zip(moved["site"], moved["release_id"], strict=True))


def moved_trials(
    old: pd.DataFrame, new: pd.DataFrame, recaptures: pd.DataFrame, report: Report
) -> np.ndarray:
    """Which earlier releases the new ones put at another of their stream's sites.

    An export names the place of release, so the site of a trial with no recaptures is a matter of inference.
    """
    same = ["stream", "release_id", "day", "number_released"]
    before, now = (rows.assign(day=rows["date_released"].dt.normalize().array) for rows in (old, new))
    moved = among(before, now[~among(now, before, _TRIAL)], same) & ~among(old, new, _TRIAL)
    moved &= among(old, new, ["site"]) & ~among(old, recaptures[recaptures["count"] > 0], _TRIAL)
    if moved.any():
        text = "the files put a trial that has no recaptures at another site, so it moves"
        trials = tuple(old["site"][moved].array + " trial " + old["release_id"][moved].array)
        report.add(Problem("warning", "moved", text, "Check which is right.", "releases", values=trials))
    return moved


def with_ids(rows: pd.DataFrame, renamed: Renamed) -> pd.DataFrame:
    """Releases or recaptures under their trials' new ids."""
    if not renamed:
        return rows
    ids = [renamed.get((site, id), id) for site, id in rows[_TRIAL].to_numpy()]
    return rows.assign(release_id=pd.array(ids, dtype=rows["release_id"].dtype))
