"""From gauges to sites: whose flow or temperature a gauge's is, and the sum of a flow that has parts."""

from collections.abc import Mapping, Sequence

import pandas as pd

from srjpe.data.intake.places import Places, place_batches
from srjpe.data.intake.reading import Batch
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.flow import station_of

_DAY = ["site", "date"]
_GAUGES = {"daily_flow": "gauges", "daily_temperature": "temperature_gauges"}


def _place_days(
    batches: Sequence[Batch], tables: Mapping[str, pd.DataFrame], places: Places, report: Report
) -> None:
    """Places the flows and the temperatures. A file of flows is not refused for its temperatures' gauge."""
    flows, temperatures = ([batch for batch in batches if batch.table == table] for table in _GAUGES)
    known = set(tables["temperature_gauges"]["station"].map(station_of))
    for batch in temperatures:
        if not places.stated and _names_gauges(batch) and any(flow.label == batch.label for flow in flows):
            listed = batch.rows["gauge"].map(station_of, na_action="ignore").isin(known)
            text = "left out: no site takes its temperature from this gauge"
            report.add(Problem("note", "left_out", text, table=batch.table), batch.rows["gauge"][~listed])
            batch.rows = batch.rows[listed]
    place_flows(flows, tables, places, report)
    place_flows(temperatures, tables, places, report)


def place_flows(
    batches: Sequence[Batch], tables: Mapping[str, pd.DataFrame], places: Places, report: Report
) -> None:
    """Gives each day of one table to the site that its row names, or to every site that its gauge serves."""
    gauged = [batch for batch in batches if _names_gauges(batch)]
    for batch in batches:
        if not any(batch is other for other in gauged):
            blank = pd.Series(None, index=batch.rows.index, dtype="str")
            batch.rows = batch.rows.assign(site_group=blank, subsite=blank)
            place_batches([batch], places, report)
    if not gauged:
        return
    rows = pd.concat([batch.rows.assign(batch=number) for number, batch in enumerate(gauged)])
    stations = {gauge: station_of(gauge) for gauge in rows["gauge"].dropna().unique()}
    rows = rows.assign(station=rows["gauge"].map(stations).astype("str")).drop(columns="site")
    table = gauged[0].table
    links = _links(table, tables, places, set(stations.values()))
    text = "no site is known to use this gauge"
    remedy = (
        f"Give --site NAME, or import a {_GAUGES[table]} table with the columns site, agency and station."
    )
    if places.stated:
        text, remedy = (
            f"the gauge is not one of {places.stated}'s",
            "With --site, import one gauge at a time.",
        )
    unknown = rows["gauge"][~rows["station"].isin(links["station"])]
    report.add(Problem("error", "unknown_gauge", text, remedy, table), unknown)
    days = _preferred(table, rows.join(links.set_index("station"), on="station", how="inner"), report)
    if table == "daily_flow":
        days = _sums(days, links, report)
    for number, batch in enumerate(gauged):
        batch.rows = days[days["batch"] == number]


def _names_gauges(batch: Batch) -> bool:
    unplaced = batch.rows[["site", "stream"]].isna().all(axis=None)
    return bool(unplaced) and not batch.headings.keys().isdisjoint(("station", "gauge"))


def _links(
    table: str, tables: Mapping[str, pd.DataFrame], places: Places, stations: set[str]
) -> pd.DataFrame:
    """Each `site` and `station` that serves it, with the `part` of its flow and the `start_date`."""
    gauges = tables[_GAUGES[table]]
    links = gauges.assign(
        site=gauges["site"].map(places.site),
        station=gauges["station"].map(station_of),
        part=gauges["part"].fillna("") if "part" in gauges else "",
    ).dropna(subset="site")[["site", "station", "part", "start_date"]]
    if places.stated:
        links = links[links["site"] == places.stated]
        whole = [(places.stated, station) for station in stations if len(stations) == 1]
    elif table == "daily_temperature":  # the sites of a group share a flow, but the water warms between them
        whole = []
    else:
        weekly = tables["environment"].query("parameter == 'flow'")[["site_group", "gage_number"]]
        whole = [
            (site, station_of(number))
            for group, number in weekly.dropna().drop_duplicates().to_numpy()
            for site in places.streams
            if places.groups.get(site, site) == group
        ]
    listed = set(zip(links["site"], links["station"], strict=True))
    more = pd.DataFrame([pair for pair in whole if pair not in listed], columns=["site", "station"])
    return pd.concat([links, more.assign(part="")]).astype({"site": "str", "station": "str", "part": "str"})


def _preferred(table: str, rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """One row for each site, day and part. USGS's record comes before CDEC's."""
    early = rows["date"] < rows["start_date"]
    text = "left out: the day is before the start_date of its gauge"
    report.add(Problem("note", "left_out", text, table=table), _once(rows["date"][early]))
    rows = rows[~early].assign(cdec=rows["gauge"][~early].str.startswith("CDEC"), later=lambda r: -r["batch"])
    return rows.sort_values(["cdec", "provisional", "later"], kind="stable").drop_duplicates([*_DAY, "part"])


def _sums(rows: pd.DataFrame, links: pd.DataFrame, report: Report) -> pd.DataFrame:
    """A gauge with no `part` has a site's whole flow."""
    whole, parts = rows[rows["part"] == ""], rows[rows["part"] != ""].sort_values("part", kind="stable")
    by_day = parts.groupby(_DAY)
    needed = parts["site"].map(links[links["part"] != ""].groupby("site")["part"].nunique())
    complete = (by_day["part"].transform("size") == needed).to_numpy()
    for site, days in parts[~complete].groupby("site"):
        stations = links[(links["site"] == site) & (links["part"] != "")].groupby("part")["station"]
        text = f"left out at {site}: its flow is a sum of gauges, and the files lack one of them on this day"
        remedy = f"Import {', '.join(' or '.join(names) for _, names in stations)} together."
        report.add(
            Problem("warning", "left_out", text, remedy, "daily_flow"), days.drop_duplicates(_DAY)["date"]
        )
    sums = parts.assign(
        flow_cfs=by_day["flow_cfs"].transform("sum"),
        provisional=by_day["provisional"].transform("max"),
        gauge=(parts["gauge"] + " + ").groupby([parts["site"], parts["date"]]).transform("sum").str[:-3],
    )
    return pd.concat([whole, sums[complete]]).drop_duplicates(_DAY).sort_values(_DAY)


def _once(values: pd.Series) -> pd.Series:
    return values[~values.index.duplicated()]
