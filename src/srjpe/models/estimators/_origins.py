"""Each method's estimate of wild and of hatchery fish, from the clipped and the unclipped catch."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models._hatchery.clipping import Catch, draw_wild_catch
from srjpe.models._hatchery.passage import doubts, hatchery_passage, wild_change
from srjpe.models._hatchery.shares import ShareClipped
from srjpe.models.estimators.inputs import INTERVAL
from srjpe.models.estimators.methods import SeasonEstimates

_DRAWS = 4000
_FIGURES = ["estimate", "lower", "upper"]
Estimator = Callable[[pd.DataFrame, list[str]], SeasonEstimates]
"""`estimate_season`, given all but the weeks and the methods."""


def estimate_origins(
    weeks: pd.DataFrame, methods: list[str], stated: ShareClipped, estimate: Estimator, seed: int
) -> tuple[SeasonEstimates, list[str]]:
    """Estimates whose tables have a `group`, wild or hatchery; and notes on the catch.

    `weeks` is as for `estimate_season`, but `catch` is of unclipped fish, beside a column `clipped`. Each
    method is applied to the expected catch of a group, and then takes on the doubt about that catch.
    """
    time = weeks.reindex(columns=["effort", "days"]).fillna({"effort": 1.0, "days": 7.0})
    clipped, unclipped = weeks["clipped"].to_numpy(float), weeks["catch"].to_numpy(float)
    catch, rng = Catch(clipped, unclipped, time.prod(axis=1).to_numpy()), generator_for(seed, "clipping")
    wild = draw_wild_catch(catch, stated, _DRAWS, rng)
    hatchery = clipped + unclipped - wild

    of_wild = estimate(weeks.assign(catch=wild.mean(axis=0)), methods)
    fits = {fit.model: fit for fit in of_wild.fits}
    of_hatchery = estimate(weeks.assign(catch=hatchery.mean(axis=0)), [m for m in methods if m not in fits])
    rows, weekly = [], []
    for row in of_wild.table.to_dict("records"):
        method = row["method"]
        if fit := fits.get(method):
            labels = pd.Index(fit.labels("week"))
            at, some = pd.Index(weeks["week"]).get_indexer(labels), rng.integers(_DRAWS, size=fit.size)
            passed = _passage(fit, wild[:, at], hatchery[:, at], some, time["effort"].to_numpy()[at], rng)
            for group, draws in passed.items():
                figures = np.quantile(draws.sum(axis=1), [0.5, *INTERVAL])
                rows.append(row | {"group": group} | dict(zip(_FIGURES, figures, strict=True)))
                by_week = {"method": method, "week": labels, "abundance": np.median(draws, axis=0)}
                weekly.append(pd.DataFrame(by_week).assign(group=group))
            continue
        for group, found, draws in (("wild", of_wild, wild), ("hatchery", of_hatchery, hatchery)):
            own = found.table.set_index("method", drop=False).loc[method].to_dict()
            fish = found.weekly[found.weekly["method"] == method]
            if not row["reason"] and not np.nansum(draws):
                own, fish = row | dict.fromkeys(_FIGURES, 0.0), of_wild.weekly[:0]
            elif not own["reason"]:
                own |= _widened(own, fish.set_index("week")["abundance"].reindex(weeks["week"]), draws)
            rows.append(own | {"group": group})
            weekly.append(fish.assign(group=group))
    tables = pd.DataFrame(rows), pd.concat(weekly, ignore_index=True)
    return SeasonEstimates(*tables, of_wild.fits), _notes(catch, stated, wild, weeks["week"].to_numpy())


def _passage(
    fit: Fit,
    wild: np.ndarray,
    hatchery: np.ndarray,
    some: np.ndarray,
    effort: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Weekly draws of each group from a fit to the wild catch, paired with `some` draws of the catch."""
    return {
        "wild": fit["abundance"] * np.exp(wild_change(wild[some], wild.mean(axis=0))),
        "hatchery": hatchery_passage(hatchery[some], fit["capture_probability"] * effort, rng),
    }


def _widened(row: dict[str, float], weekly: pd.Series, caught: np.ndarray) -> dict[str, float]:
    """A method's limits with the doubt about the catch added, on the log scale (Zou and Donner's MOVER)."""
    totals = np.exp(wild_change(caught, caught.mean(axis=0))) @ weekly.fillna(0).to_numpy()
    with np.errstate(divide="ignore"):
        own = np.log(np.array([row["lower"], row["upper"]]) / row["estimate"])
    down, up = np.hypot(own, np.log(np.quantile(totals, INTERVAL) / weekly.sum()))
    return {"lower": row["estimate"] * np.exp(-down), "upper": row["estimate"] * np.exp(up)}


def _notes(catch: Catch, stated: ShareClipped, wild: np.ndarray, weeks: np.ndarray) -> list[str]:
    lower, upper = np.quantile(np.nansum(wild, axis=1), INTERVAL)
    notes = [
        f"With {100 * stated.share:.3g}% of hatchery fish clipped, {np.nansum(wild.mean(axis=0)):,.0f} "
        f"({lower:,.0f} to {upper:,.0f}) of the {np.nansum(catch.unclipped):,.0f} unclipped fish caught were "
        "wild. Both kinds are taken to be caught as readily as the marked fish."
    ]
    return [*notes, *(f"{doubt[0].upper() + doubt[1:]}." for doubt in doubts(catch, stated, weeks))]
