"""The test for one record under two dates, sites, traps or trial ids. It names both, and removes neither."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from srjpe.data.calendar import run_year_of
from srjpe.data.duplicated import TELLING_DAYS, TELLING_LENGTHS
from srjpe.data.intake._likeness import Run, alike_runs, lines_of, slipped
from srjpe.data.intake._removal import Selection, selection_of
from srjpe.data.intake.records import RECORD, UNNAMED, Records, among, described, row_hashes
from srjpe.data.problems import STORED, Problem, Report, plural

Tables = Mapping[str, pd.DataFrame]

_TRIAL = ["site", "release_id"]
_NAMED = 10
_SHIFT_BITS = 14
_RECAPTURED_WITHIN = 14


@dataclass(frozen=True)
class _Twins:
    """Two records in words, the choice that removes the `second`, and the origins of rows to point to."""

    table: str
    first: str
    second: str
    share: str
    selection: Selection
    loss: str
    origins: pd.Index


def check_twins(tables: Tables, report: Report, before: Tables | None = None) -> None:
    """Warns of records that are in the tables twice.

    With the tables as they stood `before`, it sets the files' records against the stored ones, and uses what
    the files bring anew and what they repeat. Without, it looks within the files and within the store.
    """
    found = list(_trials(tables, before))
    for name in ("catch", "trap_visits", "recaptures"):
        filed = tables[name].index != STORED
        # Visits are too much alike to be told apart, except as they arrive.
        if len(filed) > 1 and (name != "trap_visits" if before is None else filed.any() and not filed.all()):
            found += _days(name, tables, before, [twins.selection for twins in found])
    advice = " ".join(problem.remedy for problem in report.problems if problem.check == "same_record")
    found = [twins for twins in found if twins.selection.command() not in advice]
    for twins in found[:_NAMED]:
        text = f"{twins.first} and {twins.second} have the same {twins.share}, and both are counted"
        remedy = f"If the second is the mistake, {twins.selection.command()} takes out its {twins.loss}."
        remedy += " If the first is, change the command to match."
        problem = Problem("warning", "same_record", text, remedy, twins.table)
        report.add(problem, pd.Series("", index=twins.origins))
    for twins in found[_NAMED:]:
        text = "more records are there twice, and both are counted"
        remedy = "--report FILE.csv lists them, each with the command that takes out the second."
        words = f"{twins.first} and {twins.second}: {twins.selection.command()}"
        problem = Problem("warning", "same_record", text, remedy, twins.table, values=(words,))
        if (earlier := report.problems[-1]).text == text and earlier.table == twins.table:
            problem = replace(problem, values=(*report.problems.pop().values, words))
        report.add(problem)


def _days(name: str, tables: Tables, before: Tables | None, covered: list[Selection]) -> Iterator[_Twins]:
    records = Records(name, tables[name])
    if name != "trap_visits" and not records.table["content"].duplicated().any():
        return
    lines, suspects = lines_of(records), None
    if name == "catch":
        lines["copied"] = _counted_once(lines)
    if name == "recaptures":
        lines["lone"] = _untimely(lines, tables["releases"])
    if before is not None:
        earlier = Records(name, _around(before[name], lines) if name == "catch" else before[name]).table
        lines["again"] = lines["filed"] & among(records.table, earlier, [*RECORD, "content"])[lines["line"]]
        lines["new"] = lines["filed"] & ~lines["again"]
        grounds = [
            _in_the_place_of(name, lines, earlier),
            _shifted(lines, earlier)
            if name == "catch"
            else _unlikely_names(name, lines, earlier, tables["catch"]),
        ]
        suspects = np.concatenate(grounds, axis=1)
    runs = [run for run in alike_runs(lines, suspects) if not _expected(name, run, tables, suspects)]
    told = np.zeros(len(lines), dtype=bool)
    for run in sorted(runs, key=lambda run: -len(run.one)):
        one, other = run.one, run.other
        if one["lone"].all() and not other["lone"].all() and not run.differing and name != "recaptures":
            one, other = other, one
        if told[other.index].any() or any(
            _covers(selection, name, side) for selection in covered for side in (one, other)
        ):
            continue
        told[other.index] = True
        selection = selection_of(name, other)
        here = lines[
            (lines["site"] == selection.site) & lines["day"].between(selection.first, selection.last)
        ]
        if (here["trap"] == UNNAMED).all():
            selection = replace(selection, trap=None)
        share = "times and readings" if name == "trap_visits" else "fish"
        share += f" on all but {plural(run.differing, 'day')}" * bool(run.differing)
        loss = (
            plural(other["fish"].sum(), "visit")
            if name == "trap_visits"
            else f"{other['fish'].sum():,.0f} fish"
        )
        if name == "catch" and _with_visits(one, other, tables["trap_visits"]):
            selection, loss = replace(selection, tables=(name, "trap_visits")), f"{loss} and its visits"
        origins = records.rows.index[np.isin(records.of_row, run.one["line"])]
        yield _Twins(name, _words(one), _words(other), share, selection, loss, origins)


def _around(catch: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """The stored catch of the files' sites and dates, with the rows next to it, as the whole is large."""
    filed = lines[lines["filed"]]
    dated = catch["date"].between(filed["day"].min(), filed["day"].max() + pd.Timedelta(days=1), "left")
    inside = dated.to_numpy() & catch["site"].isin(filed["site"].unique()).to_numpy()
    return catch[inside | np.roll(inside, 1) | np.roll(inside, -1)]


