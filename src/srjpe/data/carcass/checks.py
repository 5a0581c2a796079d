"""What makes a capture history impossible, and the report that lists every such fault at once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.carcass.survey import CHOPPED, RELEASED, seen_after_chop
from srjpe.errors import SrjpeError

CHOPPED_UNTAGGED = 3
MAX_LINES_PER_FAULT = 25
AFTER_CHOP = "found again after it was chopped"
REMEDIES = {
    AFTER_CHOP: (
        "Correct the record, or say which entry is wrong with --after-chop: `release` (the chop), "
        "`truncate` (the later sighting) or `drop` (the whole carcass). `keep` uses it as recorded."
    ),
    "never seen": "Enter the period in which it was found, or delete the row.",
    "not an event code": (
        "Write 0 (not seen), 1 (tagged or seen) or 2 (chopped). If 3 means chopped untagged, "
        "give --codes winship."
    ),
    "recaptured but never tagged": (
        "In a file with code 3, a 2 must follow a 1. Enter the tagging, or write 3 if it had no tag."
    ),
    "first captured twice": (
        "In a file with code 3, both 1 and 3 mean a first capture. Write 2 for a recapture. To record "
        "a recapture that was not chopped, use only 0, 1 and 2, and give --codes escapemr."
    ),
    "tag on more than one row": "Join the rows of one carcass, or give different carcasses different tags.",
    "tag with no history": "Correct the tag, or delete the row. Check that both files are of one survey.",
    "not a sex": "Write F or M, or leave it blank.",
    "not a likely length": "Use one unit for all carcasses, and leave unmeasured ones blank.",
    "not a count": "Write the number of untagged carcasses chopped, or 0.",
}


class Fault(NamedTuple):
    """One thing wrong in one cell or row. `fault` is a key of `REMEDIES`."""

    file: str
    row: int
    column: str
    tag: str
    fault: str
    detail: str

    @property
    def place(self) -> str:
        """The row, the tag and the column, in words."""
        tag, column = f" (tag {self.tag})" * bool(self.tag), f", column {self.column}" * bool(self.column)
        return f"row {self.row}{tag}{column}"


class SurveyError(SrjpeError):
    """Every fault in a survey's files. `faults` has one row for each, however many the message shows."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        found = list(faults)
        self.faults = pd.DataFrame(found).assign(remedy=[REMEDIES[fault.fault] for fault in found])
        lines = [f"The carcass survey has {len(found):,} problem{'s' * (len(found) > 1)}."]
        for file, kind in dict.fromkeys((fault.file, fault.fault) for fault in found):
            alike = [fault for fault in found if (fault.file, fault.fault) == (file, kind)]
            lines += ["", f"{file}: {kind} ({len(alike):,})"]
            lines += [f"  {fault.place}: {fault.detail}" for fault in alike[:MAX_LINES_PER_FAULT]]
            if len(alike) > MAX_LINES_PER_FAULT:
                lines.append(
                    f"  and {len(alike) - MAX_LINES_PER_FAULT:,} more; --problems FILE lists them all"
                )
            lines.append(f"  {REMEDIES[kind]}")
        super().__init__("\n".join(lines))


def history_faults(file: str, codes: pd.DataFrame, tags: pd.Series, *, winship: bool) -> list[Fault]:
    """The impossible histories among `codes`, whose index is the row number. Unreadable cells are -1."""
    values = codes.to_numpy()
    seen = values > 0
    first = seen & (seen.cumsum(axis=1) == 1)
    after_chop = seen_after_chop(np.clip(values, 0, CHOPPED))
    cells = {AFTER_CHOP: after_chop}
    if winship:
        cells["recaptured but never tagged"] = first & (values == CHOPPED)
        cells["first captured twice"] = seen & ~first & ~after_chop & (values != CHOPPED)

    def fault(index: int, column: str, kind: str, detail: str = "") -> Fault:
        history = ", ".join(
            f"{values[index, at]} in period {codes.columns[at]}" for at in seen[index].nonzero()[0]
        )
        return Fault(file, int(codes.index[index]), column, tags.iloc[index], kind, detail or history)

    faults = [
        fault(index, codes.columns[wrong[index].argmax()], kind)
        for kind, wrong in cells.items()
        for index in np.flatnonzero(wrong.any(axis=1)).tolist()
    ]
    faults += [
        fault(index, "", "never seen", "every period is 0")
        for index in np.flatnonzero(~values.any(axis=1)).tolist()
    ]
    # Untagged carcasses may share a label such as "none", but not with a tagged one.
    keys = tags.str.casefold()
    tagged = keys[(values == RELEASED).any(axis=1) & (keys != "")]
    repeated = keys[keys.isin(tagged) & keys.duplicated(keep=False)]
    return faults + repeated_tags(file, repeated, tags)


def repeated_tags(file: str, keys: pd.Series, tags: pd.Series) -> list[Fault]:
    """A fault for each row whose key an earlier row has."""
    first_row = {key: row for row, key in keys.drop_duplicates().items()}
    return [
        Fault(file, row, "", tags[row], "tag on more than one row", f"also on row {first_row[key]}")
        for row, key in keys[keys.duplicated()].items()
    ]
