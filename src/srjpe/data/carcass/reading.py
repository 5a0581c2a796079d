"""Reads a carcass survey: escapeMR's three files, plain 0/1 histories, or Winship et al.'s event codes."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from srjpe.data.carcass.checks import (
    AFTER_CHOP,
    CHOPPED_UNTAGGED,
    Fault,
    SurveyError,
    history_faults,
    repeated_tags,
)
from srjpe.data.carcass.survey import CHOPPED, MIN_PERIODS, NOT_SEEN, RELEASED, CarcassSurvey, seen_after_chop
from srjpe.data.readers import read_plain_table
from srjpe.data.readers.sheet import heading_key
from srjpe.errors import SrjpeError

Codes = Literal["auto", "escapemr", "winship"]
AfterChop = Literal["stop", "keep", "release", "truncate", "drop"]

MAX_PERIODS = 400
LENGTH_FACTOR = 5
"""A length this many times above or below the median is in another unit, or a code for unmeasured."""
_LENGTHS = ("length", "fork_length", "fl")
# R reads a column that holds only F as logical, and writes it back as FALSE.
_FEMALE = {"f": 1.0, "female": 1.0, "false": 1.0, "m": 0.0, "male": 0.0}
_UNKNOWN_SEX = ("", "u", "unk", "unknown", "?", "not recorded")
_REPAIRS = {
    "keep": "The history was used as recorded",
    "release": "The chop was taken to be a release",
    "truncate": "What followed the chop was ignored",
    "drop": "The carcass was left out",
}


def read_survey(
    histories: Path | str,
    chops: Path | str | None = None,
    covariates: Path | str | None = None,
    *,
    intervals: Sequence[float] | None = None,
    codes: Codes = "auto",
    after_chop: AfterChop = "stop",
) -> CarcassSurvey:
    """Reads a survey, or raises a `SurveyError` that lists every fault in its files.

    `histories` has a tag and a column per period, and may have `sex` and `length`. `chops` is one row of
    counts. `covariates` has the tag, `sex` and `length`. Beside histories named `X_CH`, they default to
    `X_Chops` and `X_Covariates`, where those exist. `intervals` are the times between periods, equal if
    not given. `codes="auto"` means Winship's if there is a 3 and no file of chops. `after_chop` says what to
    do with a carcass that was found again after it was chopped.
    """
    if codes not in ("auto", "escapemr", "winship") or after_chop not in ("stop", *_REPAIRS):
        raise SrjpeError(f"codes is auto, escapemr or winship; after_chop is stop, {', '.join(_REPAIRS)}.")
    file = str(histories)
    notes: list[str] = []
    chops = chops or _companion(Path(histories), "Chops", notes)
    covariates = covariates or _companion(Path(histories), "Covariates", notes)
    table, tags = _read_carcasses(histories)
    periods = _period_columns(file, table.drop(columns=["sex", "length"], errors="ignore"), notes)
    numbers = table[periods].apply(lambda cells: pd.to_numeric(cells.fillna("0"), errors="coerce"))
    if blanks := int(table[periods].isna().sum().sum()):
        notes.append(f"{blanks:,} blank cell(s) in the histories were read as not seen.")
    winship = codes == "winship" or (
        codes == "auto" and not chops and (numbers == CHOPPED_UNTAGGED).any(axis=None)
    )
    known = numbers.isin(range(CHOPPED_UNTAGGED + 1 if winship else CHOPPED + 1))
    faults = [
        Fault(
            file,
            table.index[row],
            periods[at],
            tags.iloc[row],
            "not an event code",
            table[periods[at]].iloc[row],
        )
        for row, at in np.argwhere(~known.to_numpy())
    ]
    numbers = numbers.where(known, -1).astype(int)
    faults += history_faults(file, numbers, tags, winship=bool(winship))
    counts = _read_chops(chops, periods, faults) if chops else np.zeros(len(periods))
    traits = _traits(file, table, tags, faults)
    if covariates:
        traits = _join_covariates(covariates, traits, tags, faults)
    if unresolved := [fault for fault in faults if after_chop == "stop" or fault.fault != AFTER_CHOP]:
        raise SurveyError(unresolved)

    events = _repaired(np.minimum(numbers.to_numpy(), CHOPPED).astype(np.int8), after_chop)
    if faults:
        places = "; ".join(fault.place for fault in faults[:10]) + "; ..." * (len(faults) > 10)
        notes.append(f"{len(faults):,} carcass(es) {AFTER_CHOP}: {places}. {_REPAIRS[after_chop]}.")
    # An untagged, unmeasured carcass is one more in its period's count, however the file recorded it.
    bare = ~(events == RELEASED).any(axis=1) & traits.isna().all(axis=1).to_numpy()
    counts = counts + (events[bare] == CHOPPED).sum(axis=0)
    kept = ~bare & events.any(axis=1)
    if not chops and not counts.any():
        notes.append("No untagged chops were given. If the crews made any, both estimates are too low.")
    if chops and (numbers == CHOPPED_UNTAGGED).any(axis=None):
        notes.append("The counts of chops were added to the carcasses coded 3. Check that none is in both.")
    for name, values in traits[kept].items():
        if 0 < (missing := int(values.isna().sum())) < len(values):
            notes.append(f"{missing:,} carcass(es) have no {name}. Models that use it give them the mean.")
    return CarcassSurvey(
        name=re.sub(r"(?i)_ch$", "", Path(histories).stem),
        periods=tuple(periods),
        events=events[kept],
        chops=counts,
        intervals=_intervals(file, periods, intervals),
        female=traits["sex"].to_numpy(float)[kept],
        length=traits["length"].to_numpy(float)[kept],
        notes=tuple(notes),
    )


def _companion(histories: Path, part: str, notes: list[str]) -> Path | None:
    """The file that escapeMR's naming puts beside the histories."""
    if not histories.is_file() or not histories.stem.lower().endswith("_ch"):
        return None
    name = f"{histories.stem[:-2]}{part}{histories.suffix}".lower()
    found = next((path for path in sorted(histories.parent.iterdir()) if path.name.lower() == name), None)
    if found:
        notes.append(f"The {part.lower()} were read from {found.name}, beside the histories.")
    return found