def _words(lines: pd.DataFrame) -> str:
    (first,) = described(lines[:1])
    return (
        first if len(lines) == 1 else f"{first[:-14]} from {first[-10:]} to {lines['day'].iloc[-1]:%Y-%m-%d}"
    )


def _covers(selection: Selection, name: str, lines: pd.DataFrame) -> bool:
    """Whether an earlier warning's command takes these lines out already."""
    line = lines.iloc[0]
    if selection.site != line["site"] or name not in selection.chosen_tables():
        return False
    if selection.trial is not None:
        return bool(selection.trial == line["trial"])
    return bool(lines["day"].between(selection.first, selection.last).all())


def _untimely(lines: pd.DataFrame, releases: pd.DataFrame) -> pd.Series:
    """Recaptures stand alone if they have no release, or come before it or long after."""
    released = releases.groupby(_TRIAL)["date_released"].min().dt.normalize()
    lag = (lines["day"] - lines.join(released, on=["site", "trial"])["date_released"]).dt.days
    return ~lag.between(0, _RECAPTURED_WITHIN)


def _in_the_place_of(name: str, lines: pd.DataFrame, earlier: pd.DataFrame) -> np.ndarray:
    """Where a file repeats an earlier one, its new records paired with like ones that it has dropped.

    Rows are stored in the order in which they came, so a dropped record lies beside the repeated ones. The
    new one has the same neighbour, or fills a hole in the repeated days, or the dropped one leaves a hole.
    """
    again = lines[lines["again"]]
    if len(again) < (1 if name == "recaptures" else 2) or not lines["new"].any():
        return np.zeros((2, 0), dtype=np.int64)

    def beside(keys: np.ndarray) -> pd.DataFrame:
        known = np.where(pd.Index(keys).isin(again["key"]), keys, np.uint64(0))
        ends = np.zeros(1, dtype=np.uint64)
        sides = {"above": np.concatenate([ends, known[:-1]]), "below": np.concatenate([known[1:], ends])}
        return pd.DataFrame({"key": keys, **sides}).drop_duplicates("key")

    lines = lines.reset_index(names="at")
    by_series = again.groupby("series")["number"]
    lines["inside"] = lines["number"].between(
        *(lines["series"].map(by_series.agg(end)) for end in ("min", "max"))
    )
    stored = row_hashes(earlier[RECORD])
    dropped = lines[~lines["filed"]].merge(beside(stored).query("above > 0 or below > 0"))
    new = lines[lines["new"] & ~lines["key"].isin(stored[earlier["fish"] > 0])]
    new = new.merge(beside(lines[lines["filed"]].sort_values("line")["key"].to_numpy()))
    pairs = new.merge(dropped[(dropped["fish"] > 0) | dropped["lone"]], on="content", suffixes=("", "_"))
    neighbour = sum((pairs[side] > 0) & (pairs[side] == pairs[f"{side}_"]) for side in ("above", "below")) > 0
    redated, moved = pairs["series"] == pairs["series_"], pairs["number"] == pairs["number_"]
    moved &= (pairs["site"] == pairs["site_"]) | (pairs["trial"] == pairs["trial_"])
    telling = pairs["bits"] >= (3 if name == "trap_visits" else 1)  # one 0, or bare visit, is like any other
    # The day before a file begins is always beside it, so a small count there shows nothing.
    later = redated & (pairs["number_"] > pairs["number"])
    hole = pairs["inside_"] | (pairs["inside"] & (later | pairs["lone_"] | (pairs["bits"] >= 5)))
    hole |= redated & pairs["lone_"] & (pairs["bits"] >= 2.5)
    plainly = neighbour & ((pairs["lone_"] & (redated | (pairs["fish"] > 0))) | (redated & pairs["inside_"]))
    pairs = pairs.assign(neighbour=neighbour)[(redated | moved) & (plainly | (telling & (neighbour | hole)))]
    pairs = pairs.sort_values(["neighbour", "lone_", "inside"], ascending=False)
    pairs = pairs.drop_duplicates("at_").drop_duplicates("at")
    return pairs[["at", "at_"]].to_numpy(dtype=np.int64).T


