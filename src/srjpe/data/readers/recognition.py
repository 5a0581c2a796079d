"""Telling which table a sheet holds, from its name and its headings."""

import re
from functools import cached_property

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.readers._grandtab import GRANDTAB, is_grandtab
from srjpe.data.readers._temperature import TEMPERATURES, flow_and_temperature, in_celsius
from srjpe.data.readers._unnumbered import daily_layouts, without_ids
from srjpe.data.readers.exports import EXPORTS, UNUSED_SHEETS
from srjpe.data.readers.flow import FLOWS, by_day
from srjpe.data.readers.layouts import TRAP_TABLES, Layout, mapped_layout, standard_layout
from srjpe.data.readers.package import DERIVED, FILE_NAMES, PACKAGE
from srjpe.data.readers.programmes import PROGRAMMES
from srjpe.data.readers.sheet import NotATableError, Sheet, heading_key
from srjpe.data.tables import TABLES
from srjpe.data.values import clean
from srjpe.errors import SrjpeError

NO_RELEASE = ("0", "255")
"""The release ids that CAMP gives to ordinary catch."""

_NAMES = {label: name for name, table in TABLES.items() for label in (name, table.source)} | FILE_NAMES
_NAMES |= {"trap_visit": "trap_visits", "recaptured_fish": "recaptures"}  # in the programme's database
_BY_NAME = {heading_key(label): name for label, name in _NAMES.items()}
_TELLTALES = {
    "excluded_adult_years": ("reason_for_exclusion", "exclude"),
    "excluded_trap_years": ("exclusion_type", "exclude"),
    "cwt_releases": ("release_to_knights_landing_distance",),
    "forecast_covariates": ("year", "water_year"),
    "daily_flow": ("flow_cfs", "instant"),
    "daily_temperature": ("temperature_c", "mean", "max", "reading"),
    "cwt_recoveries": ("tag_code",),
}
"""Tables whose required columns say too little: they need their name or one of these."""
_TIMES = r".*(year|week|date).*"
_OF_ADULTS = r"sex|reach|passage.*|(redd|carcass|spawn).*"
_OF_TRAPS = r"trap.*|rpm.*|released|recaptured"
_FOREIGN = {
    "site_lookup": _TIMES,
    "catch": _OF_ADULTS,
    "daily_flow": _OF_TRAPS,
    "daily_temperature": rf"{_OF_TRAPS}|{_OF_ADULTS}|.*(catch|caught|count|number|total|fish|chinook).*",
}
"""Headings which show that a sheet with a table's columns is about something else."""
_ADULT_NAMES = re.compile(r"passage|redd(?!ing)|holding|carcass|escapement|adult|spawner|snorkel")
_NOT_OF_RETURNS = re.compile(r"date|day|week|month|site|sex|reach|name|value|survey.*|.*(type|method).*")
"""Headings which show that counts by year and stream may be of something other than returns."""
_SPAWNER_NAMES = re.compile(r"spawn|redd(?!ing)|holding")
_RIVERS = {"detections_sacramento": "sac", "detections_butte": "but", "detections_feather": "fea"}


def table_named(name: str) -> str | None:
    """The table that a file, worksheet or R object of this name holds."""
    return _BY_NAME.get(heading_key(name))


def is_derived(name: str) -> bool:
    """Whether it is the name of a table that SRJPEdata works out from its inputs."""
    return heading_key(name) in map(heading_key, DERIVED)


class Recogniser:
    """Knows every layout: those in conf, the standard tables, the programmes' exports and the gauges'."""

    def __init__(self, settings: IntakeSettings) -> None:
        self._table = settings.table
        self._mapped = [in_celsius(by_day(mapped_layout(one))) for one in settings.mappings.values() if one]
        gauged = [*FLOWS, *TEMPERATURES]
        standard = [standard_layout(name) for name in TABLES if name not in {one.table for one in gauged}]
        self._built_in = [*standard, *EXPORTS, *PROGRAMMES, *PACKAGE, *gauged]

    @cached_property
    def vocabulary(self) -> set[str]:
        """Every known heading, by which a header row is found."""
        layouts = [*self._mapped, *self._built_in, GRANDTAB]
        known = [heading for layout in layouts for group in layout.headings.values() for heading in group]
        for mapping in filter(None, (layout.mapping for layout in self._mapped)):
            known += [
                *mapping.where,
                *mapping.where_not,
                *(mapping.unstack.columns if mapping.unstack else ()),
            ]
        return {heading_key(heading) for heading in (*known, *UNUSED_SHEETS, "released", "recaptured")}

    def is_unused(self, sheet: Sheet) -> bool:
        """Whether it is a sheet of an export that no model reads."""
        headings = {heading_key(heading) for heading in sheet.cells.columns}
        return not headings.isdisjoint(map(heading_key, UNUSED_SHEETS))

    def layouts(self, sheet: Sheet) -> list[Layout]:
        """How to read a sheet, if it looks like any table. A mapped sheet can feed several.

        One that is only somewhat like a table raises a `NotATableError` that says which.
        """
        mapped = [layout for layout in self._mapped if self._table in (None, layout.table)]
        if complete := [layout for layout in mapped if not layout.absent(sheet)]:
            return complete
        if self._table in (None, "returns"):
            expected = bool(self._table) or _says_returns(sheet)
            if is_grandtab(sheet, expected=expected):
                return [GRANDTAB]
        tables = filter(None, map(table_named, sheet.names))
        by_name = next((table for table in tables if table != "returns" or _fits_returns(sheet)), None)
        named = self._table or _settle_hatchery(by_name, sheet)
        candidates = [layout for layout in (*self._built_in, *mapped) if _may_be(layout, sheet, named)]
        best = max(candidates, key=lambda layout: _likeness(layout, sheet))
        if not named and (table := _settle_twins(best, sheet)) != best.table:
            best = next(
                layout for layout in candidates if (layout.source, layout.table) == (best.source, table)
            )
        plain = best.source == "standard" or best.absent(sheet)
        if plain and not self._table and named in (None, *TRAP_TABLES) and (daily := daily_layouts(sheet)):
            return daily
        best = without_ids(best, sheet)
        found, absent = best.found(sheet), best.absent(sheet)
        doubt = None if named else _doubt(best, sheet)
        if not absent and not doubt:
            if named or best.table not in ("daily_flow", "daily_temperature"):
                return [best]
            return [layout for layout in flow_and_temperature(best, sheet) if not _doubt(layout, sheet)]
        if not absent:
            raise NotATableError(
                f"{sheet.label} is not read: it has the columns of table {best.table}, but {doubt}. If it is "
                f"that table, give --table {best.table}."
            )
        if named or len(found) >= max(2, len(absent) + 1, sheet.cells.shape[1] / 2):
            nearly = len(absent) == 1 and not sheet.is_r_package_data
            slip = named or (not doubt and (nearly or _is_called(best.table, sheet)))
            untyped = (best.table, absent) == ("adults", ["data_type"])
            hint = " If these are adults that came back, and not spawners, give --table returns." * untyped
            raise (SrjpeError if slip else NotATableError)(
                f"{sheet.label} looks like table {best.table} ({best.source} layout) but has no column "
                f"{', '.join(absent)}. Its headings are {', '.join(map(str, sheet.cells.columns[:30]))}. "
                f"Rename or add the columns, or describe the sheet under intake.mappings in conf.{hint}"
            )
        return []


