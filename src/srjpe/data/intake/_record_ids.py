"""Records that come again with their id under another date, site, trap or trial.

Numbering can start again, so an id is believed only as far as the rest of its sheet bears it out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from srjpe.data.intake._likeness import rarity, traits
from srjpe.data.intake._removal import Selection, selection_of
from srjpe.data.intake.reading import Batch
from srjpe.data.intake.records import RECORD, Records, among, described, row_hashes, site_days
from srjpe.data.problems import Problem, Report, plural
from srjpe.data.species import CHINOOK

_TRIAL = ["site", "release_id"]
_FEW = 2
"""This many rows may have had their fish corrected along with their place."""
_BITS, _BITS_FROM_ONE = 8, 16
"""How unlikely by chance the likeness must be where no row has stayed in place; and if ids start from 1."""
_BITS_ALONE = 2.5
"""The same, for a file of one or two corrected days with plain ids: five fish, or one that was measured."""
_DATABASE = r"^([A-Za-z].*):"
_DAYS = ["site", "day", "site_new", "day_new"]
_NAMED = 10


def follow_ids(
    tables: dict[str, pd.DataFrame], given: dict[str, list[Batch]], report: Report
) -> dict[str, pd.DataFrame]:
    """Takes out of the stored tables, and of earlier files, the rows that later files have moved.

    It also takes out, and returns, the stored rows that a merge must leave alone although their day is named.
    """
    spared: dict[str, pd.DataFrame] = {}
    caught = pd.DataFrame()
    for name in ("catch", "trap_visits", "recaptures"):
        batches = given[name]
        for number, batch in enumerate(batches):
            if not batch.rows["record_id"].count():
                continue
            for at, earlier in enumerate(batches[:number]):
                moves = _moves(name, earlier.rows, batch.rows, caught, report)
                text = (
                    f"left out: {PurePath(batch.label).name} has this record id under another date or place"
                )
                problem = Problem("warning", "overlap", text, "Check which is right.", name)
                report.add(problem, earlier.rows["record_id"].iloc[moves["row"]])
                batches[at] = replace(earlier, rows=earlier.rows[~_mask(earlier.rows, moves)])
            if len(moves := _moves(name, tables[name], batch.rows, caught, report)):
                _report(name, moves, batch, report)
                tables[name] = _left(name, tables[name], moves, batches, report)
                if name == "catch":
                    caught = pd.concat([caught, moves]) if len(caught) else moves
                if name == "recaptures":
                    tables["releases"] = _releases_left(tables, moves, given["releases"], report)
                if name == "trap_visits" and batch.layout.is_export:
                    tables["catch"] = _without_zeros(tables, moves, report)
                if len(moves) >= len(batch.rows):  # the file holds nothing else, and so no whole days
                    joined = _joined(name, tables[name], batches)
                    spared[name] = pd.concat([spared.get(name), tables[name][joined]])
                    tables[name] = tables[name][~joined]
        given[name] = [batch for batch in batches if len(batch.rows)]
    return spared


def _mask(rows: pd.DataFrame, moves: pd.DataFrame) -> np.ndarray:
    return np.isin(np.arange(len(rows)), moves["row"])


def _placed(name: str, rows: pd.DataFrame, which: np.ndarray) -> pd.DataFrame:
    """Some rows' `id`, position, record, and what else they say."""
    rows = rows[which]
    records = Records(name, rows)
    lines = records.table[[*RECORD, "subsite"]].iloc[records.of_row].reset_index(drop=True)
    said = traits(rows) if name == "trap_visits" else row_hashes(rows[["count", "fork_length", "weight"]])
    return lines.assign(
        id=rows["record_id"].array,
        database=rows["record_id"].str.extract(_DATABASE, expand=False).fillna("").array,
        row=np.flatnonzero(which),
        record=row_hashes(lines[RECORD]),
        said=said,
        bits=rarity(name, rows),
    )


def _moves(
    name: str, old: pd.DataFrame, new: pd.DataFrame, caught: pd.DataFrame, report: Report
) -> pd.DataFrame:
    """Each old `row` that has moved, with its record, and its new one in columns that end in `_new`.

    `caught` are the moves of the catch, which bear out those of its visits and recaptures.
    """
    ids = new["record_id"].dropna()
    shared = old["record_id"].isin(ids.unique()).to_numpy()
    if not shared.any():
        return pd.DataFrame({"row": np.zeros(0, dtype=int)})
    if not ids.str.match(_DATABASE).all():  # all the plain ids show whether the numbering ever restarts
        shared = shared | (old["record_id"].notna() & ~old["record_id"].str.match(_DATABASE)).to_numpy()
    was, now = _placed(name, old, shared), _placed(name, new, new["record_id"].notna().to_numpy())
    found = []
    for database, sheet in now.groupby("database"):
        pairs = _paired(was[was["database"] == database], sheet)
        believed, doubted = _judged(pairs, sheet, plain=not database)
        if len(caught) and name != "catch":
            with_catch = among(pairs, caught, _DAYS) & (pairs["said"] == pairs["said_new"]).to_numpy()
            believed = believed | (with_catch & (pairs["record"] != pairs["record_new"]).to_numpy())
        found.append(pairs[believed])
        unnamed = ~pairs["record"].isin(now["record"]).to_numpy() & ~believed
        _report_doubts(name, old, pairs[doubted & unnamed], report)
        text = "earlier rows have these ids for other records, as if the numbering restarted, and both stay"
        restarted = new["record_id"].iloc[pairs["row_new"][unnamed & ~doubted]]
        report.add(Problem("note", "ids_restart", text, table=name), restarted)
    return pd.concat(found)


