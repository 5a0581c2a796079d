"""One estimate per tributary and year, where several traps have taken turns."""

import numpy as np
import pandas as pd

from srjpe.models.abundance._support import against_use
from srjpe.models.spring_run._flags import exclusion_flags
from srjpe.models.tributaries import forecast_sites

_SITE_YEAR = ["site", "run_year"]


def tributary_series(
    annual: pd.DataFrame,
    moments: pd.DataFrame,
    totals: pd.DataFrame,
    site_years: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every site-year of the forecast sites, with `left_out` giving the reason if so; and the others' weeks.

    A year with two traps uses the one that sampled more weeks, or else the first in `forecast_order`. A
    flagged season is left out, unless it only borrows its capture probability, or names its weeks.
    """
    years = (
        forecast_sites(sites)[["tributary", "site", "forecast_order"]]
        .merge(site_years[[*_SITE_YEAR, "sampled_weeks", "reason"]], on="site")
        .merge(annual.drop(columns="run"), on=_SITE_YEAR, how="left")
        .merge(totals, on=_SITE_YEAR, how="left")
    )
    listed = exclusion_flags(excluded).reindex(pd.MultiIndex.from_frame(years[_SITE_YEAR]))
    years["left_out"] = np.where(years["reason"] != "", years["reason"], listed.fillna("").to_numpy(object))
    if "flag" in years:
        flags = [against_use(flag) for flag in years["flag"].fillna("")]
        years["left_out"] = (years["left_out"] + "; " + flags).str.strip("; ")
    years = years.sort_values(["sampled_weeks", "forecast_order"], ascending=[False, True], kind="stable")
    usable = years[years["left_out"] == ""]
    years.loc[usable.index[usable.duplicated(["tributary", "run_year"])], "left_out"] = (
        "another trap stands for this year"
    )
    years = years.drop(columns=["reason", "forecast_order"]).sort_values(
        ["tributary", "run_year"], ignore_index=True
    )
    years["passed"] = years["passed"].ne(False)
    years["log_draws"] = years["log_draws"].where(years["left_out"] == "", None)
    used = years.loc[years["left_out"] == "", ["tributary", *_SITE_YEAR]]
    return years, used.merge(moments, on=_SITE_YEAR)
