"""What a fit of abundance does not cover, in the words of `fit_abundance`'s own arguments."""

import re
from collections.abc import Collection

import pandas as pd

from srjpe.models.abundance._coverage_notes import coverage_notes
from srjpe.models.abundance._outside import COUNTS, is_much
from srjpe.models.abundance._support import NEVER_SAMPLED, OUTSIDE, finding, flagged_seasons

_ARGUMENTS = {
    r"season\.first_week=(\d+),season\.last_week=(\d+)": r"weeks=(\1, \2)",
    r"season\.first_week and season\.last_week": "the argument weeks",
    r"abundance\.closed_weeks\.[^=;]*=([\w+-]+)": r'closed_weeks="\1"',
    r"abundance\.closed_weeks": "closed_weeks",
}
_CHECKS = {OUTSIDE: "the season holds the catch", NEVER_SAMPLED: "every month was sampled in some year"}


def as_arguments(text: str) -> str:
    """A flag or a note, with arguments in place of a workspace's settings."""
    for setting, argument in _ARGUMENTS.items():
        text = re.sub(setting, argument, text)
    return text


def notes_on(site_years: pd.DataFrame, wanted: Collection[int], annual: pd.DataFrame) -> list[str]:
    """Notes on catch outside the season, and on weeks never sampled.

    They are of the `wanted` run years, unless the season misses much of the site's whole catch.
    """
    if not is_much(*site_years[COUNTS].sum()):
        site_years = site_years[site_years["run_year"].isin(wanted)]
    return [as_arguments(note) for note in coverage_notes(site_years, annual)]


def failed_checks(annual: pd.DataFrame) -> list[dict[str, object]]:
    """Rows for `sanity`, where much catch is outside the season, or months are filled from the prior."""
    return [
        {"check": check, "passed": False, "detail": f"{years}: {finding(why)}"}
        for kind, check in _CHECKS.items()
        for _, years, why in flagged_seasons(annual, kind)[-1:]
    ]
