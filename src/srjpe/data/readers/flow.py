"""Flow as CDEC and USGS publish it and as a plain sheet, brought to one value for each day."""

import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.layouts import Layout, spelt, standard_layout
from srjpe.data.readers.sheet import Sheet
from srjpe.data.tables import TABLES

HOURS_NEEDED = 12
"""A gauge's readings give a day's mean only if they fall in this many of its hours."""

_CDEC_FLOW, _CDEC_ABOVE_RATING = (20, 41), -9997
_USGS_FLOW, _USGS_MEAN, _USGS_INSTANT = 60, 3, 11
_TEXT, _CODE = Column("lower"), Column("integer")
_EXTRAS = {
    "station": Column("upper"),
    **dict.fromkeys(("sensor", "parameter", "statistic"), _CODE),
    **dict.fromkeys(("duration", "units", "flag", "as_written", "stream"), _TEXT),
    "instant": TABLES["daily_flow"].columns["flow_cfs"],
}
_USGS_DAILY = r"x?\d*00060(00003|mean)|flow"
_USGS_READINGS = r"x?\d*00060(00000|00011)?|flowinst"


def _leave_out(
    rows: pd.DataFrame, which: pd.Series, field: str, why: str, report: Report, remedy: str = ""
) -> pd.DataFrame:
    """With a remedy it is a warning, and without one a note."""
    which = which.fillna(False).astype(bool)
    report.add(
        Problem("warning" if remedy else "note", "left_out", f"left out: {why}", remedy), rows[field][which]
    )
    return rows[~which]


def _only_flow(rows: pd.DataFrame, other: pd.Series, field: str, report: Report) -> pd.DataFrame:
    remedy = "Ask for CDEC's sensor 41 or 20, or USGS's parameter 00060 and statistic 00003."
    other = other.fillna(False).astype(bool)
    rows = _leave_out(
        rows, other, field, "not a daily mean or a reading of flow", report, remedy * bool(other.all())
    )
    foreign = ~rows["units"].fillna("cfs").str.fullmatch(r"cfs|ft\^?[3\xb3]/s(ec)?")
    text, remedy = "the flow is not in cubic feet per second", "Convert it, or ask for it in cfs."
    report.add(Problem("error", "units", text, remedy), rows["units"][foreign])
    return rows[~foreign]


def _daily(rows: pd.DataFrame, timed: pd.Series, report: Report) -> pd.DataFrame:
    """One row for each place and day. `timed` marks a gauge's readings, which must cover the day."""
    rows = rows.assign(day=rows["date"].dt.normalize(), timed=timed.fillna(False).astype(bool))
    for fault, wrong in TABLES["daily_flow"].columns["flow_cfs"].impossible(rows["flow_cfs"]):
        rows = rows.assign(wrong=wrong)
        rows = _leave_out(
            rows, rows["wrong"], "flow_cfs", f"the flow {fault}", report, "Correct it, if it is known."
        )
    rows = _leave_out(
        rows, rows["flow_cfs"].isna(), "date", "no flow is given, so any stored one stands", report
    )
    undated = rows["date"].isna()
    report.add(
        Problem("error", "value", "the date is blank", "Fill it in, or delete the row."),
        rows["date"][undated],
    )
    rows = rows[~undated]
    series = rows.groupby(["site", "stream", "gauge", "day", "timed"], dropna=False).ngroup()
    rows = rows.assign(series=series, hour=rows["date"].dt.hour).drop_duplicates(
        ["series", "date", "flow_cfs"]
    )
    again = ~rows["timed"] & rows.duplicated(["series", "date"])
    text, remedy = "an earlier row gives another flow for the same place and date", "Delete or correct one."
    report.add(Problem("error", "duplicate", text, remedy), rows["date"][again])
    rows = rows[~again]  # or a mean that nobody typed would be checked
    # Each hour weighs the same, however many readings it has.
    hourly = rows.groupby(["series", "hour"])["flow_cfs"].mean().groupby("series")
    days = rows.drop_duplicates("series").sort_values("timed", kind="stable")
    days = days.assign(
        date=days["day"],
        flow_cfs=days["series"].map(hourly.mean()),
        provisional=days["series"].map(rows.groupby("series")["provisional"].max()).astype("boolean"),
    )
    days = days[~(days["timed"] & days.duplicated(["site", "stream", "gauge", "day"]))]
    brief = days["timed"] & (days["series"].map(hourly.size()) < HOURS_NEEDED)
    return _leave_out(
        days, brief, "date", f"a day with readings in under {HOURS_NEEDED} of its hours", report
    )


