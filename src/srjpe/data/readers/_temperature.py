"""Water temperature from CDEC, USGS or a plain sheet, brought to each day's mean and maximum in Celsius."""

from dataclasses import replace

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.problems import Problem, Report
from srjpe.data.readers.flow import FLOWS, HOURS_NEEDED, _gauges, _leave_out, station_of
from srjpe.data.readers.layouts import Layout, spelt, standard_layout
from srjpe.data.readers.sheet import Sheet
from srjpe.data.tables import TABLES

TABLE = "daily_temperature"
_DEGREES = TABLES[TABLE].columns["max_c"]
_COLDEST, _WARMEST = _DEGREES.possible
_PARTS_OF_DAY = 6
"""The warmest and coldest hours are far apart, so each four hours of a day need a reading."""
_CDEC_UNITS = {25: "f", 146: "c"}
_USGS_TEMPERATURE = 10
_USGS_KINDS = {1: "max", 2: "min", 3: "mean", 11: "reading"}
_USGS_COLUMNS = {
    "mean": r"x?\d*00010(00003|mean)|wtemp",
    "max": r"x?\d*00010(00001|max(imum)?)|wtempmax",
    "min": r"x?\d*00010(00002|min(imum)?)|wtempmin",
    "reading": r"x?\d*00010(00000|00011)?|wtempinst",
}
_UNITS = {"c": r"(deg(rees?)?)?(c|celsius)", "f": r"(deg(rees?)?)?(f|fahrenheit)"}
_WORD, _MEAN, _MAX = r"(water|stream|river|h2o|w)?temp(erature)?", "(mean|avg|average)", "(max|maximum)"
_SHEET_COLUMNS = {
    "temperature_c": ("mean", rf"(daily)?{_MEAN}?(daily)?{_WORD}{_MEAN}?"),
    "max_c": ("max", rf"(daily)?({_MAX}((daily)?{_WORD})?|{_WORD}{_MAX})"),
}
"""A table's column, then its kind and the headings that it may have, less their unit."""
_EXTRAS = {
    "station": Column("upper"),
    "time": Column("clock"),
    "hour": Column("integer"),
    **dict.fromkeys(("sensor", "parameter", "statistic"), Column("integer")),
    **dict.fromkeys(("duration", "units", "flag", "stream"), Column("lower")),
    **dict.fromkeys(("value", *_USGS_COLUMNS), _DEGREES),
    **{f"{name} in {unit}": _DEGREES for name in _SHEET_COLUMNS for unit in _UNITS},
}


def _stated_unit(rows: pd.DataFrame, report: Report) -> pd.Series:
    """`c` or `f`, where a column of units says which."""
    text = rows["units"].str.replace(r"[\W_\xba]+", "", regex=True)
    unit = pd.Series(None, index=rows.index, dtype="str")
    for letter, pattern in _UNITS.items():
        unit = unit.mask(text.str.fullmatch(pattern), letter)
    problem = Problem("error", "units", "the unit is neither Celsius nor Fahrenheit", "Write C or F.")
    report.add(problem, rows["units"][text.notna() & unit.isna()])
    return unit


