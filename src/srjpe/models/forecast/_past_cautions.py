"""The doubts that past seasons cast on the forecast. They rest only on seasons that are fit for use."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.data.problems import plural
from srjpe.models.abundance._support import BORROWED, against_use, part_of
from srjpe.models.forecast._caution import Caution, _name
from srjpe.models.forecast.stakes import Stakes, share_words
from srjpe.models.spring_run._flags import impossible_broods


def less_the_impossible(years: pd.DataFrame, broods: pd.DataFrame) -> pd.DataFrame:
    """`years`, with the seasons that had more juveniles than eggs left out too."""
    key = ["site", "run_year"]
    impossible = impossible_broods(broods).set_index(key)["left_out"]
    return years.assign(
        left_out=years.join(impossible.rename("why"), on=key)["why"].fillna(years["left_out"])
    )


def hindsight(years: pd.DataFrame, run_year: int) -> Iterator[Caution]:
    """A past year is forecast by models that have learnt from the seasons after it."""
    if len(later := set(years.loc[(years["run_year"] > run_year) & (years["left_out"] == ""), "run_year"])):
        message = (
            f"This is not the forecast that could have been made in {run_year}: the models have learnt from "
            f"{plural(len(later), 'later season')}, which the report does not show."
        )
        yield Caution("hindsight", "", message)


def _usable(checks: pd.DataFrame, check: str, years: pd.DataFrame, site: str) -> pd.DataFrame:
    """One kind of check, in the seasons that the forecast learns from at the trap in the column `site`."""
    rows = checks[checks["check"] == check].reindex(columns=[*checks.columns.union(["run_year", "flag"])])
    flags = rows["flag"].astype(object).fillna("")
    used = set(years.loc[years["left_out"] == "", ["site", "run_year"]].itertuples(index=False, name=None))
    sound = [
        (trap, year) in used and not against_use(flag)
        for trap, year, flag in zip(rows[site], rows["run_year"], flags, strict=True)
    ]
    return rows.assign(flag=flags).loc[sound]


def lower_traps(
    checks: pd.DataFrame,
    years: pd.DataFrame,
    to_date: pd.DataFrame,
    sites: pd.DataFrame,
    stakes: Stakes,
    one_run: bool = False,
) -> Iterator[Caution]:
    """One caution for all the creeks where a trap below the forecast's found far more fish."""
    checks = checks.assign(upper_site=checks["site"].map(sites.set_index("site")["upper_site"]))
    pairs = _usable(checks, "lower over upper trap", years, "upper_site")
    pairs = pairs[pairs["upper_site"].isin(to_date["site"]) & pairs["tributary"].isin(stakes.tributaries)]
    pairs = pairs[pairs.groupby("site")["implausible"].transform("any")]
    found, change = list[str](), 0.0
    for name, rows in pairs.groupby("tributary"):
        if (ratio := rows["ratio"].median()) > 1:
            change += stakes.if_scaled(str(name), ratio)
            when = " to ".join(dict.fromkeys(str(rows["run_year"].agg(end)) for end in ("min", "max")))
            borrowed = ", on borrowed trials" * any(part_of(flag, BORROWED) for flag in rows["flag"])
            times = (
                f"{ratio:,.{int(ratio < 2)}f} times"
                + f" as many {'fish' if one_run else 'spring-run'}" * (not found)
            )
            found.append(f"{times} on {_name(str(name))} ({when}{borrowed})")
    if found:
        other = "have hatched below the upper trap" if one_run else "be fall-run"
        message = (
            f"Unused lower traps found {' and '.join(found)}. "
            f"These may {other}; if not, the total would be {share_words(change)} higher."
        )
        yield Caution("implausible", "", message, change)


def productivity(
    checks: pd.DataFrame, years: pd.DataFrame, to_date: pd.DataFrame, stakes: Stakes
) -> Iterator[Caution]:
    """The creeks whose forecast has learnt from seasons with implausibly many juveniles for their eggs."""
    for key, rows in _usable(checks, "outmigrants per egg", years, "site").groupby("tributary"):
        if count := int(rows["implausible"].sum()):
            so_far = to_date.loc[to_date["tributary"] == (name := str(key)), "median"].sum()
            to_come = max(np.nan_to_num(stakes.fish(name) - so_far), 0) * count / len(rows)
            change = stakes.if_instead(name, stakes.fish(name) - to_come)
            message = (
                f"{_name(name)} had implausibly many juveniles per egg in {count} of the {len(rows)} past "
                "years used. "
            ) + stakes.moves("Without that share of its fish to come", name, change)
            yield Caution("implausible", name, message, abs(change))
