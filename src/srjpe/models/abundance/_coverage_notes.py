"""Sentences on what the estimates do not cover: catch outside the season, and weeks never sampled."""

from itertools import groupby
from operator import itemgetter

import pandas as pd

from srjpe.models.abundance._outside import COUNTS, MUCH, is_much, remedy, share_of
from srjpe.models.abundance._support import (
    CAUGHT_WHEN_CLOSED,
    LEFT_OUT,
    NEVER_SAMPLED,
    _in_words,
    flagged_seasons,
)


def _much_outside(site_years: pd.DataFrame) -> pd.Series:
    """For each row, whether much of its catch lies outside the season.

    A run year with no estimate is held against its site's average, or a few stray days would count.
    """
    caught, outside = site_years[COUNTS].sum(axis=1), site_years[COUNTS[1]]
    usual = caught.groupby(site_years["site"]).transform("mean").where(site_years["reason"] != "", 0)
    return (outside > 0) & (outside >= MUCH * caught.clip(lower=usual))


def outside_notes(site_years: pd.DataFrame) -> list[str]:
    """A sentence for each site with much catch outside the season, and one that counts all such catch."""
    if not set(COUNTS) <= set(site_years) or not (outside := site_years[COUNTS[1]].sum()):
        return []
    lost = (
        f"were caught outside the season, weeks {site_years['season_weeks'].iloc[0]}, and are in no estimate"
    )
    notes, named = [], 0.0
    for site, much in site_years[_much_outside(site_years)].groupby("site"):
        own = site_years[site_years["site"] == site]
        rows = own if is_much(*own[COUNTS].sum()) else much
        named += rows[COUNTS[1]].sum()
        years, weeks = _in_words(rows["run_year"].tolist()), rows["weeks_with_catch"].iloc[0].split(" to ")
        notes.append(f"At {site} ({years}), {share_of(*rows[COUNTS].sum())} {lost}. {remedy(*weeks)}.")
    if named < outside:
        notes.append(
            f"In all, {share_of(*site_years[COUNTS].sum())} {lost}. "
            "The season is set by season.first_week and season.last_week."
        )
    return notes


def unsampled_notes(annual: pd.DataFrame) -> list[str]:
    """A sentence for each site's weeks that no year sampled, and for any catch in closed weeks."""
    notes = [
        f"At {site} ({years}), {why}."
        for kind in (LEFT_OUT, NEVER_SAMPLED)
        for site, years, why in flagged_seasons(annual, kind)
    ]
    for site, seasons in groupby(flagged_seasons(annual, CAUGHT_WHEN_CLOSED), key=itemgetter(0)):
        (_, years, why), *others = seasons
        notes.append(
            f"At {site} ({years}), {why}." + " The flags of other years say the same." * bool(others)
        )
    return notes


def coverage_notes(site_years: pd.DataFrame, annual: pd.DataFrame) -> list[str]:
    """Both kinds of sentence, from site_years.csv and annual_abundance.csv. Older tables give none."""
    return [*outside_notes(site_years), *unsampled_notes(annual)]