def _measured(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The rows that have a date and a `value`, which is not a code for a missing one."""
    problem = Problem("error", "value", "the date is blank", "Fill it in, or delete the row.")
    report.add(problem, rows["date"][rows["date"].isna() & rows["value"].notna()])
    given = rows["value"].notna() & ~next(_DEGREES.impossible(rows["value"]))[1]
    empty = ~given.groupby(level=0).transform("any") & ~rows.index.duplicated()
    _leave_out(rows, empty, "date", "no temperature is given, so any stored one stands", report)
    return rows[given & rows["date"].notna()]


def _daily(rows: pd.DataFrame, report: Report, *, typed: bool = False) -> pd.DataFrame:
    """One row for each place and day, from each `value` with its `unit` and its `kind`.

    What no river can be is an error in a `typed` sheet, whose unit may be wrong. A gauge's is left out.
    """
    celsius = rows["value"].mask(rows["unit"] == "f", (rows["value"] - 32) / 1.8)
    wrong = (celsius < _COLDEST) | (celsius >= _WARMEST)
    text = (
        f"a river's temperature is from {_COLDEST:g} to under {_WARMEST:g} degrees Celsius, and this is not"
    )
    remedy = "Correct or delete it. Keep to one unit, and head a column in Fahrenheit temperature_f or max_f."
    problem = Problem("error", "units", text, remedy)
    left_out = Problem("warning", "left_out", f"left out: {text}", "Correct it, if it is known.")
    report.add(problem if typed else left_out, rows["value"][wrong])
    rows = rows.assign(value=celsius, day=rows["date"].dt.normalize(), hour=rows["date"].dt.hour)[~wrong]
    rows = rows.assign(series=rows.groupby(["site", "stream", "gauge", "day"], dropna=False).ngroup())
    timed, summaries = rows[rows["kind"] == "reading"], rows[rows["kind"] != "reading"]
    summaries = summaries.drop_duplicates(["series", "date", "kind", "value"])
    again = summaries.duplicated(["series", "date", "kind"]) & ((summaries["kind"] != "max") | (not typed))
    text = "an earlier row gives another temperature for the same place and date"
    report.add(Problem("error", "duplicate", text, "Delete or correct one."), summaries["date"][again])

    given = {
        kind: summaries[summaries["kind"] == kind].groupby("series")["value"].max() for kind in _USGS_COLUMNS
    }
    hourly = timed.groupby(["series", "hour"])["value"].mean().groupby("series")  # each hour weighs the same
    blocks = (timed["hour"] // (24 // _PARTS_OF_DAY)).groupby(timed["series"].to_numpy()).nunique()
    whole = (hourly.size() >= HOURS_NEEDED) & (blocks == _PARTS_OF_DAY)
    mean = given["mean"].combine_first(hourly.mean()[whole]).combine_first((given["max"] + given["min"]) / 2)
    highest = given["max"].combine_first(timed.groupby("series")["value"].max()[whole])
    days = rows.drop_duplicates("series")
    days = days.assign(
        date=days["day"],
        temperature_c=days["series"].map(mean).round(3),
        max_c=days["series"].map(highest).round(3),
        provisional=days["series"].map(rows.groupby("series")["provisional"].max()).astype("boolean"),
    )
    lacking = days["temperature_c"].isna()
    why = f"the day has no mean, nor readings in {HOURS_NEEDED} of its hours with one in every four"
    remedy = "If these are daily means, give their dates without a time." * bool(typed and lacking.all())
    days = _leave_out(days, lacking, "date", why, report, remedy)
    below = days["max_c"] < days["temperature_c"]
    return _leave_out(days, below, "date", "the day's maximum is below its mean", report, "Correct them.")


def _plain(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """A heading gives the unit, or a column of units, or else the size of a site's values."""
    time = pd.to_timedelta(rows["time"].fillna(3600 * rows["hour"].astype(float)), unit="s")
    problem = Problem("error", "value", "the hour is not from 0 to 24", "Correct it, or give a time.")
    report.add(problem, rows["hour"][~rows["hour"].fillna(0).between(0, 24)])
    rows = rows.assign(date=rows["date"].mask(time.notna(), rows["date"].dt.normalize() + time))
    stated, parts = _stated_unit(rows, report), []
    for name, (kind, _) in _SHEET_COLUMNS.items():
        value, unit = rows[name], stated
        for letter in ("f", "c"):
            headed = rows[f"{name} in {letter}"]
            value, unit = headed.fillna(value), unit.mask(headed.notna() & stated.isna(), letter)
        both = rows[[f"{name} in {letter}" for letter in _UNITS]].notna().all(axis=1)
        parts.append(rows.assign(value=value, unit=unit.mask(both, "c"), kind=kind))
    rows = _measured(pd.concat(parts), report)
    rows = rows.assign(place=rows.groupby(["site", "stream"], dropna=False).ngroup())
    least = rows.groupby(["place", "unit"], dropna=False)["value"].transform("min")
    guessed = rows["unit"].isna() & (least >= _WARMEST)
    text = f"no unit is given and no value is under {_WARMEST:g}, so they are read as Fahrenheit"
    problem = Problem("warning", "units", text, "Head the column temperature_f to say so.")
    report.add(problem, rows["value"][guessed & (rows["kind"] == "mean")])
    # Midnight's reading is no day's mean, so one time of day makes readings of all the site's rows.
    timed = rows.assign(timed=rows["date"] != rows["date"].dt.normalize()).groupby("place")["timed"]
    kind = rows["kind"].mask(timed.transform("any") & (rows["kind"] == "mean"), "reading")
    return _daily(rows.assign(unit=rows["unit"].mask(guessed, "f"), kind=kind), report, typed=True)


def _only_temperature(rows: pd.DataFrame, wanted: pd.Series, field: str, report: Report) -> pd.DataFrame:
    remedy = "Ask for CDEC's sensor 25 or 146, or USGS's parameter 00010." * (not wanted.any())
    why = "not a reading of water temperature, nor a day's mean, maximum or minimum"
    return _leave_out(rows, ~wanted, field, why, report, remedy)


def _cdec(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    rows = _only_temperature(
        rows, rows["sensor"].isin(_CDEC_UNITS) & rows["duration"].ne("m"), "sensor", report
    )
    rows = rows.assign(
        unit=_stated_unit(rows, report).fillna(rows["sensor"].map(_CDEC_UNITS).astype("str")),
        kind=rows["duration"].eq("d").map({True: "mean", False: "reading"}),
        gauge="CDEC " + rows["station"],
        provisional=True,  # CDEC's data are never reviewed
    )
    return _daily(_measured(rows, report), report)


def _usgs(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    rows = rows.assign(
        unit=_stated_unit(rows, report),
        gauge="USGS " + rows["station"].map(station_of, na_action="ignore").astype("str"),
        provisional=rows["flag"].str[0].map({"p": True, "a": False}).astype("boolean"),
    )
    return _daily(_measured(rows, report), report)


def _usgs_by_row(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    timed = (rows["date"] > rows["date"].dt.normalize()).any()
    kind = rows["statistic"].fillna(11 if timed else 3).map(_USGS_KINDS)
    wanted = rows["parameter"].isin([_USGS_TEMPERATURE]) & kind.notna()
    return _usgs(_only_temperature(rows.assign(kind=kind), wanted, "parameter", report), report)


def _usgs_by_column(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    return _usgs(pd.concat([rows.assign(value=rows[kind], kind=kind) for kind in _USGS_COLUMNS]), report)


def _like_flow(source: str, code: str) -> Layout:
    """An agency writes temperature under the same headings as flow, and a `code` tells them apart."""
    flow = next(layout for layout in FLOWS if layout.source == source and code in layout.headings)
    headings = {name: given for name, given in flow.headings.items() if name in (*_EXTRAS, "date")}
    return Layout(
        flow.source,
        TABLE,
        headings | {"value": ("value",)},
        ("station", "date", "value", code),
        _EXTRAS,
        finish=_cdec if source == "CDEC" else _usgs_by_row,
    )


_STANDARD = standard_layout(TABLE)
_PATTERNS = {name: f"({stem})({'|'.join(_UNITS.values())})?" for name, (_, stem) in _SHEET_COLUMNS.items()}
_PATTERNS |= {
    f"{name} in {letter}": f"({stem})({unit})"
    for name, (_, stem) in _SHEET_COLUMNS.items()
    for letter, unit in _UNITS.items()
}

TEMPERATURES = (
    replace(standard_layout("temperature_gauges"), finish=_gauges),
    replace(
        _STANDARD,
        headings={
            **dict.fromkeys(_PATTERNS, ()),
            **_STANDARD.headings,
            **spelt(
                stream="stream",
                date="date date_time date_time_pst date_time_pdt timestamp day",
                time="time",
                hour="hour",
                units="units unit",
            ),
        },
        required=("date", "temperature_c"),
        extras=_EXTRAS,
        unless=("count", "n", "species", "release_id", "fork_length", "site_no"),
        finish=_plain,
        patterns=_PATTERNS,
    ),
    _like_flow("CDEC", "sensor"),
    _like_flow("USGS", "parameter"),
    *(
        Layout(
            "USGS",
            TABLE,
            {
                **dict.fromkeys((*_USGS_COLUMNS, "flag"), ()),
                **spelt(station="site_no", date="datetime date"),
                kind: (example,),
            },
            ("station", "date", kind),
            _EXTRAS,
            finish=_usgs_by_column,
            patterns=_USGS_COLUMNS | {"flag": f"({_USGS_COLUMNS[kind]})cd"},
        )
        for kind, example in (("mean", "00010_00003"), ("max", "00010_00001"), ("reading", "00010"))
    ),
)


def in_celsius(layout: Layout) -> Layout:
    """A layout from conf, which if it is of temperature is then treated as a plain sheet is."""
    return replace(layout, extras=_EXTRAS, finish=_plain) if layout.table == TABLE else layout


def flow_and_temperature(best: Layout, sheet: Sheet) -> list[Layout]:
    """The layouts of a sheet that holds either or both. A gauge's file may show which only by its codes."""
    flow, temperature = (
        next((one for one in layouts if one.table == table and not one.absent(sheet)), None)
        for table, layouts in (("daily_flow", (best, *FLOWS)), (TABLE, (best, *TEMPERATURES)))
    )
    if flow is None or temperature is None:
        return [best]
    found = temperature.found(sheet)
    for field, ours in (("sensor", [*_CDEC_UNITS]), ("parameter", [_USGS_TEMPERATURE])):
        if field in found:
            codes = pd.to_numeric(sheet.cells[[found[field]]].iloc[:, 0].astype(object), errors="coerce")
            theirs = codes.dropna().isin(ours)
            return [flow] if not theirs.any() else [temperature] if theirs.all() else [flow, temperature]
    return [flow, temperature]
