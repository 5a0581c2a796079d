"""The answer in a few figures and sentences, shared by the report, the terminal and Kedro-Viz."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.stakes import share_words
from srjpe.reporting.labels import as_date, day_name, percent, rounded, tributary_name
from srjpe.reporting.latest import forecast_dates, forecast_scenario, latest_forecast

_COMPARABLE = 0.4
"""A past year is compared if the creeks that it sampled hold this share of the fish, now and usually."""


def headline_rows(jpe: pd.DataFrame) -> pd.DataFrame:
    """All of `jpe`, led by the run year's latest total at Delta entry and then its tributaries."""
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


def rank_among_years(jpe: pd.DataFrame, past_years: pd.DataFrame) -> Rank | None:
    """The total at the traps against past years'. Each year is compared on the creeks that it sampled."""
    rows = latest_forecast(jpe).query("location == 'trap' and headline and tributary != @TOTAL")
    now = rows.set_index("tributary")["median"].dropna()
    past = past_years[(past_years["left_out"] == "") & past_years["tributary"].isin(now.index)]
    past = past.pivot_table(index="run_year", columns="tributary", values="median").reindex(columns=now.index)
    sampled, usual = past.notna(), past.median().fillna(now)
    enough = (sampled @ now >= _COMPARABLE * now.sum()) & (sampled @ usual >= _COMPARABLE * usual.sum())
    ratios = ((sampled @ now) / past.sum(axis=1))[enough]
    if len(ratios) < 3:
        return None
    return Rank(int((ratios < 1).sum()) + 1, len(ratios) + 1, float(ratios.median()))


def _rank_at_delta(jpe: pd.DataFrame, history: pd.DataFrame | None) -> Rank | None:
    """The total at Delta entry against past years', from `delta_history`, on the creeks that it counts."""
    if history is None or history.empty:
        return None
    rows = latest_forecast(jpe).query("location == 'delta' and headline").dropna(subset="median")
    now = rows.set_index("tributary")["median"]
    past = history.pivot(index="run_year", columns="tributary", values="median")
    past = past.drop(index=[int(year) for year in rows["scenario"].unique()], errors="ignore")
    creeks = now.index.drop(TOTAL, errors="ignore")
    past = past.reindex(columns=[*creeks, TOTAL]).dropna()
    if len(past) < 3 or TOTAL not in now:
        return None
    alike = set(history.loc[history["headline"], "tributary"]) == set(now.index)
    ratios = now[TOTAL] / past[TOTAL] if alike else now[creeks].sum() / past[creeks].sum(axis=1)
    return Rank(int((ratios < 1).sum()) + 1, len(ratios) + 1, float(ratios.median()))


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


def _medians(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="tributary", columns="location", values="median").astype(float)


def _why(old: pd.DataFrame, new: pd.DataFrame, was: pd.DataFrame, so_far: pd.DataFrame) -> str:
    """The larger of the change in survival and that in the fish at the traps, and whose fish those are."""
    before, after = _medians(old), _medians(new)
    survival = [table.loc[TOTAL, "delta"] / table.loc[TOTAL, "trap"] for table in (before, after)]
    at_traps = after.loc[TOTAL, "trap"] / before.loc[TOTAL, "trap"]
    if abs(np.log(survival[1] / survival[0])) > abs(np.log(at_traps)):
        return f"expected survival went from {percent(survival[0])} to {percent(survival[1])}"
    counted = new.loc[new["headline"] & (new["tributary"] != TOTAL), "tributary"].unique()
    gain = after["trap"].fillna(0).sub(before["trap"], fill_value=0).reindex(counted)
    weight = (after["delta"] / after["trap"]).reindex(counted).fillna(survival[1])
    name = (gain * weight * np.sign(at_traps - 1)).idxmax()
    fish = [rounded(table["trap"].get(name, np.nan)) for table in (before, after)]
    words = f"{tributary_name(name)} went from {fish[0]} to {fish[1]} at its trap"
    seen: list[Any] = [
        rows.set_index("tributary")["median"].get(name) if len(rows) else None for rows in (was, so_far)
    ]
    if pd.notna(seen[0]) and pd.notna(seen[1]) and rounded(seen[0]) != rounded(seen[1]):
        words += f", with {rounded(seen[1])} past so far ({rounded(seen[0])} then)"
    return words


def what_changed(jpe: pd.DataFrame, season_to_date: pd.DataFrame, last: Mapping[str, Any] | None) -> str:
    """How the total moved since the `last` forecast that was made, or else since the date before its own."""
    new, scenario = latest_forecast(jpe), forecast_scenario(jpe)
    dates, causes = forecast_dates(jpe, scenario), []
    if last:
        old, was = pd.DataFrame(last["jpe"]), pd.DataFrame(last["season_to_date"])
        causes += [f"new settings ({', '.join(last['new_settings'][:3])})"] * bool(last["new_settings"])
        causes += ["a new version of srjpe"] * last["new_version"] + ["new data"] * last["new_data"]
        since = f"the last forecast (as of {day_name(old['as_of'].iloc[0])})"
    elif len(dates) > 1:
        old = latest_forecast(jpe[(jpe["scenario"] == scenario) & (jpe["as_of"] != dates[-1])])
        was, since = (
            season_to_date[season_to_date["as_of"] == dates[-2]],
            f"the {day_name(dates[-2])} forecast",
        )
    else:
        return "This is the season's first forecast."
    before, after = (_medians(rows).loc[TOTAL, "delta"] for rows in (old, new))
    if not (before > 0 and after > 0):
        return f"There is no total to compare with {since}."
    after_what = f", after {' and '.join(causes)}" * bool(causes)
    if abs(change := after / before - 1) < 0.02:
        return f"Within 2% of {since}, {rounded(before)}{after_what}."
    why = _why(old, new, was, season_to_date[season_to_date["as_of"] == dates[-1]])
    moved = f"{'Up' if change > 0 else 'Down'} {share_words(abs(change))} from {rounded(before)}"
    return f"{moved} in {since}{after_what}. Mainly, {why}."