def _read_carcasses(path: Path | str) -> tuple[pd.DataFrame, pd.Series]:
    """A table with a row per carcass, without its column of tags, and the tags ("" where there is none)."""
    table = read_plain_table(
        path, {}, optional={"sex": "text", **dict.fromkeys(_LENGTHS, "number")}, every_column=True
    )
    if table.empty:
        raise SrjpeError(f"{path} has no carcasses. It needs a header, then one row for each carcass.")
    if length := next((name for name in _LENGTHS if name in table), None):
        table = table.rename(columns={length: "length"})
    others = [name for name in table.columns if name not in ("sex", *_LENGTHS)]
    named = [name for name in others if re.fullmatch(r"(disc|disk|carcass)?(tag.*|id)", heading_key(name))]
    named += [name for name in others[:1] if not re.search(r"\d", name)]
    if not named:
        return table, pd.Series("", index=table.index)
    tags = table[named[0]].fillna("").str.replace(r"^(\d+)[.,]0+$|^NA$", r"\1", regex=True)
    return table.drop(columns=named[0]), tags


def _period_columns(file: str, table: pd.DataFrame, notes: list[str]) -> list[str]:
    periods = [name for name in table.columns if re.search(r"\d", name)]
    for name in table.columns.difference(periods):
        if pd.to_numeric(table[name], errors="coerce").notna().any():
            raise SrjpeError(
                f"{file}, column {name}: it holds numbers, but is not the tag, "
                "sex or length. If it is a survey "
                "period, put its number in the heading. If not, remove it; each row must be one carcass."
            )
        notes.append(f"Column {name} of the histories was not used.")
    if not MIN_PERIODS <= len(periods) <= MAX_PERIODS:
        raise SrjpeError(
            f"{file} has {len(periods)} survey periods, and needs {MIN_PERIODS} to {MAX_PERIODS}. Give the "
            "tag, then a column for each period with a number in its heading, such as DiscTag,1,2,3,4."
        )
    return periods


def _position(heading: str) -> int | None:
    """Where a heading such as 3, X3, y1998 or 2021-09-14 falls in time, if it says."""
    if re.fullmatch(r"\D*\d+\D*", heading) and not re.search(r"\d\W*[a-zA-Z]{3}", heading):
        return int(re.sub(r"\D", "", heading))
    try:
        return date.fromisoformat(heading[:10]).toordinal()
    except ValueError:
        return None


def _intervals(file: str, periods: list[str], given: Sequence[float] | None) -> np.ndarray:
    """Headings that show their order must be in it, and must not hide uneven gaps."""
    positions = [position for name in periods if (position := _position(name)) is not None]
    alike = len({re.sub(r"\d+", "", name) for name in periods}) == 1
    steps: np.ndarray = np.ones(len(periods) - 1)
    if alike and len(positions) == len(periods):
        steps = np.diff(positions)
        steps[np.isin(positions[:-1], (52, 53)) & np.equal(positions[1:], 1)] = 1  # weeks, over New Year
    if (steps <= 0).any():
        at = int((steps <= 0).argmax())
        raise SrjpeError(
            f"{file}, column {periods[at + 1]}: it follows column {periods[at]}. Put the periods in order of "
            "time, with headings that rise."
        )
    if given is None and len(set(steps)) > 1:
        raise SrjpeError(
            f"{file}: the headings of the periods are unevenly spaced. Give the time between periods; "
            f"the headings suggest --intervals {','.join(map(str, steps))}"
        )
    return np.ones(len(steps)) if given is None else np.array(given, float)


