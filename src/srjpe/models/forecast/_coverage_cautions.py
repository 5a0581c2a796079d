"""Cautions on the part of a run that the traps' seasons do not cover."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.models.abundance._outside import COUNTS, share_of
from srjpe.models.abundance._support import LEFT_OUT, NEVER_SAMPLED, OUTSIDE, POOLED, finding, flagged_seasons
from srjpe.models.forecast._caution import Caution, _name
from srjpe.models.forecast.stakes import Stakes


def not_covered(to_date: pd.DataFrame, years: pd.DataFrame, stakes: Stakes) -> Iterator[Caution]:
    """For each tributary: much catch outside the season, weeks that no year sampled, and pooled groups.

    They are read from the flags of the season so far, and of the past `years` that the forecast learns from.
    """
    columns = ["tributary", "site", "run_year", "flag", *COUNTS]
    past = years[years["left_out"] == ""].reindex(columns=columns)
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
            yield _unsized(POOLED, name, f"{rests}, {finding(reason)}. See abundance.by", stakes)


def _unsized(topic: str, tributary: str, reason: str, stakes: Stakes) -> Caution:
    """Nothing measures the fish of weeks without a catch, so the doubt has no bound."""
    counted = tributary in stakes.tributaries
    message = f"{_name(tributary)}: {reason}." + " It is not in the total." * (not counted)
    return Caution(topic, tributary, message, np.nan if counted else 0.0)
