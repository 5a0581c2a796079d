"""What came in between two data versions, in a line for each site."""

from collections import defaultdict

import numpy as np
import pandas as pd

from srjpe.data.intake.records import row_hashes, site_days, without_ids
from srjpe.data.problems import plural, printable
from srjpe.data.store import DataVersion, RawStore
from srjpe.data.tables import TABLES


def what_came_in(store: RawStore, old: DataVersion, new: DataVersion) -> list[str]:
    """Each site's new, revised and removed catch and trials; how far the gauges reach; any other tables."""
    digests = [{name: table.sha256 for name, table in version.tables.items()} for version in (old, new)]
    changed = [name for name in TABLES if digests[0].get(name) != digests[1].get(name)]
    if not changed:
        return ["No new data came in since the last forecast."]
    by_site: dict[str, list[str]] = defaultdict(list)
    told = set()
    if "catch" in changed:
        for site, days in _side_by_side(*(_daily_catch(store, version) for version in (old, new))):
            by_site[site] += _catch(days)
            told.add("catch")
    if {"releases", "recaptures"} & set(changed):
        for site, trials in _side_by_side(*(_trials(store, version) for version in (old, new))):
            by_site[site] += _efficiency(trials)
            told |= {"releases", "recaptures"}
    lines = [f"- {site}: {'; '.join(parts)}" for site, parts in sorted(by_site.items())]
    for name in ("daily_flow", "daily_temperature"):
        if name in changed and len(daily := store.load(name, new)):
            last = daily.groupby("site")["date"].max()
            lagging = (last.max() - last.min()).days > 2
            behind = f" ({last.idxmin()} only to {last.min():%Y-%m-%d})" if lagging else ""
            lines.append(f"- {name.replace('_', ' ')}, to {last.max():%Y-%m-%d}{behind}")
            told.add(name)
    if others := [name for name in changed if name not in told and not _only_ids(store, name, old, new)]:
        lines.append(f"- changes in {', '.join(others)}")
    undone = [
        v for v in store.versions() if v.withdraws and old.id < v.id <= new.id and v.withdraws <= old.id
    ]
    lines += [f"- an undo that {version.note}" for version in undone]
    if not lines:
        return ["No new data came in since the last forecast."]
    return ["What came in since the last forecast:", *map(printable, lines)]


def _only_ids(store: RawStore, name: str, old: DataVersion, new: DataVersion) -> bool:
    if "record_id" not in TABLES[name].columns:
        return False
    was, now = (np.sort(row_hashes(without_ids(store.load(name, version)))) for version in (old, new))
    return np.array_equal(was, now)


def _daily_catch(store: RawStore, version: DataVersion) -> pd.DataFrame:
    catch = store.load("catch", version, ["site", "date", "count"])
    catch = catch.groupby(["site", "date"], as_index=False, sort=False).sum()
    return site_days("catch", catch).assign(fish=catch["count"]).groupby(["site", "day"]).sum()


def _trials(store: RawStore, version: DataVersion) -> pd.DataFrame:
    key = ["site", "release_id"]
    released = store.load("releases", version).groupby(key)["number_released"].sum().to_frame("fish")
    return released.join(store.load("recaptures", version).groupby(key)["count"].sum().rename("back")).fillna(
        0
    )


def _side_by_side(old: pd.DataFrame, new: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each site's rows that differ, with the earlier values in columns that end in `_was`."""
    old, new = old.align(new, axis=0)
    differs = old.round(6).ne(new.round(6)).any(axis=1)
    both = new.join(old.add_suffix("_was"))[differs].reset_index()
    return [(str(site), rows) for site, rows in both.groupby("site")]


def _catch(days: pd.DataFrame) -> list[str]:
    added, removed, revised = days[days["fish_was"].isna()], days[days["fish"].isna()], days.dropna()
    parts = []
    if len(added):
        parts.append(
            f"{added['fish'].sum():,.0f} fish on {plural(len(added), 'new day')}, "
            f"to {added['day'].max():%Y-%m-%d}"
        )
    if len(revised):
        fish = revised[["fish_was", "fish"]].sum()
        parts.append(
            f"{plural(len(revised), 'day')} revised from {fish['fish_was']:,.0f} to {fish['fish']:,.0f} fish"
        )
    if len(removed):
        parts.append(f"{plural(len(removed), 'day')} removed, with {removed['fish_was'].sum():,.0f} fish")
    return parts


def _efficiency(trials: pd.DataFrame) -> list[str]:
    added, parts = trials[trials["fish_was"].isna()], []
    if len(added):
        share = f"{added['back'].sum():,.0f} recaptured of {added['fish'].sum():,.0f}"
        parts.append(f"{plural(len(added), 'new trial')} ({share})")
    counts = {"revised": len(trials.dropna()), "removed": trials["fish"].isna().sum()}
    return parts + [f"{plural(count, 'trial')} {what}" for what, count in counts.items() if count]
