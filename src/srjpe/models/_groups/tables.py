"""Each group's estimates as tables, their sum, and what they say of the estimate that pools them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit, Fits
from srjpe.models._groups.labels import UNASSIGNED
from srjpe.models.abundance import abundance_draws, annual_table, weekly_table
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import BORROWED, UNRELIABLE, joined, part_of
from srjpe.models.abundance._support import POOLED as POOLED
from srjpe.models.abundance.summaries import _quantiles

SEASON = ["site", "run_year"]
_KEY = [*SEASON, "group"]
_ESTIMATE = ["median", "q025", "q975"]
_COUNTS = ["catch", "shared_out", "set_aside", "catch_outside_season", "trials", "released", "recaptured"]
ANNUAL = [*_KEY, *_ESTIMATE, "by", "cv", *_COUNTS, "passed", "share_imputed", "flag"]
WEEKLY = [*SEASON, "week", "group", *_ESTIMATE, "catch", "p_median", "p_q025", "p_q975", "flag"]
TOTALS = [*SEASON, *_ESTIMATE, "by", "groups", "catch", "flag"]
_MUCH = 0.1
"""The share of a catch, or of an estimate, that is worth a flag."""
_OF_A_PART = {
    UNRELIABLE: "is not supported by the trials",
    BORROWED: "rests on trials that are not its own",
    "mostly imputed": "is mostly filled in",
}
"""How a sum's flag speaks of a flagged group that is much of it."""


def _stacked(fits: dict[str, Fits], table: Callable[[Fits], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table(own).assign(group=group) for group, own in fits.items()], ignore_index=True)


def _catch_flags(table: pd.DataFrame) -> list[str]:
    """What each row's catch leaves out."""
    seasons = [table[name] for name in SEASON]
    unassigned = table["catch"].where(table["group"] == UNASSIGNED, 0).groupby(seasons).transform("sum")
    shares = unassigned / table["catch"].groupby(seasons).transform("sum")
    flags = []
    for row, share in zip(table.to_dict("records"), shares, strict=True):
        parts = ["" if row["catch"] else "none caught: the season's catch has no fish of this group"]
        if row["group"] == UNASSIGNED:
            parts.append(
                f"{UNASSIGNED}: these fish have no {row['by']}, nor has any in the weeks around them"
            )
        elif share > _MUCH:
            parts.append(f"too low: {share:.0%} of the catch is {UNASSIGNED}, and may be of this group")
        if row["set_aside"] > _MUCH * row["catch"]:
            parts.append(
                f"set aside: {row['set_aside']:,.0f} more of this group were caught, and are left out as "
                "yearlings or as clipped hatchery fish"
            )
        flags.append(joined(parts))
    return flags


def group_table(
    fits: dict[str, Fits], catch: pd.DataFrame, trials: pd.DataFrame, season: Season, by: str
) -> pd.DataFrame:
    """A row for each group of every season that was fitted. A group with no fish then has no estimate."""
    if not fits:
        return pd.DataFrame(columns=ANNUAL)
    estimates, inside = _stacked(fits, annual_table), catch["week"].isin(season.weeks)
    weeks = catch.reindex(columns=[*_KEY, "count", "shared_out", "group_set_aside"])
    caught = weeks[inside].groupby(_KEY).sum().set_axis(_COUNTS[:3], axis=1)
    caught["catch_outside_season"] = weeks[~inside].groupby(_KEY)["count"].sum()
    tried = trials.assign(trials=trials.get("trials", 1)).groupby(_KEY)[_COUNTS[-3:]].sum()
    counts = caught.join(tried).astype(float).fillna(0).round().astype("int64").reset_index()
    table = counts.merge(estimates[SEASON].drop_duplicates()).assign(by=by)
    table = table[(table["group"] != UNASSIGNED) | (table["catch"] > 0)]
    table = table.merge(estimates.drop(columns=_COUNTS, errors="ignore"), how="left", on=_KEY)
    table["flag"] = list(map(joined, zip(table["flag"].fillna(""), _catch_flags(table), strict=True)))
    return table[ANNUAL].astype({"passed": "boolean"})


