"""A pandera schema in plain words."""

from collections.abc import Mapping

import pandera.pandas as pa

from srjpe.data._checks import OWN, checks_of, terms_of
from srjpe.data.problems import plural, printable
from srjpe.data.tables import TABLES

_TYPES = {
    "str": "text",
    "string": "text",
    "float64": "number",
    "int64": "whole number",
    "boolean": "true or false",
    "datetime64": "date",
}
_FATES = {"refused": "error", "blanked": "left blank", "left_out": "row left out", "warned": "warning"}


def describe_schema(schema: pa.DataFrameSchema) -> str:
    """Each column's type, whether it is required, and what each check does to a value that fails it."""
    said: dict[str, list[str]] = {label: [] for label in [*schema.columns, ""]}
    for label, check in checks_of(schema):
        terms = terms_of(check, label)
        line = f"    {_FATES[terms.fate] + ':':<14}{'' if terms.whole else 'the value '}{terms.fault}"
        line += f", {check.title}" if terms.column else f". {terms.remedy}" if terms.name == OWN else ""
        said[label or terms.column].append(printable(line))
    lines = [f"Table {schema.name}", ""]
    for label, column in schema.columns.items():
        kind = _TYPES.get(str(column.dtype).lower().partition("[")[0], str(column.dtype))
        if TABLES[str(schema.name)].columns[label].kind == "clock":
            kind = "time of day, as seconds after midnight"
        lines += [f"{label}: {kind}, {'required' if column.required else 'optional'}", *said[label]]
    return "\n".join([*lines, *(["", "Whole rows", *said[""]] if said[""] else [])])


def list_schemas(schemas: Mapping[str, pa.DataFrameSchema]) -> str:
    """Each table's number of columns, and of checks that are the user's own."""
    lines = []
    for name, schema in schemas.items():
        own = sum(terms_of(check, label).name == OWN for label, check in checks_of(schema))
        added = f", {plural(own, 'check')} of your own" if own else ""
        lines.append(f"{name:<24}{plural(len(schema.columns), 'column')}{added}")
    return "\n".join([*lines, "", "`srjpe schema TABLE` prints one."])
