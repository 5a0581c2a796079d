"""Which traps stand for which tributary in a forecast."""

import pandas as pd

from srjpe.errors import SrjpeError


def forecast_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of the sites table that have a `forecast_order`.

    If none has, each tributary's is its first trap with no other below it. If none of them is in the
    `headline` total either, all are.
    """
    if sites["forecast_order"].isna().all() and "upper_site" in sites:
        lowest = sites[~sites["mainstem"].astype(bool) & ~sites["site"].isin(sites["upper_site"])]
        sites = lowest.drop_duplicates("tributary").assign(forecast_order=1)
    chosen = sites[sites["forecast_order"].notna()].sort_values("forecast_order", kind="stable")
    if chosen.empty:
        raise SrjpeError(
            "No site has a forecast_order. Set it to 1 for each tributary's trap in the sites table. A trap "
            "to forecast must have mainstem false."
        )
    return chosen.assign(headline=True) if "headline" in chosen and not chosen["headline"].any() else chosen


def tributary_table(sites: pd.DataFrame) -> pd.DataFrame:
    """Each forecast tributary's first site, which carries its spawner index, route and distance."""
    return forecast_sites(sites).drop_duplicates("tributary").set_index("tributary")
