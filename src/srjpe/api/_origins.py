"""What `fit_abundance` does with clipped and unclipped fish."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from pydantic import BaseModel

from srjpe.api.frames import FISH, WEEK, checked, refuse, require_frame, settings_from
from srjpe.data.columns import Column
from srjpe.errors import SrjpeError
from srjpe.models._hatchery.shares import ShareClipped, SharesByYear, share_in
from srjpe.models._hatchery.weeks import with_wild_count

_COUNT = replace(FISH, blanks=True)
_BTSPAS = {"u2.A": "clipped", "u2.N": "unclipped"}
Shares = Mapping[str, ShareClipped]


class _Stated(BaseModel):
    share_clipped: SharesByYear


def stated_shares(share: Any, sd: float) -> Shares:
    """The arguments, by run year; empty if no share is given."""
    if share is None:
        if sd:
            raise SrjpeError("share_clipped_sd needs share_clipped. Give both, or neither.")
        return {}
    shares = settings_from(_Stated, share_clipped=share).share_clipped
    return {
        year: settings_from(ShareClipped, share=one.share, sd=sd or one.sd) for year, one in shares.items()
    }


def unclipped_catch(catch: Any, shares: Shares, notes: list[str]) -> pd.DataFrame:
    """With a share stated, `catch` with a `count` of unclipped fish beside the `clipped`. Else as it is."""
    require_frame("catch", catch)
    named = catch.rename(columns=_BTSPAS)
    if not shares:
        if "unclipped" in named and "count" not in named:
            raise SrjpeError(
                "catch counts clipped and unclipped fish, and some unclipped may be from the hatchery. "
                "Give the share of hatchery fish that are clipped, as in share_clipped=0.25, or 1 if all are."
            )
        if "adipose_clipped" in catch and catch["adipose_clipped"].isin([True]).any():
            notes.append("catch has clipped fish, which count like the rest. share_clipped= sets them apart.")
        return catch
    if "unclipped" in named:
        fish = checked("catch", named, {"clipped": _COUNT, "unclipped": _COUNT}, notes)
        fault = "only one of clipped and unclipped is blank. Write 0 for none, or leave both blank."
        refuse("catch", fish, fish["clipped"].isna() != fish["unclipped"].isna(), fault)
        return named.assign(count=fish["unclipped"].to_numpy(), clipped=fish["clipped"].to_numpy())
    if "adipose_clipped" not in catch:
        raise SrjpeError(
            "share_clipped needs to know which fish were clipped. Give catch the columns clipped and "
            "unclipped in place of count, or a column adipose_clipped that is true or false for each row."
        )
    fish = checked("catch", catch, {"count": _COUNT, "adipose_clipped": Column("flag")}, notes)
    clip, count = fish["adipose_clipped"].fillna(False).to_numpy(bool), fish["count"].to_numpy(float)
    rows = catch.assign(count=count * ~clip, clipped=count * clip)
    if "date" in rows and "hours_fished" not in rows:
        return rows
    # A day with its hours, or a week, may have only one row. So its clipped and unclipped rows are joined.
    unit = [rows[name].to_numpy() for name in ("site", "date", "run_year", "week") if name in rows]
    if not unit:
        return rows
    units = rows.groupby(unit, dropna=False)
    second = (units.cumcount() == 1).to_numpy() & (
        units["adipose_clipped"].transform("nunique") > 1
    ).to_numpy()
    sums = units[["count", "clipped"]].transform("sum", min_count=1)
    return rows.assign(**{name: sums[name].to_numpy() for name in sums})[~second]


def wild_weeks(weekly: pd.DataFrame, rows: pd.DataFrame, shares: Shares, notes: list[str]) -> pd.DataFrame:
    """One site's weekly catch, of wild fish in the years that have a share. `rows` are its days or weeks."""
    if not shares:
        return weekly
    if unstated := [str(year) for year in rows["run_year"].unique() if not share_in(year, shares)]:
        notes.append(
            f"share_clipped has none for {', '.join(unstated)}, so all unclipped fish count as wild."
        )
    return with_wild_count(weekly, rows.groupby(WEEK)["clipped"].sum(), {rows["site"].iloc[0]: shares})
