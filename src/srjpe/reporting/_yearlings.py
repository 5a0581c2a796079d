"""The yearlings beside the forecast: their figure, and what the report says of them."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from srjpe.models._yearlings.adults import AGREE, FEWER, MORE
from srjpe.models.abundance.summaries import MOSTLY_IMPUTED
from srjpe.reporting.adults import _year_ticks
from srjpe.reporting.labels import site_name
from srjpe.reporting.parts import finish, intervals, log_scale, titled_panels
from srjpe.reporting.style import BLUE, GREY, VERMILION

_QUANTILES = ["q025", "median", "q975"]


def plot_yearlings(abundance: pd.DataFrame, sites: pd.DataFrame, run_year: int) -> Figure | None:
    """Each trap's seasons up to `run_year`, from yearling_abundance.csv. Less than a fish is drawn as one."""
    if abundance.empty or (shown := abundance[abundance["run_year"] <= run_year]).empty:
        return None
    traps = dict(iter(shown.sort_values("tributary", kind="stable").groupby("site", sort=False)))
    figure, axes = titled_panels(
        (site_name(sites, str(site)) for site in traps),
        "Yearlings past each trap, with 95% intervals",
        "Year in which the season ends",
        "Fish",
        sharex=True,
        sharey=True,
    )
    for axis, own in zip(axes, traps.values(), strict=True):
        done, imputed = own["complete"].astype(bool), own["share_imputed"] > MOSTLY_IMPUTED
        for rows, colour, face, label in (
            (done & ~imputed, BLUE, BLUE, "Mostly fished"),
            (done & imputed, GREY, "white", "Mostly filled in"),
            (~done, VERMILION, VERMILION, "The season so far"),
        ):
            if rows.any():
                fish = own.loc[rows, _QUANTILES].clip(lower=1).T
                intervals(axis, own.loc[rows, "run_year"], fish, colour, label, markerfacecolor=face)
        log_scale(axis, "y", shown[_QUANTILES].clip(lower=1))
        _year_ticks(axis)
    return finish(figure, shown["passed"])


def _of_year(abundance: pd.DataFrame, run_year: int) -> list[dict[Any, Any]]:
    return abundance[abundance["run_year"] == run_year].sort_values("tributary").to_dict("records")


def yearling_facts(
    abundance: pd.DataFrame | None, creeks: pd.DataFrame | None, run_year: int, as_of: str | None = None
) -> dict[str, Any] | None:
    """What yearlings.html shows; None without estimates. A season that ran past `as_of` is not shown."""
    if abundance is None or creeks is None or creeks.empty or not creeks["seasons"].any():
        return None
    creeks, now = creeks.sort_values("tributary", kind="stable"), _of_year(abundance, run_year)
    later = any(as_of and row["through"] > as_of for row in now)
    now = [] if later else now
    estimated = creeks[creeks["seasons"] > 0]
    rows = [
        row | {"now": next((own for own in now if own["site"] == row["site"]), None)}
        for row in estimated.to_dict("records")
    ]
    return {
        "creeks": rows,
        "later": later,
        "now": next(iter(now), None),
        "others": creeks[creeks["seasons"] == 0].to_dict("records"),
        "trials": int(estimated["trials"].sum()),
        "of_their_size": int(estimated["trials_yearling_size"].sum()),
        "allowed": [
            row["tributary"]
            for row in rows
            if row["verdict"] in (MORE, FEWER)
            and row["share_q025"] <= row["assumed_share"] <= row["share_q975"]
        ],
        "compared": [row for row in rows if row["verdict"]],
        **{
            key: list(dict.fromkeys(row["tributary"] for row in rows if row["verdict"] == verdict))
            for key, verdict in (("agree", AGREE), ("more", MORE), ("fewer", FEWER))
        },
    }
