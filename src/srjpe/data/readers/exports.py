"""The exports of the trap programmes' databases, CAMP and DataTackle."""

from collections.abc import Callable

import pandas as pd

from srjpe.data.columns import Column
from srjpe.data.problems import Problem, Report
from srjpe.data.readers._identified import ExportLayout, with_record_ids
from srjpe.data.readers.layouts import Layout, Source, spelt

IN_PASSING = "drive|service"
"""The kinds of visit that neither start a trap nor end its fishing."""

_TEXT, _NUMBER = Column("lower"), Column("number")
_MARKS = ["mark_type", "mark_color", "mark_position"]
_IDS = dict.fromkeys(("record", "project"), Column("id"))
_FISH_EXTRAS = {
    **dict.fromkeys(("final_run", "origin", *_MARKS), _TEXT),
    **_IDS,
    "release_id": Column("id"),
}
_UNRECORDED = ["not recorded", "not applicable (n/a)", "not applicable", "unknown"]
_HANDLING = pd.Timedelta(hours=1)
_ANY_TIME = pd.Timedelta(days=36500)
_Finish = Callable[[pd.DataFrame, Report], pd.DataFrame]


def _identified(source: Source, finish: _Finish | None = None) -> _Finish:
    def with_ids(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
        rows = with_record_ids(rows, source)
        return finish(rows, report) if finish else rows

    return with_ids


def _fish(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Catch or recaptures, by day, with one run and one answer to whether the fish was clipped."""
    marks = rows["mark_type"].fillna("") + " " + rows["mark_position"].fillna("")
    clipped = marks.str.contains(r"adipose|\bad[ -]?clip")
    clipped |= rows["record"].isin(rows["record"][clipped].dropna())
    by_origin = rows["origin"].map({"hatchery": True, "natural": False}).astype("boolean")
    final = rows["final_run"].mask(rows["final_run"].isin(_UNRECORDED))
    rows = rows.assign(
        date=rows["date"].dt.normalize(),
        fork_length=rows["fork_length"].mask(rows["fork_length"] == 0),  # 0 stands for "not measured"
        run=final.fillna(rows["run"]),
        adipose_clipped=rows["adipose_clipped"].fillna(by_origin.mask(clipped, True)),
    )
    same = ["record", "site", "date", "count", "fork_length", "release_id"]
    again = rows["record"].notna() & rows.duplicated(same)
    other_mark = again & ~rows.duplicated([*same, *_MARKS])
    text = "left out: a record listed again, as it is for each of its marks"
    report.add(Problem("note", "several_marks", text), rows.loc[other_mark, "record"])
    text = "the record id and its fish repeat an earlier row, and both are counted"
    repeated = Problem("warning", "repeated_record", text, "Delete the row if it is a copy.")
    report.add(repeated, rows.loc[again & ~other_mark, "record"])
    return rows[~other_mark]


def _recaptures(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    return _fish(rows, report).fillna({"release_id": "not recorded"})


def with_clock_times(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The date columns keep their times too, so that hours fished are exact across midnight."""
    ends = {end: rows[f"trap_{end}_date"] for end in ("start", "stop")}
    clock = {f"trap_{end}_time": (at - at.dt.normalize()).dt.total_seconds() for end, at in ends.items()}
    return rows.assign(**clock)


def chain_visits(rows: pd.DataFrame) -> pd.DataFrame:
    """CAMP logs only when a trap was visited: each visit starts where the trap's last one stopped.

    No time is fished before a visit that starts the trap. If fishing goes on after `End trapping` with no
    start logged, the start is unknown, which counts as 24 hours.
    """
    rows = rows.sort_values("trap_stop_date", kind="stable")
    trap = [rows["site"], rows["subsite"].fillna("")]
    stop, kind = rows["trap_stop_date"], rows["visit_type"].fillna("")
    in_passing = kind.str.contains(IN_PASSING)
    ended = kind.str.startswith("end").astype(float).mask(in_passing).groupby(trap).ffill()
    idle = ended.groupby(trap).shift().eq(1)
    start = stop.groupby(trap).shift().mask(idle, stop - pd.Timedelta(hours=24))
    start = start.mask(kind.str.startswith("start") | (idle & in_passing), stop)
    return with_clock_times(_with_chained(rows, start), Report())


def _with_chained(rows: pd.DataFrame, start: pd.Series) -> pd.DataFrame:
    """A trap's first visit has no start. Its `reach` is how far back the one before it may lie."""
    return rows.assign(
        trap_start_date=start, reach=pd.Series(_ANY_TIME, index=rows.index).where(start.isna())
    )


def is_long_gap(since: pd.Series, stop: pd.Series) -> pd.Series:
    """Whether a DataTackle visit is over seven days after its trap was started, by the dates alone."""
    return stop.dt.normalize() - since.dt.normalize().array > pd.Timedelta(days=7)


def _datatackle_visits(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """In DataTackle's own database a visit's "start" is when the trap was restarted after it.

    The published files have true starts, and the restarts in a column of their own.
    """
    lag = (rows["trap_start_date"] - rows["trap_stop_date"]).dropna()
    if rows["restart"].notna().any() or 2 * (lag > -_HANDLING).sum() <= len(lag):
        return with_clock_times(rows, report)
    text = "trap_visit_time_start is when the trap was restarted, so each visit runs from the one before"
    report.add(Problem("note", "restart_times", text), rows["trap_start_date"])
    rows = rows.sort_values("trap_stop_date", kind="stable")
    stop, restart = rows["trap_stop_date"], rows["trap_start_date"]
    ended = rows["trap_status_at_end"].eq("end trapping") & ~(restart > stop + _HANDLING)
    state = pd.DataFrame({"since": restart.where(restart >= stop, stop), "ended": ended})
    last = state.groupby([rows["site"].fillna(""), rows["subsite"].fillna("")]).shift()
    start = last["since"].mask(last["ended"].eq(True) | (last["since"] > stop), stop - pd.Timedelta(hours=24))
    start = start.mask(rows["fish_processed"].str.contains("setting trap"), stop)
    return with_clock_times(_with_chained(rows, start), report)


def _datatackle_releases(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The totals released already leave out the fish that died."""
    wild, hatchery = rows["wild"].fillna(0) > 0, rows["hatchery"].fillna(0) > 0
    origin = pd.Series(None, index=rows.index, dtype="str").mask(wild, "natural").mask(hatchery, "hatchery")
    fish = rows[["wild", "hatchery"]]
    return rows.assign(
        number_released=fish.sum(axis=1, min_count=1).mask(fish.lt(0).any(axis=1), fish.min(axis=1)),
        origin=origin.mask(wild & hatchery, "mixed"),
        median_fork_length_released=rows["median_fork_length_released"].mask(wild),
    )


_ANY_FISH = spelt(
    record="catch_raw_id",
    release_id="release_id",
    life_stage="life_stage",
    fork_length="fork_length",
    weight="weight",
    dead="dead mort",
    adipose_clipped="adipose_clipped ad_clip ad_clipped",
    mark_type="mark_type",
    mark_color="mark_color",
    mark_position="mark_position",
)
_CAMP_PLACE = spelt(site="siteName", subsite="subSiteName")
_CAMP_FISH = _ANY_FISH | _CAMP_PLACE
_CAMP_FISH |= spelt(
    date="visitTime visitTime2",
    species="commonName",
    count="n",
    run="atCaptureRun captureRun run",
    final_run="finalRun",
    origin="fishOrigin",
)
_CAMP_VISITS = _CAMP_PLACE | spelt(
    trap_stop_date="visitTime visitTime2",
    visit_type="visitType",
    fish_processed="fishProcessed",
    trap_functioning="trapFunctioning",
    total_revolutions="counterAtEnd",
    rpm_start="rpmRevolutionsAtStart",
    rpm_end="rpmRevolutionsAtEnd",
    include="includeCatch",
    in_half_cone_configuration="halfCone",
    discharge="discharge",
    water_velocity="waterVel",
    water_temp="waterTemp",
    turbidity="turbidity",
)
_CAMP_RELEASES = spelt(
    release_id="releaseID",
    date_released="releaseTime",
    number_released="nReleased",
    site="siteName releaseSite",
    species="commonName",
    run="markedRun",
    life_stage="markedLifeStage",
    origin="markedFishOrigin",
    include_in_analysis="includeAnalysis includeInAnalysis includeTest",
)
_TACKLE_PLACE = spelt(site="site site_name", subsite="trap_name", stream="stream stream_name")
_TACKLE_FISH = _ANY_FISH | _TACKLE_PLACE
_TACKLE_FISH |= spelt(
    date="trap_visit_time_end",
    species="species_common_name common_name",
    count="num_fish_caught",
    run="capture_run",
)
_TACKLE_VISITS = _TACKLE_PLACE | spelt(
    trap_start_date="trap_visit_time_start",
    trap_stop_date="trap_visit_time_end",
    restart="trap_visit_time_restart",
    fish_processed="fish_processed",
    sample_gear="sample_gear",
    trap_functioning="trap_functioning",
    why_trap_not_functioning="why_trap_not_functioning",
    trap_status_at_end="trap_status_at_end",
    total_revolutions="total_revolutions",
    rpm_start="rpm_at_start",
    rpm_end="rpm_at_end",
    in_half_cone_configuration="in_half_cone_configuration",
    debris_volume="debris_volume_gal",
)
_TACKLE_RELEASES = spelt(
    release_id="release_id",
    date_released="release_date released_at",
    stream="stream stream_name",
    site="release_site release_site_name",
    run="run_hatchery_fish",
    median_fork_length_released="hatchery_fish_fork_length",
    wild="total_wild_fish_released",
    hatchery="total_hatchery_fish_released",
)
_CATCH, _RECAPTURES = ("date", "species", "count"), ("date", "count", "release_id")
_NOT_VISITS = ("commonName", "catchRawID", "n", "forkLength", "num_fish_caught", "measure_name")
_PROJECT = spelt(project="ProjectDescriptionID")


def _of_fish(source: Source, headings: dict[str, tuple[str, ...]]) -> list[Layout]:
    return [
        ExportLayout(
            source,
            table,
            headings,
            required,
            _FISH_EXTRAS,
            finish=_identified(source, finish),
            besides=_PROJECT if source == "CAMP" else {},
        )
        for table, required, finish in (("catch", _CATCH, _fish), ("recaptures", _RECAPTURES, _recaptures))
    ]


EXPORTS = (
    *_of_fish("CAMP", _CAMP_FISH),
    ExportLayout(
        "CAMP",
        "trap_visits",
        _CAMP_VISITS,
        ("trap_stop_date", "visit_type"),
        _IDS,
        unless=_NOT_VISITS,
        finish=_identified("CAMP"),
        besides=_PROJECT | spelt(record="trapVisitID"),
    ),
    Layout(
        "CAMP",
        "releases",
        _CAMP_RELEASES,
        ("release_id", "date_released", "number_released"),
    ),
    *_of_fish("DataTackle", _TACKLE_FISH),
    ExportLayout(
        "DataTackle",
        "trap_visits",
        _TACKLE_VISITS,
        ("trap_stop_date", "trap_start_date"),
        {"restart": Column("date"), **_IDS},
        unless=_NOT_VISITS,
        finish=_identified("DataTackle", _datatackle_visits),
        besides=spelt(record="trap_visit_id"),
        rivals=("subsite", "site_group", "visit_type", "rpm_start"),
    ),
    Layout(
        "DataTackle",
        "releases",
        _TACKLE_RELEASES,
        ("release_id", "date_released", "wild", "hatchery"),
        {"wild": _NUMBER, "hatchery": _NUMBER},
        finish=_datatackle_releases,
    ),
)

UNUSED_SHEETS = ("measure_name", "releaseFishID", "envDataRawID", "mark_row_id")
"""Headings of the exports' other sheets: readings at the trap, and the lengths of released fish."""
