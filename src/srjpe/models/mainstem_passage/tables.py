"""The forecast of passage at each mainstem trap, as tables."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end, week_start
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._support import UNRELIABLE, flagged_seasons
from srjpe.models.mainstem_passage.fitting import fit_arrival
from srjpe.models.mainstem_passage.forecasting import forecast_passage, gauged_weeks, half_day
from srjpe.models.mainstem_passage.seasons import TrapData

LEVELS = {"median": 0.5, "q10": 0.1, "q90": 0.9}
_TRAP = ["site", "name", "run_year", "as_of"]
_PASSED, _HALF, _SHARE = ([f"{name}_{level}" for level in LEVELS] for name in ("passed", "half", "share"))
_SUMMARY = [*_TRAP, "years", "flow_through", "catch_through", *_PASSED, *_HALF, "note", "passed"]
_WEEKS = [*_TRAP, "week", "week_ending", "ahead", *_SHARE, *_PASSED]


def arrival_tables(data: TrapData, run_year: int, as_of: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each mainstem trap: the share passed by `as_of` and the date by which half pass; and each week.

    Only earlier run years are learnt from. A trap that has too few keeps its row, with the reason in `note`.
    """
    rows, weeks = [], []
    for site, name in data.traps().items():
        trap = {"site": site, "name": name, "run_year": run_year, "as_of": as_of.isoformat()}
        row, shares = _forecast(data, str(site), run_year, as_of)
        rows.append(trap | dict.fromkeys(["flow_through", "catch_through", *_HALF], "") | row)
        if shares is not None:
            ends = [week_end(run_year, week, data.season) for week in data.season.weeks]
            calendar = {"week": data.season.weeks, "week_ending": [end.isoformat() for end in ends]}
            figures = _quantiles(_SHARE, shares) | _quantiles(_PASSED, shares.cumsum(axis=1).clip(0, 1))
            weeks.append(pd.DataFrame(trap | calendar | {"ahead": [end > as_of for end in ends]} | figures))
    summary = pd.DataFrame(rows, columns=_SUMMARY).astype(dict.fromkeys(_PASSED, float) | {"passed": bool})
    return summary, pd.concat(weeks, ignore_index=True) if weeks else pd.DataFrame(columns=_WEEKS)


def date_of(day: float, season: Season, run_year: int) -> str:
    """The date on which a number of days from the season's start falls."""
    return (week_start(run_year, season.first_week, season) + timedelta(days=int(day))).isoformat()


def _forecast(
    data: TrapData, site: str, run_year: int, as_of: date
) -> tuple[dict[str, Any], np.ndarray | None]:
    season, settings = data.season, data.settings
    past = data.seasons(site).before(run_year)
    used = data.annual_spring[(data.annual_spring["site"] == site)]
    row: dict[str, Any] = {"years": len(past.years)}
    row["passed"] = used.loc[used["run_year"].isin(past.years), "passed"].all()
    notes = [
        f"Left out as unreliable ({years}): {reason}."
        for _, years, reason in flagged_seasons(used[used["run_year"] < run_year], UNRELIABLE)
    ]
    if len(past.years) < settings.min_years:
        note = (
            f"No forecast: it needs {settings.min_years} well-sampled past seasons, and has {row['years']}."
        )
        return row | {"note": " ".join([note, *notes])}, None

    rng = generator_for(data.seed, "arrival", site)
    fit = fit_arrival(past, rng)
    so_far = data.so_far(site, run_year, as_of)
    if not settings.use_catch or fit.catch_scale is None:
        so_far = so_far.without_catch()
    shares = forecast_passage(fit, so_far, settings.draws, rng)

    reach = {"flow": 0 if past.flows.empty else gauged_weeks(so_far.log_flow)}
    reach["catch"] = gauged_weeks(so_far.spring_per_hour)
    for source, known in reach.items():
        through = season._end_of(run_year, known).isoformat() if known else ""
        row[f"{source}_through"] = through
        if known < len(so_far.log_flow):
            notes.append(
                f"No {source} after {through} is used." if known else f"No {source} of this season is used."
            )
    days = season.days(run_year)
    elapsed = (as_of - week_start(run_year, season.first_week, season)).days + 1
    passed = shares @ np.clip((elapsed - (days.cumsum() - days)) / days, 0, 1)
    half = {
        name: date_of(day, season, run_year)
        for name, day in _quantiles(_HALF, half_day(shares, days)).items()
    }
    return row | _quantiles(_PASSED, passed.clip(0, 1)) | half | {"note": " ".join(notes)}, shares


def _quantiles(names: list[str], draws: np.ndarray) -> dict[str, Any]:
    return dict(zip(names, np.quantile(draws, list(LEVELS.values()), axis=0), strict=True))
