"""Hatchery fish at Delta entry: releases times survival."""

from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, run_year_of
from srjpe.inference.fit import Fit
from srjpe.models.forecast.course import _flow_curve
from srjpe.models.forecast.production import summarise
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.survival import FlowScenario, SurvivalSettings, predict_survival
from srjpe.models.survival.flows import RELEASE_DAYS, flow_after
from srjpe.models.tributaries import tributary_table

COLUMNS = ["scenario", "tributary", "released", "median", "q10", "q90", "cv", "passed", "note"]
RECENT_YEARS = 10
_SMOLT_LENGTH = 85.0


def hatchery_table(
    releases: pd.DataFrame,
    survival: Fit,
    sites: pd.DataFrame,
    run_year: int,
    flow: FlowScenario,
    settings: SurvivalSettings,
    seed: int,
    flows: pd.DataFrame | None = None,
    as_of: date | None = None,
    season: Season | None = None,
) -> pd.DataFrame:
    """Spring-run hatchery fish reaching the Delta in `run_year`, and on average in recent years.

    They start where the route's tagged fish were released. A release with no length takes the median one.
    Each meets the `flows` of the days after it, if those were recorded by `as_of`. Otherwise it meets the
    tagging studies' average, or in `run_year` the stated `flow`.
    """
    releases = releases[releases["run"].isna() | (releases["run"] == "spring")]
    routes = tributary_table(sites)["route"]
    from_release = settings.model_copy(update={"first_reach": "release"})
    rows, by_then = [], f" by {as_of}" if as_of else ""
    for stream, groups in releases.groupby("stream"):
        if stream not in routes.index:
            rows.append(
                {"scenario": AVERAGE_YEAR, "tributary": stream, "note": "the sites table gives it no route"}
            )
            continue
        years, fish = (
            run_year_of(groups["mid_release_date"], season),
            groups["group_total_release_N"].to_numpy(float),
        )
        lengths = groups["avg_length"].where(groups["avg_length"] > 0)
        lengths = lengths.fillna(lengths.dropna().median() if lengths.notna().any() else _SMOLT_LENGTH)
        cfs, dates = None, groups["mid_release_date"]
        curve = _flow_curve(survival, routes[stream])
        if flows is not None and curve and curve["gauge"]:
            known = dates + pd.Timedelta(days=RELEASE_DAYS) <= pd.Timestamp(as_of) if as_of else True
            cfs = flow_after(flows, routes[stream], dates.where(known | (years != run_year)), season)
        recent = sorted(set(years))[-RECENT_YEARS:]
        for scenario, chosen in ((AVERAGE_YEAR, recent), (str(run_year), [run_year])):
            released = fish * years.isin(chosen).to_numpy() / len(chosen)
            row = {"scenario": scenario, "tributary": stream}
            if released.any():
                survived = predict_survival(
                    survival,
                    route=routes[stream],
                    distance_km=0,
                    fork_lengths=lengths[released > 0],
                    flow=None if scenario == AVERAGE_YEAR else flow,
                    settings=from_release,
                    seed=seed,
                    flow_cfs=None if cfs is None else cfs[released > 0],
                )
                note = f"releases of {recent[0]} to {recent[-1]}" if scenario == AVERAGE_YEAR else ""
                rows.append(
                    row
                    | {"released": np.sum(released), "note": note}
                    | summarise(survived @ released[released > 0])
                )
            else:
                rows.append(row | {"note": f"no releases are recorded for {run_year}{by_then}"})
    table = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:7], float))
    return table.assign(passed=survival.diagnostics.passed)
