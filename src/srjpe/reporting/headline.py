"""The answer in a few figures and sentences, shared by the report, the terminal and Kedro-Viz."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast._account import Dated, compare
from srjpe.reporting import _change
from srjpe.reporting.labels import as_date
from srjpe.reporting.latest import forecast_dates, forecast_scenario, latest_forecast

_COMPARABLE = 0.4
"""A past year is compared if the creeks that it sampled hold this share of the fish, now and usually."""


def headline_rows(jpe: pd.DataFrame) -> pd.DataFrame:
    """All of `jpe`, led by the run year's latest total (at Delta entry, if any) and then its tributaries."""
    first = latest_forecast(jpe).sort_values("location", kind="stable")
    leading = [column for column in ("tributary", "location", "median", "q10", "q90") if column in jpe]
    rows = pd.concat([first, jpe.drop(index=first.index)])
    return rows[[*leading, *jpe.columns.drop(leading)]].reset_index(drop=True)


@dataclass(frozen=True)
class Rank:
    """Where the run year stands among the years that can be compared with it."""

    place: int
    """1 is the largest."""
    years: int
    """Counting the run year."""
    against_usual: float
    """The run year over the median past year."""

    def __str__(self) -> str:
        smaller = self.place > (self.years + 1) / 2
        place = self.years + 1 - self.place if smaller else self.place
        ending = "th" if 11 <= place % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
        order = f"{place}{ending} " * (place > 1) + ("smallest" if smaller else "largest")
        return f"{order} of {self.years} years"


def _rank(years: pd.DataFrame) -> Rank | None:
    ratios = years["ratio"]
    return (
        Rank(int((ratios < 1).sum()) + 1, len(ratios) + 1, float(ratios.median()))
        if len(ratios) > 2
        else None
    )


def _compared(past: pd.DataFrame, fish: pd.Series, forecast: pd.Series | float) -> pd.DataFrame:
    """For each year of `past`: its `tributaries`, their `fish`, and the `forecast` for the same ones."""
    names = [list(past.columns[known]) for known in past.notna().to_numpy()]
    table = pd.DataFrame(
        {"tributaries": pd.Series(names, past.index, object), "fish": fish, "forecast": forecast}
    )
    return table.assign(ratio=table["forecast"] / table["fish"]).rename_axis("run_year").reset_index()


def _years_at_traps(jpe: pd.DataFrame, past_years: pd.DataFrame) -> pd.DataFrame:
    rows = latest_forecast(jpe).query("location == 'trap' and headline and tributary != @TOTAL")
    now = rows.set_index("tributary")["median"].dropna()
    past = past_years[(past_years["left_out"] == "") & past_years["tributary"].isin(now.index)]
    past = past[past["run_year"] < int(forecast_scenario(jpe))]
    past = past.pivot_table(index="run_year", columns="tributary", values="median").reindex(columns=now.index)
    sampled, usual = past.notna(), past.median().fillna(now)
    enough = (sampled @ now >= _COMPARABLE * now.sum()) & (sampled @ usual >= _COMPARABLE * usual.sum())
    return _compared(past[enough], past.sum(axis=1)[enough], (sampled @ now)[enough])


def _years_at_delta(jpe: pd.DataFrame, history: pd.DataFrame | None) -> pd.DataFrame:
    rows = latest_forecast(jpe).query("location == 'delta' and headline").dropna(subset="median")
    now = rows.set_index("tributary")["median"]
    if history is None or history.empty or TOTAL not in now:
        return _compared(pd.DataFrame(), pd.Series(dtype=float), np.nan)
    past = history[history["run_year"] < int(forecast_scenario(jpe))]
    creeks = now.index.drop(TOTAL)
    past = past.pivot(index="run_year", columns="tributary", values="median")
    past = past.reindex(columns=[*creeks, TOTAL]).dropna()
    if set(history.loc[history["headline"], "tributary"]) == set(now.index):
        return _compared(past[creeks], past[TOTAL], now[TOTAL])
    return _compared(past[creeks], past[creeks].sum(axis=1), now[creeks].sum())


def rank_among_years(jpe: pd.DataFrame, past_years: pd.DataFrame) -> Rank | None:
    """The total at the traps against earlier years'. Each year is compared on the creeks that it sampled."""
    return _rank(_years_at_traps(jpe, past_years))


def _rank_at_delta(jpe: pd.DataFrame, history: pd.DataFrame | None) -> Rank | None:
    """The total at Delta entry against earlier years', from `delta_history`, on the creeks that it counts."""
    return _rank(_years_at_delta(jpe, history))


def passage_by(curve: pd.DataFrame, day: date) -> dict[str, float]:
    """From one cumulative curve: the share passed by a day (`median`, `q10`, `q90`) and in the next 14."""
    ends = [date.fromisoformat(str(end)[:10]).toordinal() for end in curve["week_ending"]]

    def by(when: date, column: str) -> float:
        return float(np.interp(when.toordinal(), [ends[0] - 7, *ends], [0, *curve[column]]))

    shares = {column: by(day, column) for column in ("median", "q10", "q90")}
    return shares | {"next": by(day + timedelta(days=14), "median") - shares["median"]}


def entered_delta(jpe: pd.DataFrame, timing: pd.DataFrame) -> dict[str, Any] | None:
    """The share of the total that has entered the Delta by the forecast's date, and in two more weeks."""
    scenario = forecast_scenario(jpe)
    day = as_date(forecast_dates(jpe, scenario)[-1])
    curve = timing[(timing["scenario"] == scenario) & (timing["tributary"] == TOTAL)]
    curve = curve[(curve["location"] == "delta") & (curve["weights"] == "inseason")]
    return passage_by(curve, day) | {"until": day + timedelta(days=14)} if len(curve) else None


def what_changed(jpe: pd.DataFrame, season_to_date: pd.DataFrame, last: Mapping[str, Any] | None) -> str:
    """How far the total moved since the `last` forecast that was made, or else since the date before its own.

    Tables alone cannot say why. A run's report has the causes too, from its provenance.
    """
    dates, none = forecast_dates(jpe, forecast_scenario(jpe)), pd.DataFrame()
    if last:
        old = Dated(pd.DataFrame(last["jpe"]), none, none, last["jpe"][0]["as_of"])
    elif len(dates) > 1:
        old = Dated(jpe, season_to_date, none, dates[-2])
    else:
        return _change.FIRST
    return _change.sentence(compare(old, Dated(jpe, season_to_date, none, dates[-1])))
