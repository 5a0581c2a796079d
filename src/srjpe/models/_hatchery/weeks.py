"""Takes the unclipped hatchery fish out of the weekly catch, and carries the doubt about them into a fit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fit
from srjpe.inference.seeds import generator_for
from srjpe.models._hatchery.clipping import Catch, draw_wild_catch
from srjpe.models._hatchery.passage import wild_change
from srjpe.models._hatchery.shares import ShareClipped, share_in

_WEEK = ["site", "run_year", "week"]
_DRAWS = 4000
_LENGTH_CLASS_MM = 10


def with_wild_count(
    weekly: pd.DataFrame, clipped: pd.Series, shares: Mapping[str, Mapping[str, ShareClipped]]
) -> pd.DataFrame:
    """The weekly catch, whose `count` of unclipped fish becomes the expected wild catch where it can.

    Those site-years gain `clipped`, `unclipped`, `wild`, `share_clipped` and `share_clipped_sd`.

    Args:
        weekly: Every week of each run year, in order.
        clipped: The clipped fish, by site, run year and week.
        shares: By site, then by run year.
    """
    weekly = weekly.reset_index(drop=True)
    caught = clipped.reindex(pd.MultiIndex.from_frame(weekly[_WEEK])).fillna(0).set_axis(weekly.index)
    parts = []
    for (site, run_year), rows in weekly.groupby(_WEEK[:2]):
        if stated := share_in(run_year, shares.get(site, {})):
            added = pd.DataFrame(
                {"clipped": caught[rows.index].where(rows["count"].notna()), "unclipped": rows["count"]}
            ).assign(share_clipped=stated.share, share_clipped_sd=stated.sd)
            rng = generator_for(0, "expected wild catch", site, run_year)
            wild = draw_wild_catch(catch_of(rows.join(added)), stated, _DRAWS, rng).mean(axis=0)
            parts.append(added.assign(wild=np.where(added["clipped"] > 0, wild.round(), rows["count"])))
    if not parts:
        return weekly
    weekly = weekly.join(pd.concat(parts).astype(float))
    return weekly.assign(count=weekly["wild"].fillna(weekly["count"]))


def stated_in(weeks: pd.DataFrame) -> ShareClipped | None:
    """The share behind one season's rows of the weekly catch, if their `count` is its wild catch."""
    if "wild" not in weeks or (known := weeks.dropna(subset=["count", "wild"])).empty:
        return None
    if (known["count"] != known["wild"]).any():  # the count of a part of the catch, such as a life stage
        return None
    return ShareClipped(share=known["share_clipped"].iloc[0], sd=known["share_clipped_sd"].iloc[0])


def catch_of(weeks: pd.DataFrame) -> Catch:
    """One season's rows as the model takes them. A week with no `count` is hidden from it."""
    seen = weeks[["clipped", "unclipped", "hours_fished"]].astype(float).where(weeks["count"].notna())
    return Catch(*seen.to_numpy().T)


def add_doubt_of_clipping(fit: Fit, weeks: pd.DataFrame, seed: int) -> None:
    """Scales each draw's fish by a draw of the wild catch. `weeks` are the fit's rows of the weekly catch."""
    if (stated := stated_in(weeks)) is None or not ((catch := catch_of(weeks)).clipped > 0).any():
        return
    wild = draw_wild_catch(catch, stated, fit.size, generator_for(seed, "clipping", fit.key))
    draws = fit.posterior["log_abundance"]
    change = wild_change(wild, weeks["count"].to_numpy(float)).reshape(draws.shape)
    fit.posterior = fit.posterior.assign(log_abundance=draws + change.astype(draws.dtype))


def wild_lengths(lengths: pd.DataFrame, of_clipped: pd.DataFrame, weekly: pd.DataFrame) -> pd.DataFrame:
    """The measured fish, less the unclipped hatchery fish, which are as long as that week's clipped ones."""
    if "wild" not in weekly:
        return lengths

    def by_class(rows: pd.DataFrame) -> tuple[pd.MultiIndex, pd.Series]:
        keys = rows[_WEEK].assign(length_class=rows["fork_length"] // _LENGTH_CLASS_MM)
        fish = rows["count"].groupby([keys[name] for name in keys]).sum()
        return pd.MultiIndex.from_frame(keys), fish / fish.groupby(_WEEK).transform("sum")

    (keys, unclipped), (_, clipped) = by_class(lengths), by_class(of_clipped)
    weeks = weekly.set_index(_WEEK)
    from_hatchery = (1 - weeks["wild"] / weeks["unclipped"]).reindex(keys.droplevel(-1)).to_numpy(float)
    hatchery = np.nan_to_num(from_hatchery * (clipped / unclipped).reindex(keys).to_numpy(float))
    wild = lengths.assign(count=lengths["count"] * (1 - np.minimum(hatchery, 1)))
    return wild[wild["count"] > 0].reset_index(drop=True)
