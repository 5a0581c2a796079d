"""Each route's weekly flow at its gauge, and the curve by which flow enters the models."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srjpe.data.calendar import Season, run_year_of, week_of
from srjpe.models.survival._facts import FlowCurve
from srjpe.models.survival.river import REACHES
from srjpe.models.survival.settings import SurvivalSettings

COLUMNS = ["route", "gauge", "named", "run_year", "week", "flow_cfs", "filled"]
WEEK = ["run_year", "week"]
RELEASE_DAYS = 7
"""A tagged fish's flow is that of the days from its release."""
SHARPNESS = 4
"""How abruptly the flow effect levels off."""
_MIN_OVERLAP = 52
_MIN_FIT = 0.7
"""The least correlation at which one record of flow may stand for another."""
_PEAK_AGREES = 2.5
_USUAL_PEAK_RATIO = 0.7


def route_flows(weekly_flow: pd.DataFrame, sites: pd.DataFrame, settings: SurvivalSettings) -> pd.DataFrame:
    """By route and week, the mean flow at the route's gauge.

    That is the site in `settings.gauges` (`named`), or else the route's first site with flows, mainstem
    traps first. Weeks that it lacks are `filled` from the route's other gauges, where those follow it.
    """
    known = weekly_flow[weekly_flow["flow_cfs"] > 0]
    logs = known.assign(log=np.log(known["flow_cfs"].astype(float)))
    logs = logs.pivot_table(index=WEEK, columns="site", values="log")
    routes = sites["route"].fillna(sites.groupby("tributary")["route"].transform("first"))
    routes = routes.mask(routes.isna() & sites["mainstem"].astype(bool), "sacramento")
    ordered = sites.assign(route=routes).sort_values("mainstem", ascending=False, kind="stable")
    tables = []
    for route in REACHES:
        named = {str(key): site for key, site in settings.gauges.items()}.get(route)
        own = dict.fromkeys([named, *ordered.loc[ordered["route"] == route, "site"]])
        if gauged := [site for site in own if site in logs]:
            flow = np.exp(_filled(logs[gauged[0]], logs[gauged[1:]])).dropna()
            filled = logs[gauged[0]].reindex(flow.index).isna()
            table = pd.DataFrame({"flow_cfs": flow.round(1), "filled": filled}).reset_index()
            tables.append(table.assign(route=route, gauge=gauged[0], named=gauged[0] == named))
    return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)


def _filled(own: pd.Series, others: pd.DataFrame) -> pd.Series:
    """Log flows, with gaps filled by regression on the other gauges.

    The regression is on the earliest years that they share, so that new weeks leave old ones as they were.
    """
    others = others.loc[:, others[own.isna()].notna().any()].T.drop_duplicates().T
    design = others.assign(_one=1.0)
    both = np.flatnonzero(own.notna() & design.notna().all(axis=1))[: 10 * _MIN_OVERLAP]
    if others.empty or len(both) < _MIN_OVERLAP:
        return own
    fitted = design @ np.linalg.lstsq(design.iloc[both], own.iloc[both], rcond=None)[0]
    return own.fillna(fitted) if fitted.iloc[both].corr(own.iloc[both]) > _MIN_FIT else own


def weeks_of(dates: pd.Series, season: Season | None = None) -> pd.MultiIndex:
    """The run year and week of each date."""
    return pd.MultiIndex.from_arrays([run_year_of(dates, season), week_of(dates)], names=WEEK)


def _release_weeks(dates: pd.Series, season: Season | None = None) -> list[pd.MultiIndex]:
    return [weeks_of(dates + pd.Timedelta(days=day), season) for day in range(RELEASE_DAYS)]


def flow_after(flows: pd.DataFrame, route: str, dates: pd.Series, season: Season | None = None) -> np.ndarray:
    """The geometric mean flow in the `RELEASE_DAYS` from each date; NaN where the gauge has none."""
    own = flows[flows["route"] == route].set_index(WEEK)["flow_cfs"].astype(float)
    dated, result = dates.notna().to_numpy(), np.full(len(dates), np.nan)
    if len(own) and dated.any():
        days = np.transpose([own.reindex(weeks).to_numpy() for weeks in _release_weeks(dates[dated], season)])
        result[dated] = np.exp(pd.DataFrame(np.log(days)).mean(axis=1))
    return result


