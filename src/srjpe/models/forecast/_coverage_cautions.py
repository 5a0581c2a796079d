"""Cautions on the part of a run that the traps' seasons do not cover."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.data.problems import plural
from srjpe.models._groups.sums import GROUPS_MEDIAN
from srjpe.models._groups.tables import _MUCH
from srjpe.models.abundance._outside import COUNTS, share_of
from srjpe.models.abundance._support import LEFT_OUT, NEVER_SAMPLED, OUTSIDE, POOLED, finding, flagged_seasons
from srjpe.models.forecast._caution import Caution, _name
from srjpe.models.forecast.stakes import Stakes


def not_covered(to_date: pd.DataFrame, years: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    """For each tributary: much catch outside the season, weeks that no year sampled, and pooled groups.

    They are read from the flags of the season so far, and of the past `years` that the forecast learns from.
    """
    columns = ["tributary", "site", "run_year", "flag", *COUNTS, GROUPS_MEDIAN]
    past = years[years["left_out"] == ""].reindex(columns=columns)
    past["times"] = past[GROUPS_MEDIAN] / years.reindex(columns=["median"])["median"]
    for key, rows in pd.concat([to_date, past]).groupby("tributary", sort=False):
        name = str(key)
        inside, outside = rows[COUNTS].sum()
        if (flags := flagged_seasons(rows, OUTSIDE)) and not (inside and outside):
            yield _unsized(OUTSIDE, name, flags[0][2], stakes)
        elif flags:
            change = stakes.if_scaled(name, 1 + outside / inside)
            message = (
                f"In {_name(name)}'s past years, {share_of(inside, outside)} were caught outside the season, "
                "which season.first_week and season.last_week set. "
            ) + stakes.moves("With that share added", name, change)
            yield Caution(OUTSIDE, name, message, change)
        for kind in (LEFT_OUT, NEVER_SAMPLED):
            for site, _, reason in flagged_seasons(rows, kind)[:1]:
                yield _unsized(
                    kind, name, f"at {site}, {finding(reason)}. See abundance.closed_weeks", stakes
                )
        for site, run_years, reason in flagged_seasons(rows, POOLED)[-1:]:
            rests = f"the forecast rests on estimates that pool unlike fish. At {site} in {run_years}"
            text = f"{rests}, {finding(reason)}. See abundance.by"
            yield _unsized(POOLED, name, _against_groups(rows["times"].dropna()) or text, stakes)


def _against_groups(times: pd.Series) -> str:
    """What the past seasons' sums of groups, as multiples of their pooled estimates, say of the forecast."""
    if times.empty:
        return ""
    usual = times.median()
    span = f" ({times.min():.2f} to {times.max():.2f})" * (len(times) > 1)
    verdict = f", so the forecast is probably too {'low' if usual > 1 else 'high'}" * int(
        abs(usual - 1) > _MUCH
    )
    return (
        "the forecast and stock-recruit pool groups that the trap catches unequally. In "
        f"{plural(len(times), 'past season')} the groups' sum was {usual:.2f} times the pooled estimate"
        f"{span}{verdict}. pooled_abundance.csv has both"
    )


def _unsized(topic: str, tributary: str, reason: str, stakes: Stakes) -> Caution:
    """Nothing measures the fish of weeks without a catch, so the doubt has no bound."""
    counted = tributary in stakes.tributaries
    message = f"{_name(tributary)}: {reason}." + " It is not in the total." * (not counted)
    return Caution(topic, tributary, message, np.nan if counted else 0.0)
