"""Each trap's yearling seasons: what it caught, and how much of them it fished."""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, week_end, week_of, week_start
from srjpe.models._yearlings.settings import YearlingSettings
from srjpe.models._yearlings.weeks import SEASON, nearest_season

SEASONS = [
    *("site", "tributary", "run_year", "brood_year", "catch", "catch_other_run", "catch_unmeasured"),
    *("catch_outside_season", "too_long", "sampled_weeks", "share_fished", "months_not_fished"),
    *("days_added", "complete", "through", "reason"),
]
MIN_SAMPLED_WEEKS = 4


def month_of(week: int, season: Season) -> str:
    """The month of a week's middle day."""
    return calendar.month_abbr[
        (week_start(COMMON_RUN_YEAR, week, season) + timedelta(days=3 * (week < 53))).month
    ]


def _season(weeks: pd.DataFrame, run_year: int, last_day: date, season: Season) -> dict[str, object]:
    """From one site's weeks of a run year, as far as they had ended by `last_day`."""
    known = season.weeks[: season.weeks_complete(run_year, last_day)]
    weeks, days = weeks.set_index("week").reindex(known), season.days(run_year)[: len(known)]
    fished = np.minimum(weeks["days_recorded"].fillna(0), days)
    by_month = fished.groupby([month_of(week, season) for week in known], sort=False).sum()
    return {
        "catch": weeks["yearlings"].sum(),
        "catch_other_run": weeks["other_run"].sum(),
        "sampled_weeks": int((fished > 0).sum()),
        "share_fished": fished.sum() / max(days.sum(), 1),
        "months_not_fished": ", ".join(by_month.index[by_month == 0]),
        "days_added": round(weeks["days_added"].sum(), 1),
        "complete": len(known) == len(season.weeks),
        "through": week_end(run_year, known[-1], season).isoformat() if known else "",
    }


def list_seasons(
    weeks: pd.DataFrame, days: pd.DataFrame, sites: pd.DataFrame, last_day: date, settings: YearlingSettings
) -> pd.DataFrame:
    """Every season in which a site was sampled or caught a yearling, and any `reason` for no estimate.

    A fish caught between two seasons is listed under the nearer. `sites` says which are `wanted`.
    """
    season = settings.season
    inside = week_of(days["date"]).isin(season.weeks)
    noted = days.assign(
        run_year=nearest_season(days["date"], season),
        catch_unmeasured=days["unmeasured"].where(inside, 0),
        catch_outside_season=days["yearlings"].where(~inside, 0),
    )
    noted = noted.groupby(SEASON)[["catch_unmeasured", "catch_outside_season", "too_long"]].sum()
    rows = [
        {"site": site, "run_year": year, "brood_year": settings.brood_year(year)}
        | _season(weeks[(weeks["site"] == site) & (weeks["run_year"] == year)], year, last_day, season)
        for site, year in noted.index
    ]
    table = pd.DataFrame(rows).join(noted, on=SEASON).merge(sites)
    table = table[(table["sampled_weeks"] > 0) | (table["catch_outside_season"] > 0)]
    enough = table["sampled_weeks"] >= MIN_SAMPLED_WEEKS
    fish = (table["catch"] + table["catch_other_run"] * table["by_genetics"]).where(enough, 0)
    reasons = {
        "not asked for: name this trap in yearlings.sites": ~table["wanted"],
        f"fewer than {MIN_SAMPLED_WEEKS} sampled weeks in the season": ~enough,
        f"under {settings.min_catch} yearlings in all this trap's seasons (yearlings.min_catch)": (
            fish.groupby(table["site"]).transform("sum") < settings.min_catch
        ),
        "no efficiency trials to go on": ~table["has_efficiency"],
    }
    table = table.assign(reason=np.select(list(reasons.values()), list(reasons), ""))
    return table[SEASONS].reset_index(drop=True)