def _plain(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    return _daily(rows, pd.Series(False, index=rows.index), report)


def by_day(layout: Layout) -> Layout:
    """A layout from conf, which if it is of flow is then treated as a plain sheet is."""
    return replace(layout, extras=_EXTRAS, finish=_plain) if layout.table == "daily_flow" else layout


def _cdec(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    other = (rows["sensor"].notna() & ~rows["sensor"].isin(_CDEC_FLOW)) | rows["duration"].eq("m")
    rows = _only_flow(rows, other, "sensor", report)
    flow, day = rows["flow_cfs"], rows["date"].dt.normalize()
    above = (
        rows["as_written"].eq("art") | flow.eq(_CDEC_ABOVE_RATING) | (rows["flag"].eq("art") & ~flow.ge(0))
    )
    flood = above.groupby([rows["station"], rows["duration"], day], dropna=False).transform("any")
    why = "a day on which the river rose above the gauge's rating table, so that its week's mean is too low"
    rows = _leave_out(rows, flood, "date", why, report, "Import an estimate of that day's flow.")
    rows = rows.assign(gauge="CDEC " + rows["station"], provisional=True)  # CDEC's data are never reviewed
    timed = rows["duration"].isin(("h", "e")) | (rows["duration"].isna() & rows["sensor"].eq(_CDEC_FLOW[0]))
    return _daily(rows, timed, report)


def _usgs(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    statistic = rows["statistic"].fillna(_USGS_MEAN)
    other = rows["parameter"].ne(_USGS_FLOW).fillna(False) | ~statistic.isin((_USGS_MEAN, _USGS_INSTANT))
    rows = _only_flow(rows, other, "parameter", report)
    rows = rows.assign(
        gauge="USGS " + rows["station"].map(station_of, na_action="ignore").astype("str"),
        provisional=rows["flag"].str[0].map({"p": True, "a": False}).astype("boolean"),
        flow_cfs=rows["flow_cfs"].fillna(rows["instant"]),
    )
    return _daily(rows, rows["statistic"].eq(_USGS_INSTANT) | rows["instant"].notna(), report)


def station_of(gauge: str) -> str:
    """A gauge's id without its agency, and as it was before a spreadsheet took it for a number."""
    station = re.sub(r"^(USGS|CDEC)[-:\s]*|(?<=\d{4})[.,]0+$", "", gauge.upper())
    if re.fullmatch(r"\d{1,3}([,.'\s]\d{3}){2,}", station):
        station = re.sub(r"\D", "", station)
    elif (parts := re.fullmatch(r"(\d)[.,](\d+)E\+?(\d\d?)", station)) and len(parts[2]) == int(parts[3]):
        station = parts[1] + parts[2]
    return station.zfill(8) if station.isdigit() else station


def _gauges(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    station = rows["station"].map(station_of, na_action="ignore").astype("str")
    wrong = station.notna() & ~station.str.fullmatch(r"[A-Z\d]+")
    text, remedy = "the value is not a gauge's id", "Write it in full, such as 11383500 or DCV."
    report.add(Problem("error", "value", text, remedy, column="station"), rows["station"][wrong])
    return rows.assign(station=station)[~wrong]


def read_rdb(lines: Iterable[str], label: str, name: str) -> Sheet:
    """USGS's tab-separated text, in which each gauge has its own comments, headings and row of widths."""
    headings: list[str] = []
    rows = {}
    for number, line in enumerate(lines, 1):
        cells = [cell.strip(' "') for cell in line.rstrip("\n").split("\t")]
        if cells[0].lower() == "agency_cd":
            # The number that starts a heading is that of one gauge's series. A second series keeps it.
            headings, given = [], cells
            for cell in given:
                short = re.sub(r"^\d+_(?=\d{5})", "", cell)
                headings.append(cell if short in headings else short)
        elif headings and any(cells) and not re.fullmatch(r"#.*|\d+[sdn]", cells[0]):
            rows[number] = dict(zip(headings, cells, strict=False))
    cells_read = pd.DataFrame(list(rows.values()), index=list(rows), columns=None if rows else headings)
    return Sheet(label, (name,), cells_read, ",")


_PLAIN = standard_layout("daily_flow")
_USGS_TIME = spelt(station="site_no", date="datetime date")

FLOWS = (
    replace(standard_layout("gauges"), finish=_gauges),
    replace(
        _PLAIN,
        headings={
            **_PLAIN.headings,
            **spelt(
                stream="stream",
                flow_cfs="flow_cfs discharge_cfs mean_flow_cfs daily_flow_cfs m_flow_cfs cfs flow discharge",
                date="date date_time date_time_pst date_time_pdt day",
            ),
        },
        required=("date", "flow_cfs"),
        extras=_EXTRAS,
        unless=("count", "n", "species", "release_id", "fork_length", "site_no"),
        finish=_plain,
    ),
    Layout(
        "CDEC",
        "daily_flow",
        spelt(
            station="station_id",
            date="date_time",
            flow_cfs="value",
            as_written="value",
            sensor="sensor_number",
            duration="duration",
            flag="data_flag",
            units="units",
        ),
        ("station", "date", "flow_cfs", "sensor"),
        _EXTRAS,
        finish=_cdec,
    ),
    Layout(
        "USGS",
        "daily_flow",
        spelt(
            station="monitoring_location_id",
            date="time",
            flow_cfs="value",
            parameter="parameter_code",
            statistic="statistic_id",
            units="unit_of_measure",
            flag="approval_status approvals_status",
        ),
        ("station", "date", "flow_cfs", "parameter"),
        _EXTRAS,
        finish=_usgs,
    ),
    *(
        Layout(
            "USGS",
            "daily_flow",
            {**_USGS_TIME, field: (example,), "flag": (f"{example}_cd",)},
            ("station", "date", field),
            _EXTRAS,
            finish=_usgs,
            patterns={field: pattern, "flag": f"({pattern})cd"},
        )
        for field, example, pattern in (
            ("flow_cfs", "00060_00003", _USGS_DAILY),
            ("instant", "00060", _USGS_READINGS),
        )
    ),
)
