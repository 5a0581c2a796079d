"""The forecasts that a workspace made before its latest, read from the records of its runs."""

import json
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import pandas as pd

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.production import at_last_date
from srjpe.project.results import Results
from srjpe.project.run._settings_behind import changed_settings
from srjpe.project.run.records import RunLog, damage


def _plain(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(json.loads(table.to_json(orient="records", double_precision=15)))


def _without_repeats(makers: Iterable[Results]) -> list[Results]:
    return [next(same) for _, same in groupby(makers, lambda maker: maker.run.datasets["jpe"].digest)]


def _makers(results: Results) -> list[Results]:
    """The runs that made each forecast of this one's run year, oldest first. This forecast's is the last.

    Those as of a later date are left out, since they know what this one does not.
    """
    if "jpe" not in results:
        return []
    root, now = results.workspace.root, results.run
    makers = _without_repeats(
        Results(root, run)
        for run in reversed([now, *RunLog(root)._before(now.id)])
        if "jpe" in run.datasets and run.simulated == now.simulated and not damage(root, run.datasets["jpe"])
    )
    when = [at_last_date(maker.load("jpe"))[["scenario", "as_of"]].iloc[0] for maker in makers]
    return _without_repeats(
        maker
        for maker, (year, as_of) in zip(makers, when, strict=True)
        if year == when[-1]["scenario"] and as_of <= when[-1]["as_of"]
    )


def earlier_forecasts(results: Results) -> dict[str, Any]:
    """Earlier forecasts of the same run year, as JSON values.

    `totals` has each one's total, oldest first. `last` has the latest one's `jpe` and fish so far, and
    how its data, settings and version differ. A run that only repeated a forecast adds nothing, and nor
    does one as of a later date.
    """
    found: dict[str, Any] = {"totals": [], "last": None}
    if len(makers := _makers(results)) < 2:
        return found
    for earlier in makers[:-1]:
        rows = at_last_date(earlier.load("jpe"))
        totals = rows.loc[rows["tributary"] == TOTAL, ["as_of", "location", "median", "q10", "q90"]]
        found["totals"] += _plain(totals.assign(run=earlier.run.id))
    so_far, latest = pd.DataFrame(), makers[-1]
    stored = earlier.run.datasets.get("season_to_date")
    if stored and not damage(results.workspace.root, stored):
        so_far = earlier.load("season_to_date").merge(rows[["as_of"]].head(1))[["tributary", "median"]]
    found["last"] = {
        "jpe": _plain(rows),
        "season_to_date": _plain(so_far),
        "new_data": earlier.run.data_version != latest.run.data_version,
        "new_settings": sorted({name.partition(".")[0] for name in changed_settings(earlier, latest)}),
        "new_version": earlier.run.package_version != latest.run.package_version,
    }
    return found
