"""Cuts a season's catch and trials off at each date of the forecast."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, run_year_of, week_end
from srjpe.models.tributaries import forecast_sites

CATCH = ["count", "hours_fished"]


def cut_catch(
    dates: pd.DataFrame,
    weekly_catch: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    hidden: Sequence[Collection[int]] | None = None,
) -> pd.DataFrame:
    """The season's weeks for each row of `dates[tributary, run_year, as_of]`, whose place is its `case`.

    A week is `known` once it has ended, unless it is `hidden` from that row. Only those have a count. Of a
    tributary's traps, the `site` is the one that has sampled the most of them.
    """
    traps = forecast_sites(sites).groupby("tributary")["site"].agg(list)
    weeks = np.array(season.weeks)
    rows = weekly_catch[weekly_catch["run_year"].isin(dates["run_year"])]
    every: list[Any] = [sorted(set(traps.sum())), sorted(set(dates["run_year"])), season.weeks]
    recorded = rows.set_index(["site", "run_year", "week"])[CATCH].reindex(pd.MultiIndex.from_product(every))
    recorded = recorded.to_numpy(float).reshape(*map(len, every), len(CATCH))
    chosen, known = [], np.zeros((len(dates), len(weeks)), bool)
    catch = np.full((*known.shape, len(CATCH)), np.nan)
    for case, row in enumerate(dates.itertuples()):
        known[case, : season.weeks_complete(row.run_year, date.fromisoformat(str(row.as_of)))] = True
        known[case] &= ~np.isin(weeks, list(hidden[case]) if hidden else [])
        year = recorded[:, every[1].index(row.run_year)]
        seen = {trap: year[every[0].index(trap), known[case]] for trap in traps[row.tributary]}
        chosen.append(max(seen, key=lambda trap: np.isfinite(seen[trap][:, 0]).sum()))
        catch[case, known[case]] = seen[chosen[-1]]
    cases = dates.assign(as_of=dates["as_of"].map(str), site=chosen, case=range(len(dates)))
    table = cases.merge(pd.DataFrame({"week": weeks}), how="cross").assign(known=known.ravel())
    return table.assign(**dict(zip(CATCH, catch.reshape(-1, len(CATCH)).T, strict=True)))


def cut_trials(
    catch_to_date: pd.DataFrame,
    releases: pd.DataFrame,
    recaptures: pd.DataFrame,
    record_ends: pd.DataFrame | None,
    recapture_days: int,
    summed: Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame],
    season: Season | None = None,
) -> pd.DataFrame:
    """The season's weekly trials as they stood on each date, `as_of`. `summed` makes the weekly table.

    A release waits `recapture_days` for its recaptures. It also waits for its week to end, because its flow
    is the whole week's mean.
    """
    one_day, released = pd.Timedelta(days=1), releases["date_released"]
    ends = {} if record_ends is None else dict(record_ends.set_index("site")["last_catch"])
    counted_by = released + pd.Timedelta(days=recapture_days)
    checked = ~(counted_by >= pd.to_datetime(releases["site"].map(ends)) + one_day)
    run_years = run_year_of(released, season)
    tables = []
    for (run_year, as_of), traps in catch_to_date.groupby(["run_year", "as_of"])["site"]:
        midnight = pd.Timestamp(as_of) + one_day
        settled = checked & (counted_by < midnight) & (run_years == run_year) & releases["site"].isin(traps)
        if settled.any():
            own = recaptures["release_id"].isin(releases.loc[settled, "release_id"])
            trials = summed(releases[settled], recaptures[own & ~(recaptures["date"] >= midnight)])
            ended = [week_end(run_year, week, season) < midnight.date() for week in trials["week"]]
            tables.append(trials.loc[ended].assign(as_of=as_of))
    if not tables:
        return summed(releases.iloc[:0], recaptures.iloc[:0]).assign(as_of="")
    return pd.concat(tables, ignore_index=True)