def _settle_hatchery(named: str | None, sheet: Sheet) -> str | None:
    """The two tables of hatchery releases have names one letter apart, so what they hold decides."""
    if named not in ("hatchery_releases", "cwt_releases"):
        return named
    cells = {heading_key(heading): values for heading, values in sheet.cells.items()}
    if heading_key(_TELLTALES["cwt_releases"][0]) in cells:
        return "cwt_releases"
    streams = cells.get("stream", ())
    feather = len(streams) > 0 and all("feather" in str(stream).lower() for stream in streams)
    return "hatchery_releases" if feather and "cwt" not in " ".join(sheet.names).lower() else named


def _says_returns(sheet: Sheet) -> bool:
    return any(word in heading_key(name) for name in sheet.names for word in ("return", "grandtab"))


def _fits_returns(sheet: Sheet) -> bool:
    """Sheets of spawners and of recaptures are called returns too, so the name alone does not decide."""
    headings = set(map(heading_key, sheet.cells.columns))
    return headings >= {*TABLES["returns"].required} and "datatype" not in headings


def _may_be(layout: Layout, sheet: Sheet, named: str | None) -> bool:
    if named:
        return layout.table == named
    if layout.table == "returns":
        of_spawners = _SPAWNER_NAMES.search(" ".join(sheet.names).lower()) and not _says_returns(sheet)
        foreign = any(_NOT_OF_RETURNS.fullmatch(heading_key(heading)) for heading in sheet.cells.columns)
        return not of_spawners and not foreign
    if layout.table.endswith("gauges"):  # the two have the same columns
        return (layout.table == "temperature_gauges") == (
            "temp" in sheet.names[0].lower().replace("template", "")
        )
    if layout.table.startswith("excluded") and "count" in map(heading_key, sheet.cells.columns):
        return False
    return layout.table not in _TELLTALES or bool(layout.found(sheet).keys() & {*_TELLTALES[layout.table]})


def _likeness(layout: Layout, sheet: Sheet) -> tuple[float, bool, float]:
    """Most headings explained; a missing required one counts against it."""
    found, absent = layout.found(sheet), len(layout.absent(sheet))
    explained = len({*found.values(), *layout.signs_in(sheet)}) if found else 0
    # A programme's layout needs all its required headings before it outranks a table that is all there.
    penalty = absent / 2 if layout.source in ("standard", "mapped", "CAMP", "DataTackle") else 1.5 * absent
    return explained - penalty, not absent, len(found) / len(layout.headings)


def _is_called(table: str, sheet: Sheet) -> bool:
    words = [heading_key(label).removesuffix("s") for label, name in _NAMES.items() if name == table]
    return any(word in heading_key(name) for name in sheet.names for word in words)


def _doubt(layout: Layout, sheet: Sheet) -> str | None:
    """Why a sheet that does not bear a table's name should not be taken for it."""
    if layout.source != "standard":
        return None
    found = layout.found(sheet)
    others = [heading for heading in sheet.cells.columns if heading not in found.values()]
    pattern = _FOREIGN.get(layout.table)
    if foreign := [heading for heading in others if pattern and re.fullmatch(pattern, heading_key(heading))]:
        return f"also {', '.join(foreign[:5])}"
    if _is_called(layout.table, sheet):
        return None
    if layout.table == "catch" and _ADULT_NAMES.search(" ".join(sheet.names).lower()):
        return "its name is that of a survey of adults"
    # A trap table's sites are checked against the known ones, which is evidence in itself.
    if len(found) < min(len(others), 5) and not (layout.table in TRAP_TABLES and "site" in found):
        return f"most of its headings are others, such as {', '.join(others[:5])}"
    return None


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
    if layout.table not in ("catch", "recaptures") or layout.source not in ("standard", "CAMP", "DataTackle"):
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
