"""What the explorer shows of each creek: its forecasts, its timing, and each brood from spawners on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from srjpe.models._scope import final_location
from srjpe.models.forecast import ALL, AVERAGE_YEAR, TOTAL
from srjpe.models.rearing._history import well_counted
from srjpe.reporting._explorer.tables import Tables, columns_of, prefixed
from srjpe.reporting.labels import spawner_name, tributary_name
from srjpe.reporting.latest import _tributaries, latest_forecast

TABLES = (
    *("jpe", "season_to_date", "timing", "cautions"),
    *("spawners", "broods", "delta_history", "return_rates"),
)
_BROOD = ["tributary", "run_year"]
_DATED = ["tributary", "scenario", "as_of"]
_INTERVAL = ["median", "q10", "q90"]


@dataclass(frozen=True)
class IssuedForecast:
    """One issued forecast. Its `jpe` is None if that cannot be read, and then a remark says why."""

    name: str
    status: str
    remarks: Sequence[str]
    jpe: pd.DataFrame | None


def _side_by_side(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The rows for the trap and for the Delta, as the columns of one row."""
    trap, delta = (
        prefixed(table[table["location"] == place].drop(columns="location"), f"{place}_", keys)
        for place in ("trap", "delta")
    )
    return trap.merge(delta, on=keys, how="outer")


def _by_date(jpe: pd.DataFrame | None) -> pd.DataFrame:
    """The integrated forecast of the run year, on each of its dates."""
    rows = columns_of(jpe, [*_DATED, "estimator", "location", *_INTERVAL, "passed", "note"])
    rows = rows[(rows["scenario"] != AVERAGE_YEAR) & (rows["estimator"] == "integrated")]
    return _side_by_side(rows.drop(columns="estimator"), _DATED)


def _forecasts(tables: Tables) -> pd.DataFrame:
    keys = ["tributary", "as_of"]
    names = [*keys, "site", "median", "q025", "q975", "share_imputed", "flag", "note", "passed"]
    so_far = columns_of(tables.get("season_to_date"), names)
    return _by_date(tables.get("jpe")).merge(prefixed(so_far, "so_far_", keys), on=keys, how="left")


def _issued(forecasts: Sequence[IssuedForecast]) -> pd.DataFrame:
    """Each creek's figures in each issued forecast, at its last date."""
    tables = [_by_date(None).assign(issued="")]
    for one in forecasts:
        rows = _by_date(one.jpe)
        tables.append(rows[rows["as_of"] == rows["as_of"].max()].assign(issued=one.name))
    return pd.concat(tables, ignore_index=True)


def _timing(tables: Tables) -> pd.DataFrame:
    """The share of the run year's fish that has passed by the end of each week."""
    keys = ["tributary", "week_ending"]
    rows = columns_of(tables.get("timing"), [*keys, "scenario", "location", *_INTERVAL, "passed"])
    return _side_by_side(rows[rows["scenario"] != AVERAGE_YEAR].drop(columns="scenario"), keys)


def _broods(tables: Tables) -> pd.DataFrame:
    """A row for each creek and run year, with what is known of each stage of its life."""
    spawners = columns_of(tables.get("spawners"), [*_BROOD, "index", "spawners", "spawners_note", "unusable"])
    spawners["index"] = spawners["index"].map(spawner_name)
    trapped = columns_of(tables.get("broods"), [*_BROOD, "site", "sampled_weeks", "left_out"])
    trapped = trapped.assign(used=trapped["left_out"] == "").sort_values(["used", "sampled_weeks"])
    names = [*_BROOD, *_INTERVAL, "at_trap", "trapped", "passed", "note"]
    at_delta = columns_of(tables.get("delta_history"), names)
    adults = well_counted(
        columns_of(tables.get("return_rates"), [*_BROOD, "adults", "return_rate", "complete"])
    )
    broods = spawners
    for table in (
        trapped.drop_duplicates(_BROOD, keep="last")[[*_BROOD, "site"]],
        prefixed(at_delta, "delta_", _BROOD),
        adults,
    ):
        broods = broods.merge(table, on=_BROOD, how="outer")
    return broods


def _creeks(jpe: pd.DataFrame | None) -> pd.DataFrame:
    """In the order of the report's table."""
    rows = None if jpe is None else pd.concat([latest_forecast(jpe), jpe[jpe["tributary"] == ALL]])
    creeks = columns_of(rows, ["tributary", "headline"]).drop_duplicates("tributary")
    if jpe is not None and final_location(jpe) == "trap" and _tributaries(jpe) == 1:
        creeks = creeks[~creeks["tributary"].isin([TOTAL, ALL])]
    sums = {TOTAL: "The total", ALL: "All tributaries"}
    return creeks.assign(
        name=[sums.get(name) or tributary_name(name) for name in creeks["tributary"]],
        is_sum=creeks["tributary"].isin(sums),
    )


def _cautions(cautions: pd.DataFrame | None, creeks: pd.DataFrame) -> pd.DataFrame:
    """For the total, the three largest. For a creek, its own, and the general ones that name it."""
    said = columns_of(cautions, ["tributary", "message"]).fillna("")
    rows = [(TOTAL, message) for message in said["message"][:3]]
    for creek in creeks[~creeks["is_sum"]].to_dict("records"):
        named = re.compile(rf"(?<!\w){re.escape(creek['name'].removesuffix(' Creek'))}(?!\w)")
        rows += [
            (creek["tributary"], message)
            for about, message in said.itertuples(index=False)
            if about == creek["tributary"] or (not about and named.search(message))
        ]
    return pd.DataFrame(rows, columns=said.columns)


def contents(tables: Tables, issued: Sequence[IssuedForecast]) -> dict[str, pd.DataFrame]:
    """The page's tables of creeks."""
    creeks = _creeks(tables.get("jpe"))
    return {
        "creeks": creeks,
        "forecasts": _forecasts(tables),
        "issues": pd.DataFrame(
            [(one.name, one.status, list(one.remarks)) for one in issued],
            columns=["issued", "status", "remarks"],
        ),
        "issued": _issued(issued),
        "timing": _timing(tables),
        "broods": _broods(tables),
        "cautions": _cautions(tables.get("cautions"), creeks),
    }
