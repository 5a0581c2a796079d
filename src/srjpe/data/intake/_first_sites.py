"""The sites table of a river that is imported without one."""

from collections.abc import Mapping, Sequence

import pandas as pd

from srjpe.data.conforming import _typed, with_stored_types
from srjpe.data.intake._batch import Batch
from srjpe.data.intake.places import Places
from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.problems import STORED, Problem, Report


def _rows(batches: Sequence[Batch], table: str) -> pd.DataFrame:
    parts = [batch.rows for batch in batches if batch.table == table and not batch.layout.is_export]
    return pd.concat([pd.DataFrame(), *parts]).reindex(columns=["site", "stream"]).astype("str")


def first_sites(
    batches: Sequence[Batch], tables: Mapping[str, pd.DataFrame], settings: IntakeSettings, report: Report
) -> pd.DataFrame | None:
    """A row for each site of a first import, if it is plainly of another river. It is reported.

    That takes catch with its trials, at sites and streams that are like none of those in `tables`. Anything
    less could be a slip in a name, and is left to be refused.
    """
    catch, adults, trials = (_rows(batches, table) for table in ("catch", "adults", "releases"))
    names = [*catch["site"].dropna().unique()]
    if stated := (settings.site or "").strip().lower():
        catch, trials, names = catch.assign(site=stated), trials.assign(site=stated), [*names, stated]
    places = Places(tables["sites"], tables["site_lookup"], settings.model_copy(update={"site": None}))
    streams = pd.concat([catch["stream"], adults["stream"]]).dropna().unique()
    known = {*streams} & {*places.streams.values()} or any(places.site(n) or places.alike(n) for n in names)
    if known or catch.empty or not trials["site"].isin(names).any():
        return None
    sites = catch.groupby("site", as_index=False, sort=False)["stream"].first()
    sites["tributary"] = sites["stream"].fillna(streams[0] if len(streams) == 1 else sites["site"])
    text = "there is no sites table, so this is taken to be another river, and one is made from the catch"
    remedy = "If a site or its stream is wrong, import a file sites.csv with the header `site,tributary`."
    made = sites["site"] + " on " + sites["tributary"]
    report.add(Problem("warning", "sites_made", text, remedy, "sites"), made.set_axis([STORED] * len(made)))
    return with_stored_types("sites", _typed("sites", sites)).set_axis([STORED] * len(sites))
