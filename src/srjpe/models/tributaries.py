"""Which traps stand for which tributary in a forecast."""

import pandas as pd

from srjpe.errors import SrjpeError


def forecast_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of the sites table that have a `forecast_order`."""
    chosen = sites[sites["forecast_order"].notna()].sort_values("forecast_order", kind="stable")
    if chosen.empty:
        raise SrjpeError(
            "No site has a forecast_order. Set it to 1 for each tributary's trap in the sites table."
        )
    return chosen


def tributary_table(sites: pd.DataFrame) -> pd.DataFrame:
    """Each forecast tributary's first site, which carries its spawner index, route and distance."""
    return forecast_sites(sites).drop_duplicates("tributary").set_index("tributary")
