"""Asking USGS and CDEC for the flow or temperature at the sites' gauges. The replies are saved to import."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pandas as pd
import requests

from srjpe.data._certificates import is_untrusted, same_certificates
from srjpe.data.calendar import run_year_on
from srjpe.data.fetching import fetch
from srjpe.data.files import atomic_path
from srjpe.data.intake.settings import DownloadSettings, Limits
from srjpe.errors import SrjpeError

_YEAR = pd.Timedelta(days=366)
_CDEC_DAILY_FLOW, _CDEC_FLOW, _CDEC_TEMPERATURE = 41, 20, 25
_USGS_CODES: dict[str, dict[str, Any]] = {
    "flow": {"parameter_code": "00060", "statistic_id": "00003"},
    "temperature": {"parameter_code": "00010"},  # with every statistic, as some gauges have no mean
}


@dataclass(frozen=True)
class Request:
    """One gauge, and the first day to ask it for."""

    agency: str
    station: str
    start: date
    sensor: int = _CDEC_DAILY_FLOW
    duration: str = "D"
    measure: str = "flow"

    def __str__(self) -> str:
        return f"{self.agency} {self.station}"


def requests_due(
    tables: Mapping[str, pd.DataFrame], today: date, overlap_days: int, since: date | None = None
) -> list[Request]:
    """What to ask each gauge of `gauges` for, given the stored `daily_flow`, `environment` and `catch`."""
    gauges, gauge = tables["gauges"], ["agency", "station"]
    starts = {
        site: pd.Timestamp(since or _first_day_needed(site, tables, pd.Timestamp(today), overlap_days))
        for site in gauges["site"].unique()
    }
    gauges = gauges.assign(start=[starts[site] for site in gauges["site"]])
    while True:  # the parts of a sum, and the sites that share one, must all start together
        start = gauges.groupby(gauge)["start"].transform("min").groupby(gauges["site"]).transform("min")
        if start.equals(gauges["start"]):
            break
        gauges["start"] = start
    gauges["start"] = gauges["start"].mask(gauges["start_date"] > gauges["start"], gauges["start_date"])
    due = []
    for row in gauges.sort_values("start", kind="stable").drop_duplicates(gauge).sort_index().itertuples():
        timed = row.duration in ("H", "E") or (pd.notna(row.sensor) and row.sensor == _CDEC_FLOW)
        sensor = int(row.sensor) if pd.notna(row.sensor) else _CDEC_FLOW if timed else _CDEC_DAILY_FLOW
        duration = row.duration if pd.notna(row.duration) else "H" if timed else "D"
        if row.start.date() <= today:
            due.append(Request(row.agency, row.station, row.start.date(), sensor, duration))
    return due


def _temperatures_due(
    tables: Mapping[str, pd.DataFrame], today: date, overlap_days: int, since: date | None = None
) -> list[Request]:
    """What to ask each of `temperature_gauges` for, so that the current brood's record is whole."""
    spring = pd.Timestamp(run_year_on(today) - 1, 2, 26)  # the week centred on March 1 begins
    due: dict[tuple[str, str], Request] = {}
    for row in tables["temperature_gauges"].itertuples():
        daily = tables["daily_temperature"][tables["daily_temperature"]["site"] == row.site]
        start = spring
        if (daily["date"] <= spring + pd.Timedelta(weeks=1)).any():
            start = _first_day_open(daily, pd.Timestamp(today), overlap_days)
        first = pd.Series([pd.Timestamp(since or start), row.start_date]).max().date()
        sensor = int(row.sensor) if pd.notna(row.sensor) else _CDEC_TEMPERATURE
        duration = row.duration if pd.notna(row.duration) else "H"
        shared = due.get(gauge := (row.agency, row.station))
        if first <= (shared.start if shared else today):
            due[gauge] = Request(*gauge, first, sensor, duration, "temperature")
    return list(due.values())


def _first_day_open(daily: pd.DataFrame, today: pd.Timestamp, overlap_days: int) -> pd.Timestamp:
    """The first of a site's stored days that may yet be revised."""
    last = min(daily["date"].max(), today)
    # USGS approves a record within about a year. CDEC's stay provisional for good.
    awaited = daily["provisional"].fillna(False) & daily["gauge"].str.startswith("USGS").fillna(False)
    provisional = daily["date"][awaited & (daily["date"] > last - _YEAR)]
    return min([last - pd.Timedelta(days=overlap_days), *provisional.nsmallest(1)])


