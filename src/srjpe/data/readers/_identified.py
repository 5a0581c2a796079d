"""The ids that a programme's database gives its rows, by which a corrected row is known again."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from srjpe.data.readers.layouts import Layout, standard_layout
from srjpe.data.readers.sheet import Sheet, heading_key


@dataclass(frozen=True)
class ExportLayout(Layout):
    """A layout with fields that are read from a sheet, but are no evidence of which layout it has."""

    besides: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each such field, then its headings. They count only in a sheet that no other layout can claim."""
    rivals: tuple[str, ...] = ()
    """Headings of another layout that has the same required ones."""

    def found(self, sheet: Sheet) -> dict[str, str]:
        """The fields that a sheet has, with its own heading for each."""
        found = super().found(sheet)
        present = {heading_key(heading): heading for heading in sheet.cells.columns}
        if not found.keys() >= {*self.required} or not standard_layout(self.table).absent(sheet):
            return found
        if any(heading_key(heading) in present for heading in self.rivals):
            return found
        return Layout(self.source, self.table, self.besides, ()).found(sheet) | found


def with_record_ids(rows: pd.DataFrame, database: str) -> pd.DataFrame:
    """Each `record` as a `record_id` that names its database, and its `project` if there is one."""
    project = (" " + rows["project"]).fillna("") if "project" in rows else ""
    return rows.assign(record_id=(database + project + ":" + rows["record"]).astype("str"))
