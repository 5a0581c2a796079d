"""What is said against a season's estimate, by the fit itself and by the steps after it."""

import re

import pandas as pd

from srjpe.models.abundance._support import merged, part_of

_SEASON = ["site", "run_year"]
_THRESHOLD = re.compile(r"\s*\d+\s*% of weeks sampled\s*", re.IGNORECASE)


def listed_seasons(excluded: pd.DataFrame) -> pd.Series:
    """By `site` and `run_year`: why a season's spring-run estimate is listed, in words."""
    scope = excluded.reindex(columns=["apply_to"])["apply_to"].astype("string").fillna("all")
    applies = excluded[scope.str.contains(r"\ball\b|spring")]
    return applies.groupby(_SEASON)["exclusion_type"].first().astype(object).map(_in_words)


def of_any_run(excluded: pd.DataFrame) -> pd.DataFrame:
    """The exclusions of a river with one run: each applies, whichever run it names."""
    return excluded.assign(apply_to="all runs")


def exclusion_flags(excluded: pd.DataFrame) -> pd.Series:
    """`listed_seasons`, each as the part of a flag."""
    return "excluded: " + listed_seasons(excluded).astype(str)


def _in_words(label: object) -> str:
    """The programme labels a season with the threshold that it missed, which reads like a fact about it."""
    if not isinstance(label, str):
        return "no reason given"
    return f'it missed the programme\'s rule of "{label.strip()}"' if _THRESHOLD.fullmatch(label) else label


def impossible_broods(broods: pd.DataFrame) -> pd.DataFrame:
    """The rows of `broods` that had more juveniles than eggs."""
    return broods[broods["left_out"].str.startswith("impossible")]


def season_flags(
    every_run: pd.DataFrame, spring: pd.DataFrame, excluded: pd.DataFrame, broods: pd.DataFrame
) -> pd.DataFrame:
    """All that is said against each season's estimate of each `run`, as one `flag`. Most have none.

    It is the estimate's own flag, and whether the season is listed for exclusion, has absurdly few or many
    spring-run fish, or has more juveniles than eggs.
    """
    later = (
        exclusion_flags(excluded if len(spring) else of_any_run(excluded)).to_dict(),
        spring.set_index(_SEASON)["flag"].map(lambda flag: part_of(flag, "absurd")).to_dict(),
        impossible_broods(broods).set_index(_SEASON)["left_out"].to_dict(),
    )
    table = pd.concat([every_run, spring], ignore_index=True)[[*_SEASON, "run", "flag"]]
    flags = [
        merged([own, *(said.get((site, year), "") for said in later)])
        for site, year, _, own in table.itertuples(index=False)
    ]
    return table.assign(flag=flags).astype({"flag": "str"})


def with_flags(annual: pd.DataFrame, flags: pd.DataFrame | None) -> pd.DataFrame:
    """Annual estimates with their `season_flags`. Results that lack that table keep their own flags."""
    if flags is None or annual.empty:
        return annual
    keys = [*_SEASON, "run"]
    whole = annual[keys].join(flags.set_index(keys)["flag"], on=keys)["flag"]
    return annual.assign(flag=whole.fillna(annual.get("flag", "")))