def in_weeks_after(flows: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    """The rows that `flow_after` needs for these dates."""
    needed = {week for weeks in _release_weeks(dates.dropna().drop_duplicates()) for week in weeks}
    return flows[pd.MultiIndex.from_frame(flows[WEEK]).isin(needed)].reset_index(drop=True)


def _softplus(x: np.ndarray) -> np.ndarray:
    """`log(1 + exp(x))`, several times as quickly as `np.logaddexp`."""
    return np.asarray(np.maximum(np.log1p(np.exp(np.minimum(x, 700))), x))


def flow_term(flow_cfs: ArrayLike, curve: FlowCurve) -> np.ndarray:
    """Log flow, levelling off around `saturation_cfs`, less its mean over the tagging studies."""
    shortfall = np.log(curve["saturation_cfs"] / np.asarray(flow_cfs, dtype=float))
    return np.asarray(-_softplus(SHARPNESS * shortfall) / SHARPNESS - curve["centre"])


def gauge_tagged_fish(
    fish: pd.DataFrame, flows: pd.DataFrame | None, settings: SurvivalSettings
) -> tuple[pd.DataFrame, dict[str, FlowCurve], list[str]]:
    """Puts the gauges' flows in place of the monthly peaks in the tables of tagged fish.

    Returns the fish, each route's curve for `flow_term`, and notes. With no curves, the fish are unchanged.
    """
    if flows is None or settings.flow == "monthly_peak":
        return fish, {}, []
    curves, notes = {}, []
    terms = pd.Series(np.nan, fish.index)
    for route, own in fish.groupby("route"):
        gauge = flows[flows["route"] == route]
        at_gauge = np.log(flow_after(flows, str(route), own["released"]))
        months = own.assign(log=at_gauge).groupby("release")
        releases = months.agg(study=("study", "first"), log=("log", "mean"), peak=("peak_cfs", "mean"))
        releases["peak"] = releases["peak"].where(releases["peak"] > 0)
        follows = len(releases.dropna()) > 2 and releases["log"].corr(np.log(releases["peak"])) > _MIN_FIT
        usable = releases["log"].notna().mean() >= 0.5 and (gauge["named"].all() or follows)
        if not usable:
            releases["log"] = np.nan
        ratios = np.exp(releases["log"]) / releases["peak"]
        agreeing = ratios[ratios.between(1 / _PEAK_AGREES, _PEAK_AGREES)]
        ratio = float(agreeing.median()) if len(agreeing) else _USUAL_PEAK_RATIO
        cfs = np.exp(releases["log"]).fillna(ratio * releases["peak"])
        if cfs.isna().any():
            return fish, {}, [_no_gauge(f"the {route} route")]
        curve = curves[str(route)] = FlowCurve(
            saturation_cfs=float(cfs.quantile(settings.saturation)),
            centre=0.0,
            gauge=str(gauge["gauge"].iloc[0]) if usable else None,
            range_cfs=[float(cfs.min()), float(cfs.max())],
            peak_ratio=ratio,
        )
        curve["centre"] = float(
            pd.Series(flow_term(cfs, curve), cfs.index).groupby(releases["study"]).mean().mean()
        )
        by_fish = pd.Series(flow_term(own["release"].map(cfs), curve), own.index)
        # A group has one flow. Otherwise its many fish would make a few contrasts of flow look certain.
        terms[own.index] = by_fish.groupby(own["group"]).transform("mean")
        if not usable:
            notes.append(_no_gauge(f"the {route} route"))
        elif lacking := int(own["release"].map(releases["log"]).isna().sum()):
            notes.append(
                f"{lacking:,} tagged fish on the {route} route were released when its gauge has no flows. "
                "Their table's monthly peak stands in."
            )
    if not any(curve["gauge"] for curve in curves.values()):
        return fish, {}, [_no_gauge("any route")]
    return fish.assign(flow=terms, gauged=True), curves, notes


def _no_gauge(where: str) -> str:
    return (
        f"No gauge on {where} is known to give the flows that its tagged fish met, so fish there meet the "
        "tagging studies' average flow in every week. Name a site with flows in survival.gauges."
    )
