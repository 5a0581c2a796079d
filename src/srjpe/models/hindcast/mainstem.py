"""The creeks' forecast arrival, beside passage at the mainstem traps."""

import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season, week_end
from srjpe.models.forecast import AVERAGE_YEAR, TOTAL
from srjpe.models.tributaries import tributary_table

COLUMNS = ["series", "years", "week_ending", "median", "q10", "q90"]
FORECAST = "forecast at Delta entry"


def upstream_tributaries(sites: pd.DataFrame) -> pd.Index:
    """Those on a mainstem trap's `route`, whose fish pass it; all of them if no such trap has a route."""
    routes = sites.loc[sites["mainstem"].astype(bool), "route"].dropna()
    tributaries = tributary_table(sites)
    return tributaries.index[tributaries["route"].isin(routes) | routes.empty]


def mainstem_timing(
    timing: pd.DataFrame,
    moments: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    run_year: int,
    season: Season | None = None,
) -> pd.DataFrame:
    """The forecast share arrived, beside each mainstem trap's median and 80% range over its years."""
    mainstem = sites[sites["mainstem"].astype(bool)].set_index("site")
    rows = moments[moments["site"].isin(mainstem.index)]
    rows = rows[
        ~rows.set_index(["site", "run_year"]).index.isin(excluded.set_index(["site", "run_year"]).index)
    ]
    total = (
        (timing["scenario"] == AVERAGE_YEAR)
        & (timing["tributary"] == TOTAL)
        & (timing["location"] == "delta")
    )
    tables = [timing[total & (timing["weights"] == "preseason")].assign(series=FORECAST, years=0)]
    for site, weeks in rows.groupby("site"):
        passed = expit(weeks["logit_passed_mean"]).groupby(weeks["week"], sort=False)
        table = pd.DataFrame(
            {"median": passed.median(), "q10": passed.quantile(0.1), "q90": passed.quantile(0.9)}
        )
        name = mainstem["name"].fillna(mainstem.index.to_series())[site]
        ends = [week_end(run_year, week, season).isoformat() for week in table.index]
        tables.append(table.assign(series=name, years=weeks["run_year"].nunique(), week_ending=ends))
    return pd.concat(tables, ignore_index=True)[COLUMNS]
