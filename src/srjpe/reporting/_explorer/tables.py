"""Reads results that a workspace may lack, or that an earlier release stored with fewer columns."""

from collections.abc import Mapping, Sequence

import pandas as pd

Tables = Mapping[str, pd.DataFrame]
_KINDS = {"run_year": int, "week": int} | dict.fromkeys(
    ["site", "tributary", "scenario", "as_of", "location", "flag", "note", "left_out"], "str"
)
_NEVER_BLANK = dict.fromkeys(["flag", "note", "left_out"], "")


def columns_of(table: pd.DataFrame | None, names: Sequence[str]) -> pd.DataFrame:
    """Those columns, with no rows if there is no table, and blank where it lacks one."""
    chosen = (pd.DataFrame() if table is None else table).reindex(columns=names)
    return chosen.astype({name: _KINDS[name] for name in names if name in _KINDS}).fillna(_NEVER_BLANK)


def prefixed(table: pd.DataFrame, prefix: str, keys: Sequence[str]) -> pd.DataFrame:
    """With a prefix on each column but the keys."""
    return table.rename(columns=lambda name: name if name in keys else f"{prefix}{name}")