def _shifted(lines: pd.DataFrame, earlier: pd.DataFrame) -> np.ndarray:
    """Where most new days repeat stored ones a few days off, the pairs at the end that was not replaced."""
    key = ["site", "trap", "content"]
    new = lines[lines["new"] & (lines["fish"] > 0)].reset_index(names="at")
    pairs = new.merge(earlier.loc[among(earlier, new, key), [*key, "day"]], on=key, suffixes=("", "_"))
    pairs = pairs.assign(shift=(pairs["day_"] - pairs["day"]).dt.days).query("0 < abs(shift) <= 14")
    if pairs.empty:
        return np.zeros((2, 0), dtype=np.int64)
    shifts = pairs.assign(bits=pairs["bits"] * ~pairs.duplicated([*key, "shift"])).groupby(
        ["series", "shift"]
    )
    most = shifts["at"].transform("size") > 0.6 * pairs["series"].map(new["series"].value_counts())
    pairs = pairs[most & (shifts["bits"].transform("sum") >= _SHIFT_BITS)]
    kept = lines[~lines["filed"] & lines["series"].isin(pairs["series"])].reset_index(names="at_")
    ends = lines[lines["filed"]].reset_index(names="at").merge(pairs[["series", "shift"]].drop_duplicates())
    ends = ends.assign(number=ends["number"] + ends["shift"]).merge(kept[["series", "number", "at_"]])
    return ends[["at", "at_"]].to_numpy(dtype=np.int64).T


def _unlikely_names(name: str, lines: pd.DataFrame, earlier: pd.DataFrame, catch: pd.DataFrame) -> np.ndarray:
    """New visits or recaptures paired with like stored ones, where their trap or trial is in doubt.

    A trap is, if it is new and the two do not both have catch. A trial or its date is, if the stored
    recaptures are untimely or many.
    """
    if not lines["new"].any():
        return np.zeros((2, 0), dtype=np.int64)
    lines = lines[lines["fish"] > 0].reset_index(names="at")
    new = lines[lines["new"]]
    new = new.assign(known=among(new, earlier, ["site", "trap"]))
    stored = lines[~lines["filed"] & lines["site"].isin(new["site"])]
    pairs = new.merge(
        stored, on=["site", "content", *["number"] * (name == "trap_visits")], suffixes=("", "_")
    )
    same_day, same_trap, same_trial = (pairs[key] == pairs[f"{key}_"] for key in ("day", "trap", "trial"))
    renamed = same_day & same_trial & ~same_trap & ~pairs["known"]
    if renamed.any():
        caught = Records("catch", catch[catch["site"].isin(pairs["site"][renamed])]).table
        sides = (pairs.assign(trap=pairs[trap]) for trap in ("trap", "trap_"))
        catching = sum(among(side, caught, ["site", "trap"]).astype(int) for side in sides)
        renamed &= (catching == 1) if name == "trap_visits" else (catching < 2)
    doubtful = (
        (name == "recaptures")
        & same_trap
        & (same_day != same_trial)
        & (pairs["lone_"] | (pairs["bits"] >= 4))
    )
    return pairs.loc[renamed | doubtful, ["at", "at_"]].to_numpy(dtype=np.int64).T


def _expected(name: str, run: Run, tables: Tables, suspects: np.ndarray | None) -> bool:
    """Whether the likeness has a plain reason, or another check speaks of it."""
    one, other = run.one.iloc[0], run.other.iloc[0]
    if suspects is not None and np.isin(run.other.index, suspects[1]).any():
        return False
    if name == "trap_visits":  # one crew visits several traps, and a log may repeat a day's readings
        return bool(not one["new"] or (one["site"] == other["site"] and one["trap"] != other["trap"]))
    return bool(
        one["site"] == other["site"] and one["day"] == other["day"] and one["filed"] == other["filed"]
    )