def _paired(was: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """The rows of one id, if nearly every id names one record on each side. A site may have its own ids."""
    for key in (["id"], ["site", "id"]):
        sides = was[was["site"].isin(now["site"])] if "site" in key else was, now
        old, new = (side[side.groupby(key)["record"].transform("nunique") == 1] for side in sides)
        doubles = [
            side["id"].nunique() - some["id"].nunique() for side, some in zip(sides, (old, new), strict=True)
        ]
        if (
            len(old) >= 0.8 * len(sides[0])
            and len(new) >= 0.8 * len(now)
            and (max(doubles) <= _FEW or now["database"].iloc[0])
        ):
            break
    else:
        old = was[:0]
    pairs = old.merge(new.drop_duplicates(key), on="id", suffixes=("", "_new"))
    return pairs[pairs["site"] == pairs["site_new"]] if "site" in key else pairs


def _judged(pairs: pd.DataFrame, sheet: pd.DataFrame, *, plain: bool) -> tuple[np.ndarray, np.ndarray]:
    """Which pairs are one record that has moved, and which may be. `plain` ids name no database."""
    away, same = pairs["record"] != pairs["record_new"], pairs["said"] == pairs["said_new"]
    if not away.any():
        return away.to_numpy(), away.to_numpy()
    stayed, changed = (~away & same).sum(), (away & ~same).sum()
    site, trap, day, trial = (pairs[key].ne(pairs[f"{key}_new"]) for key in ("site", "trap", "day", "trial"))
    one_slip = (site | trap).astype(int) + day + trial == 1
    bits = pairs[away & same].drop_duplicates("said")["bits"].sum()
    numbers = pd.to_numeric(sheet["id"].str.rpartition(":")[2], errors="coerce")
    from_one = numbers.min() <= 1 or (plain and len(sheet) > _FEW and numbers.min() % 100 <= 1)
    mostly = 4 * changed <= (away & same & (pairs["bits"] > 0)).sum()

    # A row with the same fish moves on any one of these grounds.
    unlikely = mostly and bits >= (_BITS_FROM_ONE if from_one else _BITS)
    borne_out = stayed > 0 and (mostly or (changed <= _FEW and stayed >= 2 * changed))
    a_correction = not changed and not from_one and len(pairs) >= len(sheet)
    a_correction &= pairs["record"][away].nunique() <= _FEW and bits >= _BITS_ALONE * plain
    one_trial = pairs["trial"].ne("") & ~trial & ~day & (not changed and bits >= _BITS_ALONE)
    grounds = unlikely | (borne_out & (one_slip | (not plain))) | (a_correction & one_slip) | one_trial
    believed = (
        away & grounds & (same.groupby([pairs["record"], pairs["record_new"]]).transform("mean") >= 0.5)
    )
    if changed <= _FEW and (stayed >= (3 if plain else 1) * changed or unlikely):
        believed |= away & ~same & ((one_slip & day) | (not plain))
    few = pairs["record"][away & ~believed].nunique() <= _FEW
    doubted = away & ~believed & few & (bool(stayed) or not from_one)
    return believed.to_numpy(), doubted.to_numpy()


def _new_side(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs.filter(like="_new").rename(columns=lambda name: name.removesuffix("_new"))


def _both(pair: pd.DataFrame) -> tuple[str, str]:
    return described(pair[:1])[0], described(_new_side(pair[:1]))[0]


def _report(name: str, moves: pd.DataFrame, batch: Batch, report: Report) -> None:
    words = pd.Series("", index=batch.rows.index[moves["row_new"]], dtype=object)
    for at in moves.groupby(["record", "record_new"]).indices.values():
        words.iloc[at] = "from {} to {}".format(*_both(moves.iloc[at[:1]]))
    text = "the record is stored with this id under another date, site, trap or trial, so it moves"
    report.add(Problem("warning", "moved", text, "Check which is right.", name), words)


def _report_doubts(name: str, old: pd.DataFrame, pairs: pd.DataFrame, report: Report) -> None:
    for _, pair in pairs.groupby("record"):
        was, now = _both(pair)
        text = f"{now} and {was} share the record id {pair['id'].iloc[0]} and little else, so both stay"
        selection = selection_of(name, pair)
        rows = plural(selection.among(name, old).sum(), "row")
        remedy = f"If the second is the mistake, {selection.command()} takes out its {rows}."
        report.add(Problem("warning", "same_record", text, remedy, name))


def _left(
    name: str, stored: pd.DataFrame, moves: pd.DataFrame, batches: Sequence[Batch], report: Report
) -> pd.DataFrame:
    """The stored rows that have not moved. A day does not stay behind as a mere 0, nor in part unsaid."""
    gone = _mask(stored, moves)
    here = stored["site"].isin(moves["site"].unique()).to_numpy() & ~gone
    if name != "trap_visits" and here.any():
        rest = Records(name, stored[here])
        named = pd.concat([Records(name, batch.rows).table for batch in batches])
        behind = among(rest.table, moves, RECORD) & ~among(rest.table, named, RECORD)
        fish = rest.table["fish"].to_numpy()
        gone[here] = (behind & (fish == 0))[rest.of_row] & rest.rows["record_id"].isna().to_numpy()
        for at in np.flatnonzero(behind & (fish > 0))[:_NAMED]:
            day = rest.table.iloc[[at]]
            text = f"rows have moved from {described(day)[0]}, which keeps {fish[at]:,.0f} other fish"
            remedy = f"If the whole day was a mistake, {selection_of(name, day).command()} takes them out."
            report.add(Problem("warning", "moved", text, remedy, name))
    return stored[~gone]


def _joined(name: str, stored: pd.DataFrame, batches: Sequence[Batch]) -> np.ndarray:
    """The stored rows with ids of their own on the days that only the moved rows name."""
    new = pd.concat([batch.rows for batch in batches])
    joined = stored["record_id"].notna().to_numpy() & ~stored["record_id"].isin(new["record_id"]).to_numpy()
    if len(batches) > 1 or not joined.any():
        return np.zeros(len(stored), dtype=bool)
    records = Records(name, stored[joined])
    joined[joined] = among(records.table, Records(name, new).table, RECORD)[records.of_row]
    return joined


def _without_zeros(tables: Mapping[str, pd.DataFrame], moves: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The catch, less the counts of 0 that stood for an export's empty visits which have moved."""
    catch, day = tables["catch"], ["site", "day", "trap"]
    stale = (catch["count"].eq(0) & catch["record_id"].isna() & catch["species"].eq(CHINOOK)).to_numpy(
        copy=True
    )
    zeros, visits = Records("catch", catch[stale]), Records("trap_visits", tables["trap_visits"]).table
    left = among(zeros.table, moves, day) & ~among(zeros.table, visits, day)
    stale[stale] = left[zeros.of_row]
    if left.any():
        text = "the visit has moved, so the catch of 0 that stood for it goes"
        report.add(Problem("note", "moved", text, table="catch", values=described(zeros.table[left])))
    return catch[~stale] if stale.any() else catch


def _releases_left(
    tables: Mapping[str, pd.DataFrame], moves: pd.DataFrame, batches: Sequence[Batch], report: Report
) -> pd.DataFrame:
    """A release follows its recaptures, if the files give it again where they have all gone."""
    stored, recaptures = tables["releases"], tables["recaptures"]
    given = pd.concat([stored[:0], *(batch.rows for batch in batches)])
    emptied = ~among(stored, recaptures[recaptures["count"] > 0], _TRIAL) & ~among(stored, given, _TRIAL)
    arriving = given[~among(given, stored, _TRIAL)]
    days, gone = site_days("releases", stored)["day"], np.zeros(len(stored), dtype=bool)
    for (site, trial), went in moves.groupby(["site", "trial"]):
        went = _new_side(went).rename(columns={"trial": "release_id"})
        if (went["site"].eq(site) & went["release_id"].eq(trial)).any():
            continue
        for at in np.flatnonzero(emptied & stored["site"].eq(site) & stored["release_id"].eq(trial)):
            to, day = arriving[among(arriving, went, _TRIAL)], days.iloc[at]
            alike = to["release_id"].eq(trial).astype(int) + to["date_released"].dt.normalize().eq(day)
            to = to[alike + to["number_released"].eq(stored["number_released"].iloc[at]) >= 2]
            gone[at] = len(to) > 0
            if gone[at]:
                text = "{} trial {} moves with its recaptures, to {} trial {}"
                text = text.format(site, trial, *to[_TRIAL].iloc[0])
                remedy = "Check which is right."
            else:
                text = (
                    f"all the recaptures of {site} trial {trial} have moved, and its release stays with none"
                )
                command = Selection(site, day, day, trial=trial).command()
                remedy = (
                    f"If the release was a mistake too, {command} takes it out. Import it where it belongs."
                )
            report.add(Problem("warning", "moved", text, remedy, "releases"))
    return stored[~gone]
