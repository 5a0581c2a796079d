"""The files that trap programmes publish in layouts of their own.

They are the Fish and Wildlife Service's for Battle and Clear creeks and for Red Bluff, the historical record
of Deer and Mill creeks, and the visits in the programme's central database.
"""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.problems import Problem, Report
from srjpe.data.readers._identified import ExportLayout, with_record_ids
from srjpe.data.readers.exports import with_clock_times
from srjpe.data.readers.layouts import Layout, Source, spelt, standard_layout

RED_BLUFF = "red bluff diversion dam"
LONGEST_UNTIMED = pd.Timedelta(days=3)
"""How long a trap whose log has only dates is taken to have fished between two visits."""

_DAY = pd.Timedelta(hours=24)
_EXTRAS = {
    **dict.fromkeys(("time", "start_time"), Column("clock")),
    **dict.fromkeys(("estimated", "fishing", "excluded", "normal"), Column("flag")),
    **dict.fromkeys(("cone", "total_recaptured", "sampling_weight"), Column("number")),
    "condition": Column("lower"),
    "record": Column("id"),
}
_BESIDES = {
    ("USFWS", "catch"): spelt(record="catch_row_id"),
    ("Red Bluff", "catch"): spelt(record="catch_id"),
    ("Red Bluff", "trap_visits"): spelt(record="sample_row_id", sampling_weight="sampling_weight"),
    ("Red Bluff", "recaptures"): spelt(record="mark_recap_id"),
}
_GUID = r"\{?[0-9A-Fa-f-]{32,36}\}?"
_Finish = Callable[[pd.DataFrame, Report], pd.DataFrame]


def _at(days: pd.Series, seconds: pd.Series) -> pd.Series:
    """A date with its time of day, where a column of its own gives one."""
    timed = days.dt.normalize() + pd.to_timedelta(seconds.where(seconds.between(0, 86400)), unit="s")
    return timed.astype(days.dtype).fillna(days)