def _read_chops(path: Path | str, periods: list[str], faults: list[Fault]) -> np.ndarray:
    headings = [
        name for name in read_plain_table(path, {}, every_column=True).columns if re.search(r"\d", name)
    ]
    ours, theirs = ([_position(name) or heading_key(name) for name in names] for names in (periods, headings))
    if ours != theirs:
        raise SrjpeError(
            f"{path} has the periods {', '.join(headings) or '(none)'}, but the histories have "
            f"{', '.join(periods)}. Give it the same headings, and one row of counts below them."
        )
    table = read_plain_table(path, dict.fromkeys(headings, "number"))[headings]
    if len(table) != 1:
        raise SrjpeError(
            f"{path} has {len(table)} rows of counts. Give one row, with the total for each period."
        )
    faults += [
        Fault(
            str(path), table.index[0], name, "", "not a count", "blank" if np.isnan(count) else f"{count:g}"
        )
        for name, count in zip(headings, table.iloc[0], strict=True)
        if not 0 <= count < 1e9
    ]
    return table.iloc[0].to_numpy(float)


def _traits(file: str, table: pd.DataFrame, tags: pd.Series, faults: list[Fault]) -> pd.DataFrame:
    """`sex` as 1 for a female and 0 for a male, and `length`; missing where the table does not say."""
    traits = table.reindex(columns=["sex", "length"])
    sex, length = traits["sex"].astype("str").fillna("").str.lower(), traits["length"].astype(float)
    for row in table.index[~sex.isin([*_FEMALE, *_UNKNOWN_SEX])]:
        faults.append(Fault(file, row, "sex", tags[row], "not a sex", table["sex"][row]))
    typical = length[length > 0].median()
    for row in table.index[
        length.notna() & ~length.between(typical / LENGTH_FACTOR, typical * LENGTH_FACTOR)
    ]:
        detail = f"{length[row]:g}, where the median is {typical:g}"
        faults.append(Fault(file, row, "length", tags[row], "not a likely length", detail))
    return pd.DataFrame({"sex": sex.map(_FEMALE).astype(float), "length": length})


def _join_covariates(
    path: Path | str, own: pd.DataFrame, tags: pd.Series, faults: list[Fault]
) -> pd.DataFrame:
    """Matches carcasses by tag; or row for row, when both files list the same tags in the same order."""
    table, their_tags = _read_carcasses(path)
    given = [name for name in own.columns if name in table]
    if not given:
        raise SrjpeError(f"{path} has no column sex or length. It needs the tag, and one or both of those.")
    if twice := [name for name in given if own[name].notna().any()]:
        raise SrjpeError(f"Both the histories and {path} give {' and '.join(twice)}. Remove it from one.")
    traits = _traits(str(path), table, their_tags, faults)[given]
    ours, theirs = tags.str.casefold(), their_tags.str.casefold()
    if not (ours != "").any() or not (theirs != "").any():
        raise SrjpeError(
            f"The histories and {path} both need a first column of tags to be matched. "
            "Add it, or put sex and length in the histories."
        )
    if ours.tolist() == theirs.tolist():
        return own.assign(**traits.set_axis(own.index))
    strays = ~theirs.isin(ours[ours != ""])
    faults += [
        Fault(str(path), row, "", their_tags[row], "tag with no history", "it is not in the histories")
        for row in table.index[strays]
    ]
    faults += repeated_tags(str(path), theirs[~strays], their_tags)
    by_tag = traits.set_axis(theirs)[~theirs.duplicated().to_numpy()]
    return own.assign(**by_tag.reindex(ours).set_axis(own.index))


def _repaired(events: np.ndarray, after_chop: AfterChop) -> np.ndarray:
    if after_chop == "keep":
        return events
    late = seen_after_chop(events)
    if after_chop == "release":
        seen_later = late[:, ::-1].cumsum(axis=1)[:, ::-1] > late
        return np.where(seen_later & (events == CHOPPED), RELEASED, events)
    return np.where(late.any(axis=1, keepdims=True) if after_chop == "drop" else late, NOT_SEEN, events)
