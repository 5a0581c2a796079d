"""Divides each week's catch among the groups, and carries the doubt about fish that had none."""

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fit, Fits
from srjpe.inference.seeds import generator_for
from srjpe.models._groups.labels import UNASSIGNED
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.weekly import WEEK

_ENOUGH_IN_A_DAY = 10
"""With fewer fish of known group, a day's other fish are divided as the week's are."""
_WEEKS_AWAY = 2


def _rows_as_shares(fish: pd.DataFrame, least: float = 0) -> pd.DataFrame:
    total = fish.sum(axis=1)
    return fish.div(total.where((total > 0) & (total >= least)), axis=0)


def _share_out(fish: pd.DataFrame, weeks: pd.MultiIndex) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By week and group, the fish `named`, and those shared out to it. `weeks` are in order of time."""
    days = fish.assign(group=fish["group"].fillna(UNASSIGNED)).pivot_table(
        "count", [*WEEK, "day"], "group", "sum", 0
    )
    unnamed = days.pop(UNASSIGNED) if UNASSIGNED in days else pd.Series(0.0, days.index)
    named = days.groupby(WEEK).sum().reindex(weeks, fill_value=0).astype(float)
    of_week, seasons = _rows_as_shares(named), named.groupby(WEEK[:2])
    for away in range(1, _WEEKS_AWAY + 1):
        of_week = of_week.fillna(
            _rows_as_shares(seasons.shift(away).fillna(0) + seasons.shift(-away).fillna(0))
        )
    shares = _rows_as_shares(days, _ENOUGH_IN_A_DAY).fillna(
        of_week.reindex(days.index.droplevel("day")).set_axis(days.index)
    )
    shares = shares.assign(**{UNASSIGNED: shares.isna().all(axis=1)}).fillna(0).astype(float)
    shared = shares.mul(unnamed, axis=0).groupby(WEEK).sum().reindex(weeks, fill_value=0)
    return named.assign(**{UNASSIGNED: 0.0}), shared


def split_catch(weekly: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """The weekly catch with a row for each group that its site ever caught, in every week.

    A sampled week's `count` is divided among the groups in whole fish, so a group with no row then has 0.
    `shared_out` is the part of it that came from fish with no group, and `named` the fish that had one.

    Args:
        weekly: The weekly catch, in order of time.
        fish: The rows behind it: `site`, `run_year`, `week`, `day`, `group` (blank if unknown) and `count`.
    """
    weeks = pd.MultiIndex.from_frame(weekly[WEEK])
    named, shared = _share_out(fish[fish["count"] > 0], weeks)
    shares = _rows_as_shares(named + shared).fillna(0)
    whole = weekly["count"].to_numpy(float)[:, None]
    counts = np.diff(np.round(whole * shares.to_numpy().cumsum(axis=1)), axis=1, prepend=0)
    tables = []
    for column, group in enumerate(shares):
        unnamed = (shared[group] / (named + shared)[group]).fillna(0).to_numpy()
        count = counts[:, column]
        rows = weekly.assign(group=group, count=count, shared_out=count * unnamed, named=named[group].array)
        if "count_duplicated" in rows:
            rows["count_duplicated"] *= shares[group].to_numpy()
        tables.append(rows[rows.groupby("site")["count"].transform("sum") > 0])
    return pd.concat(tables, ignore_index=True)


def add_doubt_of_sharing(fits: dict[str, Fits], catch: pd.DataFrame, seed: int) -> None:
    """Divides the fish that had no group afresh in each draw, so what one group gains the others lose.

    A week's shares are Dirichlet, with the weight of the fish that had a group.
    """
    seasons: dict[tuple[str, int], dict[str, Fit]] = {}
    for group in sorted(fits.keys() - {UNASSIGNED}):
        for fit in fits[group].values():
            facts = abundance_facts(fit)
            seasons.setdefault((facts["site"], facts["run_year"]), {})[group] = fit
    by_season = catch.groupby(WEEK[:2])
    for season, own in seasons.items():
        first, rows = next(iter(own.values())), by_season.get_group(season).set_index(["week", "group"])
        count, shared, named = (
            rows[name].unstack().reindex(index=first.labels("week"), columns=list(own)).fillna(0).to_numpy()
            for name in ("count", "shared_out", "named")
        )
        if not shared.any():
            continue
        unnamed = shared.sum(axis=1, keepdims=True)
        weight = shared / np.maximum(unnamed, 1e-9) * np.maximum(named.sum(axis=1, keepdims=True), 1)
        gammas = generator_for(seed, "sharing", *season).gamma(weight, size=(first.size, *weight.shape))
        drawn = unnamed * gammas / np.maximum(gammas.sum(axis=2, keepdims=True), 1e-300)
        change = np.log(np.maximum(1 + (drawn - shared) / np.maximum(count, 1), 1e-6))
        for column, fit in enumerate(own.values()):
            draws = fit.posterior["log_abundance"]
            moved = change[:, :, column].reshape(draws.shape).astype(draws.dtype)
            fit.posterior = fit.posterior.assign(log_abundance=draws + moved)
