"""Strange flows and water temperatures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.findings import Finding, Site, Tables, by_site, day_numbers, figure
from srjpe.data.intake._strange.series import Measure, Oddity, Rule, Series, joined, judge
from srjpe.data.tables import TABLES

# A creek can rise fifty times over in a day, but it takes days to fall.
DAILY_FLOW = Measure(
    high=(
        Rule(record=5),
        Rule(between=6),
        Rule(near=50),
        Rule(near=6, season=1.5),
        Rule(around=20, season=2),
    ),
    low=(Rule(record=4), Rule(between=3), Rule(near=6), Rule(around=5, season=1.5)),
    unaided=(Rule(rest=30), Rule(around=50), Rule(typical=50)),
    offset=1,
)
WEEKLY_FLOW = Measure(
    high=(Rule(record=4), Rule(near=30), Rule(between=8), Rule(near=5, season=1.3)),
    low=(Rule(record=3), Rule(between=4), Rule(near=8), Rule(near=3, season=1.2)),
    unaided=(Rule(rest=30), Rule(typical=50)),
    offset=1,
    reach=22,
)
_DEGREES = (Rule(season=8), Rule(near=7, season=-2), Rule(near=5, season=2))
TEMPERATURE = Measure(_DEGREES, _DEGREES, offset=None, unaided=(Rule(near=9), Rule(rest=15)))
WEEKLY_TEMPERATURE = replace(TEMPERATURE, reach=22)

_DAILY = {"flow": ("daily_flow", "flow_cfs"), "temperature": ("daily_temperature", "temperature_c")}
_WARMEST_C = 32
_VALUES_FOR_A_UNIT = 31
_OUTSIDE_ITS_WEEK = 1.5


def in_daily_flow(flows: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """The weekly gauge record is history too, so that a site's first daily flows can be judged."""
    for site in by_site(flows["site"], day_numbers(flows["date"]), flows["flow_cfs"]):
        yield from _flows(site, _gauged(site.name, "flow", tables))


