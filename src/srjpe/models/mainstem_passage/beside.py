"""What the forecast leaves out: the mainstem traps' own estimates, and the lineage of their fish."""

from datetime import date
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from srjpe.models.abundance._support import merged
from srjpe.models.mainstem_passage.seasons import mainstem_names
from srjpe.models.plad import PladSettings
from srjpe.models.plad.samples import read_samples
from srjpe.models.tributaries import tributary_table

ALL_YEARS = "all"
LINEAGES = {"butte_mill_deer": "butte|mill|deer", "feather": "feather"}
"""The words by which the laboratory's `tributary` names each lineage."""
_PLACES_WITHOUT_A_TRAP = {"DEL": "Delta entry"}


def creeks_above(sites: pd.DataFrame, site: str) -> list[str]:
    """The forecast tributaries whose fish pass a mainstem trap.

    They are those on its `route` and, if it has a `distance_km`, further up. With no route, all count.
    """
    trap, creeks = sites.set_index("site").loc[site], tributary_table(sites)
    if pd.notna(trap["route"]):
        creeks = creeks[creeks["route"] == trap["route"]]
    if pd.notna(trap["distance_km"]):
        creeks = creeks[creeks["distance_km"] > trap["distance_km"]]
    return list(creeks.index)


def abundance_beside_forecast(
    annual: pd.DataFrame,
    doubts: pd.Series,
    creek_years: pd.DataFrame,
    forecast: pd.DataFrame,
    sites: pd.DataFrame,
) -> pd.DataFrame:
    """Each mainstem season's spring-run estimate, beside the creeks' and the forecast.

    `creeks_median` sums the creeks above that have an estimate that year, before any mortality, and
    `creeks_missing` names the rest. `ratio` is given only when none is missing. `forecast` holds the
    forecast year's Delta rows of `jpe` at its last date.
    """
    names = mainstem_names(sites)
    own = annual["flag"].fillna("") if "flag" in annual else doubts
    flags = [merged(both) for both in zip(doubts, own, strict=True)]
    table = annual.assign(name=annual["site"].map(names), flag=flags)[annual["site"].isin(names.index)]
    table = table[["site", "name", "run_year", "median", "q025", "q975", "flag", "passed"]]
    table = table.sort_values(["site", "run_year"], ignore_index=True)
    estimates = creek_years[creek_years["left_out"] == ""].set_index(["run_year", "tributary"])["median"]
    above = {site: creeks_above(sites, site) for site in table["site"].unique()}
    found = [
        {creek: estimates.get((year, creek), np.nan) for creek in above[site]}
        for site, year in zip(table["site"], table["run_year"], strict=True)
    ]
    table["creeks_above"] = [", ".join(k for k, fish in creeks.items() if fish > 0) for creeks in found]
    table["creeks_missing"] = [", ".join(k for k, fish in creeks.items() if not fish > 0) for creeks in found]
    table["creeks_median"] = np.array([np.nansum(list(creeks.values())) or np.nan for creeks in found], float)
    table["ratio"] = (table["median"] / table["creeks_median"]).where(table["creeks_missing"] == "")
    for total in ("total", "all"):
        medians = forecast[forecast["tributary"] == total].set_index("scenario")["median"]
        table[f"forecast_{total}"] = table["run_year"].astype(str).map(medians).astype(float)
    return table


def lineage_table(
    genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, as_of: date | None = None
) -> pd.DataFrame:
    """The genetically spring-run fish sampled on the mainstem by lineage, for each season and for `all`.

    `assigned` of the `spring_fish` have a lineage: the laboratory's `tributary`. Those sampled after
    `as_of` are not counted.
    """
    samples, _ = read_samples(genetics, settings)
    if as_of:
        samples = samples[samples["date"] <= pd.Timestamp(as_of)]
    places = _PLACES_WITHOUT_A_TRAP | _sampling_places(sites)
    fish = samples[(samples["run"] == "spring") & samples["location"].isin(places)]
    stated = genetics.reindex(columns=["sample_id", "tributary"]).astype("string").dropna()
    by_id = stated.drop_duplicates("sample_id").set_index("sample_id")["tributary"]
    lineage = fish["sample_id"].map(by_id).astype("string").fillna("").str.strip()
    counts = pd.DataFrame({"spring_fish": 1, "assigned": lineage != ""}, fish.index)
    counts["feather"] = lineage.str.contains(LINEAGES["feather"], case=False)
    counts["butte_mill_deer"] = (
        lineage.str.contains(LINEAGES["butte_mill_deer"], case=False) & ~counts["feather"]
    )
    counts["other"] = counts["assigned"] & ~counts["feather"] & ~counts["butte_mill_deer"]
    counts = counts.astype(int).assign(location=fish["location"], name=fish["location"].map(places))
    both = pd.concat([counts.assign(run_year=fish["season"].astype(str)), counts.assign(run_year=ALL_YEARS)])
    table = both.groupby(["location", "name", "run_year"], as_index=False).sum()
    return table.assign(share_butte_mill_deer=table["butte_mill_deer"] / table["assigned"].replace(0, np.nan))


def _sampling_places(sites: pd.DataFrame) -> dict[str, str]:
    """The name of each genetics location that only mainstem sites use.

    Where several do, it takes that of the site most like its code: the others only borrow its samples.
    """
    names = mainstem_names(sites)
    codes = sites["genetics_location"].astype("string").str.strip().str.upper()
    places = {}
    for code, users in sites["site"].groupby(codes):
        if users.isin(names.index).all():
            likeness = [SequenceMatcher(None, str(code).lower(), site[:3].lower()).ratio() for site in users]
            places[str(code)] = names[users.iloc[int(np.argmax(likeness))]]
    return places
