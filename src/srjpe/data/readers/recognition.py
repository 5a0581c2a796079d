"""Telling which table a sheet holds, from its name and its headings."""

from functools import cached_property

from srjpe.data.intake_settings import IntakeSettings
from srjpe.data.readers.exports import EXPORTS, UNUSED_SHEETS
from srjpe.data.readers.layouts import Layout, mapped_layout, standard_layout
from srjpe.data.readers.sheet import Sheet, heading_key
from srjpe.data.tables import TABLES
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

NO_RELEASE = ("0", "255")
"""The release ids that CAMP gives to ordinary catch."""

_BY_NAME = {heading_key(label): name for name, table in TABLES.items() for label in (name, table.source)}
_TELLTALES = {"excluded_adult_years": "reason_for_exclusion", "excluded_trap_years": "exclusion_type"}
"""Tables whose required columns are all in other tables too: they need their name or this column."""
_RIVERS = {"detections_sacramento": "sac", "detections_butte": "but", "detections_feather": "fea"}


class Recogniser:
    """Knows every layout: those in conf, the standard tables and the programmes' exports."""

    def __init__(self, settings: IntakeSettings) -> None:
        self._table = settings.table
        self._mapped = [mapped_layout(mapping) for mapping in settings.mappings.values() if mapping]
        self._built_in = [*map(standard_layout, TABLES), *EXPORTS]

    @cached_property
    def vocabulary(self) -> set[str]:
        """Every known heading, by which a header row is found."""
        layouts = [*self._mapped, *self._built_in]
        known = [heading for layout in layouts for group in layout.headings.values() for heading in group]
        return {heading_key(heading) for heading in (*known, *UNUSED_SHEETS)}

    def is_unused(self, sheet: Sheet) -> bool:
        """Whether it is a sheet of an export that no model reads."""
        headings = {heading_key(heading) for heading in sheet.cells.columns}
        return not headings.isdisjoint(map(heading_key, UNUSED_SHEETS))

    def layouts(self, sheet: Sheet) -> list[Layout]:
        """How to read a sheet, if it looks like any table. A mapped sheet can feed several."""
        mapped = [layout for layout in self._mapped if self._table in (None, layout.table)]
        if complete := [layout for layout in mapped if not layout.absent(sheet)]:
            return complete
        names = [_BY_NAME.get(heading_key(name)) for name in sheet.names]
        named = self._table or next(filter(None, names), None)
        candidates = [layout for layout in (*self._built_in, *mapped) if _may_be(layout, sheet, named)]
        best = max(candidates, key=lambda layout: _likeness(layout, sheet))
        if not named:
            table = _settle_twins(best, sheet)
            twins = [layout for layout in candidates if (layout.source, layout.table) == (best.source, table)]
            best = best if table == best.table else twins[0]
        found, absent = best.found(sheet), best.absent(sheet)
        if not absent:
            return [best]
        if named or len(found) >= max(2, len(absent) + 1, sheet.cells.shape[1] / 2):
            raise SrjpeError(
                f"{sheet.label} looks like table {best.table} ({best.source} layout) but has no column "
                f"{', '.join(absent)}. Its headings are {', '.join(map(str, sheet.cells.columns[:30]))}. "
                "Rename or add the columns, or describe the sheet under intake.mappings in conf."
            )
        return []


def _may_be(layout: Layout, sheet: Sheet, named: str | None) -> bool:
    if named:
        return layout.table == named
    return layout.table not in _TELLTALES or _TELLTALES[layout.table] in layout.found(sheet)


def _likeness(layout: Layout, sheet: Sheet) -> tuple[float, bool, float]:
    """Most headings explained; a missing required one counts against it."""
    found, absent = len(layout.found(sheet)), len(layout.absent(sheet))
    return found - absent / 2, not absent, found / len(layout.headings)


def _settle_twins(layout: Layout, sheet: Sheet) -> str:
    """Chooses among tables that have the same columns."""
    name = " ".join(sheet.names).lower()
    if layout.table in _RIVERS and not layout.absent(sheet):
        rivers = [table for table, word in _RIVERS.items() if word in name]
        if len(rivers) != 1:
            raise SrjpeError(
                f"{sheet.label} holds detections, but its name does not say of which river. "
                f"Give --table with one of {', '.join(_RIVERS)}."
            )
        return rivers[0]
    if layout.table not in ("catch", "recaptures") or layout.mapping:
        return layout.table
    for name in map(str.lower, sheet.names):
        if ("recap" in name) != ("catch" in name):
            return "catch" if "catch" in name else "recaptures"
    if not (heading := layout.found(sheet).get("release_id")):
        return "catch"
    ids = sheet.cells[[heading]].iloc[:, 0].value_counts()
    ordinary = ("", "na", *NO_RELEASE)
    marked = sum(rows for id, rows in ids.items() if clean(id).lower().removesuffix(".0") not in ordinary)
    return "recaptures" if marked > len(sheet.cells) / 2 else "catch"