def in_discharge(visits: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """The flows that crews note. Both the weekly and the daily record are history too."""
    for site in by_site(
        visits["site"], day_numbers(TABLES["trap_visits"].dates(visits)), visits["discharge"]
    ):
        if not is_a_meter(site.series):
            daily = _daily([site.name], "flow", tables)
            yield from _flows(site, joined(daily, _gauged(site.name, "flow", tables)))


def in_daily_temperature(days: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """Daily means and maxima, which are stored in Celsius."""
    for column in ("temperature_c", "max_c"):
        for site in by_site(days["site"], day_numbers(days["date"]), days[column]):
            for odd in judge(site.series, TEMPERATURE, _gauged(site.name, "temperature", tables)):
                yield site.finding(odd, "temperature", f"a temperature of {figure(odd.value)} C")


def in_water_temp(visits: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """The temperatures that crews note. The daily record is history too."""
    for site in by_site(
        visits["site"], day_numbers(TABLES["trap_visits"].dates(visits)), visits["water_temp"]
    ):
        for odd in _in_either_unit(site.series, TEMPERATURE, _daily([site.name], "temperature", tables)):
            yield site.finding(odd, "temperature", f"a temperature of {figure(odd.value)}")


def in_environment(weeks: pd.DataFrame, tables: Tables) -> Iterator[Finding]:
    """Each weekly statistic of a site group is a series of its own. Daily records are history too."""
    days = _week_starts(weeks)
    for (parameter, statistic), at in weeks.groupby(["parameter", "statistic"]).indices.items():
        if parameter not in ("flow", "temperature"):
            continue
        for site in by_site(weeks["site_group"].iloc[at], days[at], weeks["value"].iloc[at]):
            site = site._replace(rows=at[site.rows])
            history = _daily_by_week(site.name, str(parameter), str(statistic), tables)
            if parameter == "temperature":
                found, unit = _in_either_unit(site.series, WEEKLY_TEMPERATURE, history), ""
            else:
                found, unit = judge(site.series, WEEKLY_FLOW, history), " cfs"
            what = f"a weekly {statistic} {parameter} of"
            for odd in found:
                yield site.finding(odd, str(parameter), f"{what} {figure(odd.value)}{unit}", "weeks")
            if (parameter, statistic) == ("flow", "mean"):
                named = {odd.at for odd in found}
                for odd in _outside_their_weeks(site, weeks, days):
                    if odd.at not in named:
                        finding = site.finding(odd, "flow", "")
                        ends = f"{figure(finding.usual_low)} and {figure(finding.usual_high)}"
                        text = f"{what} {figure(odd.value)} cfs, where the week's min and max are {ends}"
                        yield finding._replace(message=text)


def is_a_meter(series: Series) -> bool:
    """Whether these are readings of a flow meter's dial, which climbs to a million and starts again."""
    falls = series.value[1:] < series.value[:-1] / 5
    return bool(falls.sum() >= max(2, len(falls) / 100) and np.median(series.value) > 100_000)


def _flows(site: Site, history: Series | None) -> Iterator[Finding]:
    for odd in judge(site.series, DAILY_FLOW, history):
        yield site.finding(odd, "flow", f"a flow of {figure(odd.value)} cfs")


def _week_starts(weeks: pd.DataFrame) -> np.ndarray:
    year, week = (weeks[name].to_numpy(dtype=np.int64, na_value=0) for name in ("year", "week"))
    first = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    return first + 7 * (week - 1)


def _gauged(site: str, parameter: str, tables: Tables) -> Series | None:
    """The weekly record of the site's group."""
    weeks, lookup = tables.get("environment"), tables.get("site_lookup")
    if weeks is None or weeks.empty:
        return None
    groups = [site] if lookup is None else [site, *lookup["site_group"][lookup["site"] == site]]
    values = weeks["value"].to_numpy(dtype=float, na_value=np.nan)
    kept = (weeks["site_group"].isin(groups) & (weeks["parameter"] == parameter)).to_numpy()
    kept = kept & (values <= _WARMEST_C if parameter == "temperature" else np.isfinite(values))
    return Series(_week_starts(weeks[["year", "week"]][kept]) + 3, values[kept])


def _daily(sites: list[str], parameter: str, tables: Tables) -> Series:
    """The daily means at these sites, in no order."""
    table, column = _DAILY[parameter]
    found = Series(np.empty(0, dtype=np.int64), np.empty(0))
    if (days := tables.get(table)) is not None:
        days = days[days["site"].isin(sites)]
        for site in by_site(days["site"], day_numbers(days["date"]), days[column]):
            found = joined(found, site.series)
    return found


def _daily_by_week(group: str, parameter: str, statistic: str, tables: Tables) -> Series | None:
    """A weekly statistic of the daily means at a group's sites."""
    lookup = tables.get("site_lookup")
    sites = [group] if lookup is None else [group, *lookup["site"][lookup["site_group"] == group]]
    daily = _daily(sites, parameter, tables)
    if not len(daily.day) or statistic not in ("min", "mean", "median", "max"):
        return None
    weekly = pd.Series(daily.value).groupby(daily.day // 7 * 7).agg(statistic)
    return Series(weekly.index.to_numpy(), weekly.to_numpy())


def _outside_their_weeks(means: Site, weeks: pd.DataFrame, days: np.ndarray) -> Iterator[Oddity]:
    """Mean flows that are well under their own week's `min`, or over its `max`."""
    own = ((weeks["site_group"] == means.name) & (weeks["parameter"] == "flow")).to_numpy()
    values, statistic = weeks["value"][own].set_axis(days[own]), weeks["statistic"][own].to_numpy()
    low, high = (
        values[statistic == name].groupby(level=0).agg(name).reindex(means.series.day).to_numpy(dtype=float)
        for name in ("min", "max")
    )
    mean, floor, ceiling = map(WEEKLY_FLOW.scaled, (means.series.value, low, high))
    beyond = np.maximum(mean - ceiling, floor - mean)
    for at in np.flatnonzero((beyond > np.log(_OUTSIDE_ITS_WEEK)) & (low <= high)):
        yield Oddity(int(at), means.series.value[at], beyond[at], (low[at], high[at]), None)


def _in_either_unit(series: Series, measure: Measure, history: Series | None) -> list[Oddity]:
    """Temperatures of no stated unit, each read in that of most before it. `history` is in Celsius."""
    warm = pd.Series(series.value > _WARMEST_C)
    share = warm.rolling(_VALUES_FOR_A_UNIT, min_periods=min(_VALUES_FOR_A_UNIT, len(warm))).mean().bfill()
    fahrenheit = (share > 0.5).to_numpy()
    found = []
    celsius = np.where(fahrenheit, (series.value - 32) / 1.8, series.value)
    for odd in judge(Series(series.day, celsius), measure, history):
        if fahrenheit[odd.at]:
            usual, near = (
                span and (span[0] * 1.8 + 32, span[1] * 1.8 + 32) for span in (odd.usual, odd.near)
            )
            odd = odd._replace(value=float(series.value[odd.at]), usual=usual, near=near)
        found.append(odd)
    return found