def weekly_group_table(fits: dict[str, Fits], catch: pd.DataFrame) -> pd.DataFrame:
    """Each group's fish, catch and capture probability (`p_`) in each week."""
    if not fits:
        return pd.DataFrame(columns=WEEKLY)
    caught = catch[[*_KEY, "week", "count"]].rename(columns={"count": "catch"})
    table = _stacked(fits, weekly_table).merge(caught, how="left", on=[*_KEY, "week"])
    return table.sort_values(_KEY, kind="stable", ignore_index=True)[WEEKLY]


def total_draws(fits: dict[str, Fits]) -> dict[tuple[str, int], np.ndarray]:
    """By site and run year, the groups' fish added up within each draw."""
    seasons: dict[tuple[str, int], list[Fit]] = {}
    for fit in (fit for own in fits.values() for fit in own.values()):
        seasons.setdefault((abundance_facts(fit)["site"], abundance_facts(fit)["run_year"]), []).append(fit)
    return {
        key: np.sum([abundance_draws(fit).sum(axis=1) for fit in own], axis=0)
        for key, own in sorted(seasons.items())
    }


def total_table(fits: dict[str, Fits], groups: pd.DataFrame) -> pd.DataFrame:
    """The sum over the rows of `group_table` in each season. Species are never added together."""
    rows = []
    for (site, run_year), draws in total_draws(fits).items():
        own = groups[(groups["site"] == site) & (groups["run_year"] == run_year)].dropna(subset="median")
        large, parts = own[own["median"] > _MUCH * own["median"].sum()], []
        for kind, said in _OF_A_PART.items():
            if names := [row.group for row in large.itertuples() if part_of(row.flag, kind)]:
                parts.append(f"{kind}: the estimate of {' and of '.join(names)} {said}. See its flag")
        about = {
            "by": own["by"].iloc[0],
            "groups": len(own),
            "catch": own["catch"].sum(),
            "flag": joined(parts),
        }
        rows.append({"site": site, "run_year": run_year, **_quantiles(draws), **about})
    return pd.DataFrame([row for row in rows if row["by"] != "species"], columns=TOTALS)


def flag_pooled(
    annual: pd.DataFrame, differences: pd.DataFrame, totals: pd.DataFrame, remedy: str, where: str
) -> pd.DataFrame:
    """Flags the pooled estimates whose trials differ by group, or which the groups' sum contradicts.

    Args:
        annual: The estimates of all fish together.
        differences: The sites whose trials differ.
        totals: The sums over groups, of whichever seasons have them.
        remedy: How to ask for groups, with `{by}` for the column.
        where: Where the groups' estimates are.
    """
    found, sums = differences.drop_duplicates("site").set_index("site"), totals.set_index(SEASON)
    flags = []
    for row in annual.to_dict("records"):
        said, advice = [], f"Each group's estimate is in {where}"
        if row["site"] in found.index:
            by, rates = found.loc[row["site"], ["by", "found"]]
            said.append(f"this estimate takes all fish to be caught alike, but the trap recaptured {rates}")
            advice = remedy.format(by=by)
        if (key := (row["site"], row["run_year"])) in sums.index:
            total = sums.loc[key]
            outside = not row["q025"] <= total["median"] <= row["q975"]
            if said or (outside and abs(total["median"] / row["median"] - 1) > _MUCH):
                interval = "{median:,.0f} fish ({q025:,.0f} to {q975:,.0f})".format(**total)
                said.append(f"by {total['by']} the groups add up to {interval}")
                if len(said) > 1 and total["by"] == by:
                    advice = f"Use each group's estimate, in {where}"
        flags.append(joined([f"{POOLED}: {', and '.join(said)}. {advice}" if said else "", row["flag"]]))
    return annual.assign(flag=pd.Series(flags, annual.index, dtype=annual["flag"].dtype))
