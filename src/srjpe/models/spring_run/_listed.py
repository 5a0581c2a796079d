"""The seasons that the table excluded_trap_years sets aside."""

import re

import pandas as pd

_THRESHOLD = re.compile(r"\s*\d+\s*% of weeks sampled\s*", re.IGNORECASE)


def listed_seasons(excluded: pd.DataFrame) -> pd.Series:
    """By `site` and `run_year`: why a season's spring-run estimate is listed, in words."""
    scope = excluded.reindex(columns=["apply_to"])["apply_to"].astype("string").fillna("all")
    applies = excluded[scope.str.contains(r"\ball\b|spring")]
    return applies.groupby(["site", "run_year"])["exclusion_type"].first().astype(object).map(_in_words)


def _in_words(label: object) -> str:
    """The programme labels a season with the threshold that it missed, which reads like a fact about it."""
    if not isinstance(label, str):
        return "no reason given"
    return f'it missed the programme\'s rule of "{label.strip()}"' if _THRESHOLD.fullmatch(label) else label