def _fish(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """A length or weight of 0 stands for "not measured"."""
    sizes = {name: rows[name].mask(rows[name] == 0) for name in ("fork_length", "weight")}
    return rows.assign(date=rows["date"].dt.normalize(), **sizes)


def _releases(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    length = rows["median_fork_length_released"]
    return rows.assign(
        date_released=_at(rows["date_released"], rows["time"]),
        include_in_analysis=rows["include_in_analysis"].fillna(~rows["excluded"]),
        median_fork_length_released=length.mask(length == 0),
    )


def with_starts(rows: pd.DataFrame, longest: pd.Timedelta) -> pd.DataFrame:
    """A visit with no start runs from the trap's last one, or for 24 hours if that is over `longest` ago.

    Where the rows hold no earlier visit, `reach` says how far back one in other rows may lie.
    """
    rows = rows.sort_values("trap_stop_date", kind="stable")
    stop = rows["trap_stop_date"]
    last = rows.groupby(["stream", "site", "subsite"], dropna=False)["trap_stop_date"].shift()
    start = rows["trap_start_date"].mask(
        rows["trap_start_date"].isna(), last.where(stop - last <= longest, stop - _DAY).array
    )
    reach = pd.Series(longest, index=rows.index).where(rows["trap_start_date"].isna() & last.isna())
    return with_clock_times(rows.assign(trap_start_date=start, reach=reach), Report())


def _recaptures(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    return _fish(rows, report).fillna({"release_id": "not recorded"})


def _visits(longest: pd.Timedelta) -> _Finish:
    def finish(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
        # Where only one end has a time of day, it stands for both.
        stop = _at(rows["trap_stop_date"], rows["time"].fillna(rows["start_time"]))
        start = _at(rows["trap_start_date"], rows["start_time"].fillna(rows["time"]))
        mistyped = (start >= stop) | (stop - start > 21 * _DAY)
        text = "the start is not in the three weeks before the stop, so it is taken from the visit before"
        report.add(Problem("warning", "visit_start", text, "Correct it."), start[mistyped])
        state = pd.Series(None, index=rows.index, dtype="str")
        for which, label in (
            (rows["normal"].eq(True) | rows["condition"].str.contains("normal"), "trap functioning normally"),
            (
                rows["normal"].eq(False) | rows["condition"].str.contains("block"),
                "trap functioning but not normally",
            ),
            (rows["condition"].str.contains("not rotating|stop"), "trap stopped functioning"),
            (rows["fishing"].eq(False), "trap not in service"),
        ):
            state = state.mask(which.fillna(False).astype(bool), label)
        rows = rows.assign(
            trap_start_date=start.mask(mistyped),
            trap_stop_date=stop,
            trap_functioning=state,
            fish_processed=rows["fish_processed"].mask(rows["fishing"].fillna(False), "processed fish"),
            in_half_cone_configuration=rows["cone"].map({0.5: True, 1: False}).astype("boolean"),
        )
        return with_starts(rows, longest)

    return finish


def _layout(
    source: Source, table: str, required: str, finish: _Finish, signs: str = "", **fields: str
) -> Layout:
    besides = _BESIDES.get((source, table), {})

    def with_ids(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
        if source == "USFWS":  # nothing says which creek's database a plain number is from
            rows = rows.assign(record=rows["record"].where(rows["record"].str.fullmatch(_GUID)))
        return finish(with_record_ids(rows, source), report)

    return ExportLayout(
        source,
        table,
        spelt(**fields),
        tuple(required.split()),
        _EXTRAS,
        finish=with_ids if besides else finish,
        signs=tuple(signs.split()),
        site=RED_BLUFF if source == "Red Bluff" else None,
        besides=besides,
    )


_FISH = {
    "species": "common_name species organism_code",
    "count": "count",
    "run": "run",
    "life_stage": "life_stage",
    "fork_length": "fork_length",
    "weight": "weight",
    "dead": "dead mort",
    "adipose_clipped": "adipose_clipped",
}
_VISIT = {
    "cone": "cone",
    "condition": "gear_condition",
    "normal": "fish_properly",
    "total_revolutions": "counter",
    "water_velocity": "velocity",
    "turbidity": "turbidity",
}
_STANDARD_VISITS = standard_layout("trap_visits")

PROGRAMMES = (
    _layout(
        "USFWS",
        "catch",
        "site date count species",
        _fish,
        site="station_code",
        date="sample_date",
        estimated="interp interpolated",
        **_FISH,
    ),
    replace(
        _layout(
            "USFWS",
            "trap_visits",
            "site trap_stop_date",
            _visits(1.5 * _DAY),
            "trap_fishing trap_start_date cone",
            site="station_code",
            trap_stop_date="sample_date",
            time="sample_time",
            trap_start_date="trap_start_date",
            start_time="trap_start_time",
            fishing="trap_fishing",
            **_VISIT,
        ),
        unless=("count", "common_name"),
    ),
    _layout(
        "USFWS",
        "releases",
        "release_id date_released number_released",
        _releases,
        "time_released days_held_post_mark day_or_night_release",
        site="site",
        stream="stream",
        release_id="release_id",
        date_released="date_released",
        time="time_released",
        number_released="number_released",
        median_fork_length_released="median_fork_length_released",
        origin="origin_released origin",
        run="run_released run",
        life_stage="life_stage_released life_stage",
        include_in_analysis="include_in_analysis",
    ),
    _layout(
        "USFWS",
        "recaptures",
        "release_id date count",
        _recaptures,
        site="site",
        stream="stream",
        release_id="release_id",
        date="date_recaptured",
        count="number_recaptured",
        fork_length="median_fork_length_recaptured",
    ),
    _layout(
        "Red Bluff",
        "catch",
        "subsite date count species",
        _fish,
        subsite="station_code",
        date="start_date",
        **_FISH,
    ),
    replace(
        _layout(
            "Red Bluff",
            "trap_visits",
            "subsite trap_stop_date",
            _visits(1.5 * _DAY),
            "gear_condition fish_properly cone",
            subsite="station_code",
            trap_stop_date="start_date",  # when the sample was worked up, as the recaptures' dates show
            time="start_time",
            discharge="flow_cfs",
            water_temp="temperature",
            **_VISIT,
        ),
        unless=("count", "common_name"),
    ),
    _layout(
        "Red Bluff",
        "releases",
        "release_id date_released number_released",
        _releases,
        "mark_sample_row_id traps_fished gates",
        release_id="trial_id",
        date_released="release_date",
        time="release_time",
        number_released="num_released",
        total_recaptured="num_recap",
        run="run_designation",
        excluded="excluded",
    ),
    _layout(
        "Red Bluff",
        "recaptures",
        "release_id date count subsite",
        _recaptures,
        release_id="trial_id",
        date="sample_date",
        subsite="station_code",
        count="count",
        fork_length="fork_length",
        dead="dead",
    ),
    replace(
        _layout(
            "Deer and Mill",
            "catch",
            "date stream count species fork_length weight life_stage",
            _fish,
            date="date",
            stream="stream",
            **_FISH | {"species": "species"},
        ),
        unless=("site", "subsite", "site_group", "release_id", "actual_count"),
    ),
    _layout(
        "Deer and Mill",
        "trap_visits",
        "trap_stop_date stream condition",
        _visits(LONGEST_UNTIMED),
        trap_stop_date="date",
        stream="stream",
        condition="trap_condition trap_condition_code",
        turbidity="turbidity",
        water_temp="water_temperature",
        debris_volume="debris_gal",
        rpm_start="rpm_before",
        rpm_end="rpm_after",
    ),
    _layout(
        "Deer and Mill",
        "releases",
        "release_id date_released number_released",
        _releases,
        stream="stream",
        site="site",
        release_id="release_id",
        date_released="release_date",
        number_released="number_released",
        median_fork_length_released="mean_fl_released",
        origin="release_origin",
    ),
    _layout(
        "Deer and Mill",
        "recaptures",
        "release_id date count",
        _recaptures,
        stream="stream",
        site="site",
        release_id="release_id",
        date="recapture_date",
        count="total_recaptured",
        fork_length="mean_fl_recaptured",
    ),
    replace(
        _STANDARD_VISITS,
        headings={
            **_STANDARD_VISITS.headings,
            **spelt(trap_start_date="trap_visit_time_start", trap_stop_date="trap_visit_time_end"),
        },
        unless=("trap_name", "count", "num_fish_caught"),
        signs=("subsite", "site_group", "visit_type", "rpm_start"),
        finish=with_clock_times,
    ),
)