def _first_day_needed(
    site: str, tables: Mapping[str, pd.DataFrame], today: pd.Timestamp, overlap_days: int
) -> pd.Timestamp:
    """Where the site's stored flow ends, less the days that may yet be revised."""
    overlap = pd.Timedelta(days=overlap_days)
    daily = tables["daily_flow"][tables["daily_flow"]["site"] == site]
    if len(daily):
        return _first_day_open(daily, today, overlap_days)
    streams = tables["sites"].loc[tables["sites"]["site"] == site, "tributary"]
    weekly = tables["environment"].dropna(subset="value")
    weekly = weekly[weekly["stream"].isin(streams) & (weekly["parameter"] == "flow")]
    if len(weekly):
        year, week = divmod(
            int((weekly["year"] * 100 + weekly["week"]).groupby(weekly["site_group"]).max().min()), 100
        )
        first = min(pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=week - 1), today) - overlap
        # A week's days take the place of its stored mean, so all of them are needed.
        return first - pd.Timedelta(days=(first.day_of_year - 1) % 7)
    caught = tables["catch"].loc[tables["catch"]["site"] == site, "date"]
    return caught.min().normalize() - pd.Timedelta(weeks=1) if len(caught) else today - _YEAR


def fetch_flow(
    request: Request, today: date, folder: Path, settings: DownloadSettings, limits: Limits
) -> Path | None:
    """The gauge's reply as a file, or nothing if it has no values for those days."""
    target = folder / (re.sub(r"\W+", "_", str(request).lower()) + ".csv")
    has_values = (_from_usgs if request.agency == "USGS" else _from_cdec)(
        request, today, target, settings, limits
    )
    if not has_values:
        target.unlink(missing_ok=True)
    return target if has_values else None


def _from_usgs(request: Request, today: date, target: Path, settings: DownloadSettings, _: Limits) -> bool:
    logging.getLogger("dataretrieval").setLevel(logging.ERROR)  # it remarks on maps, which we do not ask for
    import dataretrieval
    from dataretrieval import waterdata

    options: dict[str, Any] = {"base_url": settings.usgs_url} if settings.usgs_url else {}
    station = request.station.removeprefix("USGS-").zfill(8)
    try:
        with (
            same_certificates(),
            dataretrieval.configure(
                waterdata.WaterdataConfiguration(retries=settings.attempts - 1, **options)
            ),
        ):
            days = waterdata.get_daily(
                monitoring_location_id=f"USGS-{station}",
                time=f"{request.start}/{today}",
                skip_geometry=True,
                **_USGS_CODES[request.measure],
            )[0]
    except dataretrieval.QuotaExhausted:
        raise SrjpeError(
            "USGS has had too many requests from here. Try again in an hour, or put a free key from "
            "api.waterdata.usgs.gov/signup in the environment variable API_USGS_PAT."
        ) from None
    except (dataretrieval.DataRetrievalError, ValueError, KeyError, OSError) as error:
        if is_untrusted(error):
            raise SrjpeError(
                "USGS's certificate is not trusted. Behind a proxy, set REQUESTS_CA_BUNDLE to your "
                "organisation's certificates."
            ) from None
        what = str(error).partition("\n")[0][:200].rstrip(".")
        raise SrjpeError(
            f"USGS gave no table of {request.measure}s ({what}). Check the connection, and try again."
        ) from None
    with atomic_path(target) as partial:
        days.to_csv(partial, index=False)
    return "value" in days and bool(days["value"].notna().any())


def _from_cdec(
    request: Request, today: date, target: Path, settings: DownloadSettings, limits: Limits
) -> bool:
    query = {"Stations": request.station, "SensorNums": request.sensor, "dur_code": request.duration}
    query |= {"Start": request.start, "End": today + timedelta(days=1)}  # a date means its first minute
    with requests.Session() as session:
        fetch(session, f"{settings.cdec_url}?{urlencode(query)}", target, settings, limits)
    lines = target.read_text(encoding="utf-8-sig", errors="replace").strip().splitlines()
    if lines and not lines[0].lstrip('"').upper().startswith("STATION_ID"):
        raise SrjpeError(f"CDEC's reply is not a table of readings; it is in {target}. Try again later.")
    return len(lines) > 1
