"""Places, dates and numbers as a reader would write them."""

from datetime import date

import pandas as pd

from srjpe.data.calendar import COMMON_RUN_YEAR, Season, date_in_run_year
from srjpe.models._scope import Scope
from srjpe.models.abundance._support import BORROWED
from srjpe.models.forecast import AVERAGE_YEAR, production

_PROGRAMME = Scope()
"""The default for a figure: spring-run fish, followed to the Delta."""
MISSING = "\N{EM DASH}"
ESTIMATORS = {
    "climatology": "Past years alone",
    "stock_recruit": "Stock-recruit alone",
    "inseason": "In-season alone",
    "integrated": "Integrated",
    "paper": "The paper's model",
}
_SPAWNERS = {
    "redd": "Redds",
    "holding": "Holding adults",
    "carcass_estimate": "Adults from the carcass survey",
    "upstream_estimate": "Adults passing upstream",
    "broodstock_tag": "Adults tagged at the hatchery",
}


def sentence(words: str) -> str:
    """With a capital first letter, and the rest unchanged."""
    return words[:1].upper() + words[1:]


def tributary_name(tributary: str) -> str:
    """In title case. Unlike `str.title`, it leaves the letter after an apostrophe alone."""
    return " ".join(map(sentence, tributary.split(" ")))


def site_name(sites: pd.DataFrame, site: str) -> str:
    """A trap's name from the sites table, or else its code."""
    names = sites.loc[sites["site"] == site, "name"].dropna()
    return str(names.iloc[0]) if len(names) else site


def spawner_name(index: str) -> str:
    """What a spawner index counts."""
    return _SPAWNERS.get(index, f"Spawners ({index})")


def _flag_kinds(flag: str) -> str:
    """A flag in a word or two: `mostly imputed`, `unreliable, borrowed trials`."""
    kinds = (part.partition(": ")[0] for part in flag.split("; "))
    return ", ".join(dict.fromkeys(f"{kind} trials" if kind == BORROWED else kind for kind in kinds))


def _where(location: str, traps: int = 2) -> str:
    """`at Delta entry`, `at the traps` or `at the trap`."""
    return "at Delta entry" if location == "delta" else "at the trap" + "s" * (traps > 1)


def scenario_name(scenario: str) -> str:
    """`run year 2026`, or `an average year`."""
    return "an average year" if scenario == AVERAGE_YEAR else f"run year {scenario}"


def as_date(text: str, season: Season | None = None) -> date:
    """An ISO date, or the `MM-DD` of an average year."""
    return date.fromisoformat(text) if len(text) > 5 else date_in_run_year(COMMON_RUN_YEAR, text, season)


def day_name(day: str | date, year: bool = False) -> str:
    """`Mar 29`, or `March 29, 2026`."""
    if pd.isna(day):
        return MISSING
    when = as_date(day) if isinstance(day, str) else day
    return f"{when:%B} {when.day}, {when.year}" if year else f"{when:%b} {when.day}"


def rounded(fish: float) -> str:
    """Three significant figures, with separators; a dash where there is no number."""
    return MISSING if pd.isna(fish) else production.rounded(fish)


def percent(share: float) -> str:
    """Two significant figures: `0.05%`, `4.6%`, `>99%`."""
    if pd.notna(share) and 0.995 <= share < 1:
        return ">99%"
    return MISSING if pd.isna(share) else f"{float(f'{100 * share:.2g}'):g}%"


def whole_percent(share: float) -> str:
    """A share of a run, which is never known to better than a point: `<1%`, `46%`, `>99%`."""
    return "<1%" if share <= 0.005 else ">99%" if share >= 0.995 else f"{share:.0%}"