def _counted_once(lines: pd.DataFrame) -> pd.Series:
    """The run years of sites that `copied_days` names, whose shared days the weekly tables count once."""
    rich = lines[lines["lengths"] >= TELLING_LENGTHS].drop_duplicates(["place", "number", "content"])
    telling = lines.index.isin(rich.index[rich.duplicated(["number", "content"], keep=False)])
    if not telling.any():
        return pd.Series(False, index=lines.index)
    years = [lines["place"], run_year_of(lines["day"])]
    return pd.Series(telling, index=lines.index).groupby(years).transform("sum") >= TELLING_DAYS


def _with_visits(one: pd.DataFrame, other: pd.DataFrame, visits: pd.DataFrame) -> bool:
    """Whether the visits of the second run of catch repeat those that came with the first."""
    sides, stop = [], visits["trap_stop_date"]
    days = pd.concat([one["day"], other["day"]])
    visits = visits[stop.between(days.min(), days.max() + pd.Timedelta(days=1)).to_numpy()]
    for lines in (one, other):
        rows = visits[selection_of("trap_visits", lines).among("trap_visits", visits)]
        if rows.empty:
            return False
        sides.append(lines_of(Records("trap_visits", rows)))
    first, second = sides
    same = np.array_equal(first["content"], second["content"])
    return bool(
        same
        and first["filed"].eq(one["filed"].iloc[0]).all()
        and not (second["filed"] & ~other["filed"].iloc[0]).any()
    )


def _trials(tables: Tables, before: Tables | None) -> Iterator[_Twins]:
    """Releases of one size that share too much else: their id, day or recaptures."""
    releases, filed = tables["releases"], tables["releases"].index != STORED
    if len(releases) < 2 or (before is not None and (filed.all() or not filed.any())):
        return
    back = tables["recaptures"][tables["recaptures"]["count"] > 0]
    back = back.assign(
        on=(row_hashes(back[["date"]].apply(lambda dates: dates.dt.normalize())) >> 44) * back["count"]
        if len(back)
        else 0
    )
    back = back.groupby(_TRIAL).agg(back=("count", "sum"), on=("on", "sum"))
    trials = (
        releases[[*_TRIAL, "stream", "date_released", "number_released"]]
        .join(back, on=_TRIAL)
        .fillna({"back": 0})
    )
    trials = trials.assign(
        day=trials["date_released"].dt.normalize().array, filed=filed, at=range(len(trials))
    )
    trials["new"] = filed & ~among(releases, before["releases"], _TRIAL) if before is not None else False
    left = trials[filed] if before is not None else trials
    keys = (["day"], ["on"], ["release_id", "back"], ["site", "back"])
    pairs = pd.concat(
        left[left["back"] > 0 if "day" not in key else slice(None)][[*key, "number_released", "at"]].merge(
            trials[[*key, "number_released", "at"]], on=[*key, "number_released"]
        )[["at_x", "at_y"]]
        for key in keys
    ).drop_duplicates()
    one, other = (trials.iloc[pairs[side]].reset_index(drop=True) for side in ("at_x", "at_y"))
    site, stream, id, day, total, days = (
        one[key] == other[key] for key in ("site", "stream", "release_id", "day", "back", "on")
    )
    timed = one["date_released"].ne(one["day"]) & other["date_released"].ne(other["day"])
    at_once = day & (~timed | one["date_released"].eq(other["date_released"]))
    odd_size, many, none = (
        one["number_released"] % 10 != 0,
        one["back"] >= 5,
        one["back"].eq(0) | other["back"].eq(0),
    )
    elsewhere = ~site & ((id & day & days & many) | (at_once & days & many & odd_size))
    arriving = ~site & ((id & (days | (day & (total | none)))) | (at_once & days & (stream | many)))
    arriving |= site & (at_once | days | (total & odd_size & slipped(one["day"], other["day"])))
    kinds = (
        ~other["filed"]
        if before is not None
        else (one["filed"] == other["filed"]) & (one["at"] < other["at"])
    )
    for at in np.flatnonzero(kinds & (elsewhere | (one["new"] & arriving))):
        first, second = one.iloc[at], other.iloc[at]
        words = [
            f"{side['site']} trial {side['release_id']} on {side['day']:%Y-%m-%d}" for side in (first, second)
        ]
        share = "number released" + " and recaptured" * bool(total[at])
        selection = Selection(second["site"], second["day"], second["day"], trial=second["release_id"])
        loss = f"release of {second['number_released']:,.0f} and {plural(second['back'], 'recapture')}"
        yield _Twins("releases", words[0], words[1], share, selection, loss, releases.index[[first["at"]]])
