"""The figure that follows the forecast through its season."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter

from srjpe.models._scope import final_location
from srjpe.models.forecast import TOTAL
from srjpe.reporting.labels import _where, as_date, day_name, rounded
from srjpe.reporting.latest import _tributaries, forecast_scenario
from srjpe.reporting.parts import band, finish, log_scale
from srjpe.reporting.style import BLUE, ORANGE, panels


def plot_updates(jpe: pd.DataFrame, earlier: Sequence[Mapping[str, Any]] = ()) -> Figure | None:
    """The total on each forecast date, and as `earlier` runs gave it (`as_of`, `median`)."""
    rows = jpe[(jpe["scenario"] == forecast_scenario(jpe)) & (jpe["tributary"] == TOTAL)]
    rows = rows[rows["location"] == (location := final_location(jpe))]
    rows = rows.query("estimator == 'integrated' and median > 0").sort_values("as_of")
    if rows.empty:
        return None
    title = f"The total {_where(location, _tributaries(jpe))}, through the season"
    figure, (axis,) = panels(1, 1, (6.2, 2.5), title)
    x = date2num([as_date(day) for day in rows["as_of"]])
    wide = ["q025", "q975"] if "q025" in rows else ["q10", "q90"]
    span = x if len(x) > 1 else [x[0] - 1, x[0] + 1]
    shown = rows if len(x) > 1 else pd.concat([rows, rows])
    axis.fill_between(span, shown[wide[0]], shown[wide[1]], color=BLUE, alpha=0.1, linewidth=0)
    band(axis, span, shown[["q10", "median", "q90"]].T, BLUE)
    axis.plot(x, rows["median"], "o", color=BLUE, label="Median, with 80% and 95%")
    for place, median in zip(x, rows["median"], strict=True):
        above: dict[str, Any] = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
        axis.annotate(rounded(median), (place, median), fontsize=9, color=BLUE, **above)
    issued = [row for row in earlier if row["location"] == location and (row["median"] or 0) > 0]
    issued = [row for row in issued if as_date(row["as_of"]) <= as_date(rows["as_of"].iloc[-1])]
    then = date2num([as_date(row["as_of"]) for row in issued]) if issued else []
    if issued:
        medians = [row["median"] for row in issued]
        axis.plot(then, medians, "D", color=ORANGE, mfc="none", mew=1.5, label="As earlier runs gave it")
    log_scale(axis, "y", [*rows[wide].to_numpy().ravel(), *(row["median"] for row in issued)])
    days = sorted({*x, *then})
    axis.set_xlim(days[0] - 7, days[-1] + 7)
    crowded = len(days) > 1 and min(pd.Series(days).diff().dropna()) < (days[-1] - days[0] + 14) / 8
    axis.xaxis.set(
        major_locator=AutoDateLocator(maxticks=7) if crowded else FixedLocator(days),
        major_formatter=FuncFormatter(lambda day, _: day_name(num2date(day).date())),
    )
    axis.set_ylabel("Fish (log scale)", fontsize=9)
    return finish(figure, rows["passed"])
