"""Strange flows and water temperatures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.findings import Found, Tables, in_words, placed, series_by_site
from srjpe.data.intake._strange.series import Measure, Rule, Series, day_numbers, judge
from srjpe.data.tables import TABLES

DAILY_FLOW = Measure(
    high=(
        Rule(record=5),
        Rule(between=6),
        Rule(near=50),
        Rule(near=6, season=1.5),
        Rule(around=20, season=2),
    ),
    low=(Rule(record=4), Rule(between=3), Rule(near=6), Rule(around=5, season=1.5)),
    offset=1,
)
WEEKLY_FLOW = Measure(
    high=(Rule(record=6), Rule(near=70), Rule(near=7, season=2.5)),
    low=(Rule(record=5), Rule(between=6), Rule(near=20), Rule(near=4, season=1.5)),
    offset=1,
    reach=22,
)
_DEGREES = (Rule(season=8), Rule(between=6), Rule(near=9), Rule(near=5, season=2))
TEMPERATURE = Measure(_DEGREES, _DEGREES, offset=None)
WEEKLY_TEMPERATURE = replace(TEMPERATURE, reach=22)

_WARMEST_C = 32
_VISITS_FOR_UNIT = 31
_METER_READINGS = 200


def in_daily_flow(rows: pd.DataFrame, tables: Tables) -> Found:
    """The weekly gauge record is history too, so that a site's first daily flows can be judged."""
    for site, at, series in series_by_site(rows["site"], rows["date"], rows["flow_cfs"]):
        found = in_words(judge(series, DAILY_FLOW, _gauged(site, "flow", tables)), "a flow of {}", "cfs")
        yield placed(found, rows, at, series, site=site, column="flow_cfs", kind="flow")


def in_daily_temperature(rows: pd.DataFrame, tables: Tables) -> Found:
    """Daily means and maxima, which are stored in Celsius."""
    for column in ("temperature_c", "max_c"):
        for site, at, series in series_by_site(rows["site"], rows["date"], rows[column]):
            found = judge(series, TEMPERATURE, _gauged(site, "temperature", tables))
            found = in_words(found, "a temperature of {}", "degrees")
            yield placed(found, rows, at, series, site=site, column=column, kind="temperature")


def in_visits(rows: pd.DataFrame, tables: Tables) -> Found:
    """The discharge and the water temperature that crews note."""
    dates = TABLES["trap_visits"].dates(rows)
    for site, at, series in series_by_site(rows["site"], dates, rows["discharge"]):
        if not _is_a_meter(series):
            found = in_words(judge(series, DAILY_FLOW, _gauged(site, "flow", tables)), "a flow of {}", "cfs")
            yield placed(found, rows, at, series, site=site, column="discharge", kind="flow")
    for site, at, series in series_by_site(rows["site"], dates, rows["water_temp"]):
        found = in_words(_in_either_unit(series), "a temperature of {}", "degrees")
        yield placed(found, rows, at, series, site=site, column="water_temp", kind="temperature")


def in_environment(rows: pd.DataFrame, tables: Tables) -> Found:
    """Each weekly statistic is a series of its own. Its `site` is the group of sites."""
    for (parameter, statistic), some in rows.groupby(["parameter", "statistic"]):
        if parameter not in ("flow", "temperature"):
            continue
        named = str(statistic).replace("{", "{{").replace("}", "}}")
        for site, at, series in series_by_site(some["site_group"], _week_starts(some), some["value"]):
            found = judge(series, WEEKLY_FLOW if parameter == "flow" else WEEKLY_TEMPERATURE)
            unit = "cfs" if parameter == "flow" else "degrees"
            found = in_words(found, f"a weekly {named} {parameter} of {{}}", unit, "weeks")
            yield placed(found, some, at, series, site=site, column="value", kind=str(parameter))


def _week_starts(rows: pd.DataFrame) -> pd.Series:
    years = (rows["year"].to_numpy(dtype=np.int64) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return pd.Series(years + 7 * (rows["week"].to_numpy(dtype=np.int64) - 1))


def _gauged(site: str, parameter: str, tables: Tables) -> Series | None:
    """The weekly record of the site's group."""
    weeks, lookup = tables.get("environment"), tables.get("site_lookup")
    if weeks is None or weeks.empty:
        return None
    groups = [site] if lookup is None else [site, *lookup["site_group"][lookup["site"] == site]]
    kept = weeks["site_group"].isin(groups) & (weeks["parameter"] == parameter) & np.isfinite(weeks["value"])
    weeks = weeks.loc[kept.to_numpy(), ["year", "week", "value"]]
    if parameter == "temperature":
        weeks = weeks[weeks["value"].to_numpy() <= _WARMEST_C]
    return Series(day_numbers(_week_starts(weeks)) + 3, weeks["value"].to_numpy(dtype=float))


def _is_a_meter(series: Series) -> bool:
    """Some crews note a flow meter's dial, which climbs and starts again. No river often falls like that."""
    falls = series.value[1:] < series.value[:-1] / 5
    return len(falls) >= _METER_READINGS and falls.mean() > 0.02


def _in_either_unit(series: Series) -> pd.DataFrame:
    """Visits' temperatures have no stated unit. Each is read in that of most of the visits before it."""
    warm = pd.Series(series.value > _WARMEST_C)
    share = warm.rolling(_VISITS_FOR_UNIT, min_periods=min(_VISITS_FOR_UNIT, len(warm))).mean().bfill()
    fahrenheit = (share > 0.5).to_numpy()
    found = judge(
        Series(series.day, np.where(fahrenheit, (series.value - 32) / 1.8, series.value)), TEMPERATURE
    )
    degrees = found.columns.drop("strangeness")
    found[degrees] = np.where(fahrenheit[found.index, None], found[degrees] * 1.8 + 32, found[degrees])
    return found.assign(value=series.value[found.index])
