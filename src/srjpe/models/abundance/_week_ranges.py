"""Runs of weeks, which may cross New Year: as a user types them, and in words."""

import re
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral
from typing import Any

from srjpe.data.calendar import _WEEKS_IN_YEAR, COMMON_RUN_YEAR, _from_to, week_end, week_start

YEAR = range(1, _WEEKS_IN_YEAR + 1)
AUTO, NONE = "auto", "none"
_RANGE = re.compile(r"(\d+)(?:-(\d+))?")
_HOW = f"Give a first and last week from 1 to 53, such as 45-11 or 48-9+30-33, or else {AUTO} or {NONE}"


def after(week: int, weeks: int) -> int:
    """The week that is so many later."""
    return (week - 1 + weeks) % len(YEAR) + 1


def stretches(weeks: Collection[int]) -> list[list[int]]:
    """These weeks as unbroken runs."""
    found = [[week] for week in sorted(set(weeks)) if after(week, -1) not in weeks]
    for run in found:
        while after(run[-1], 1) in weeks:
            run.append(after(run[-1], 1))
    return found or [list(YEAR)] * bool(weeks)


def typed(weeks: Collection[int], between: str = "-", joint: str = "+") -> str:
    """As a setting takes them: `48-9+30`."""
    return joint.join(between.join(map(str, dict.fromkeys((run[0], run[-1])))) for run in stretches(weeks))


def listed(weeks: Collection[int]) -> str:
    """As a table shows them, `48 to 9 and 30`. A spreadsheet would take `48-9` for a date."""
    return typed(weeks, " to ", " and ")


def with_dates(weeks: Collection[int]) -> str:
    """As a sentence gives them: `weeks 45 to 11 (Nov 5 to Mar 18)`."""
    ends = [
        (week_start(COMMON_RUN_YEAR, run[0]), week_end(COMMON_RUN_YEAR, run[-1])) for run in stretches(weeks)
    ]
    dates = " and ".join(f"{start:%b} {start.day} to {end:%b} {end.day}" for start, end in ends)
    return f"week{'s' * (len(weeks) > 1)} {listed(weeks)} ({dates})"


def read(given: Any) -> set[int]:
    """The weeks in text such as `45-11`, in a pair of a first and last week, or in a list of either."""
    if isinstance(given, float) and given.is_integer():  # as R passes whole numbers
        given = int(given)
    if isinstance(given, str | Integral) and not isinstance(given, bool):
        text = re.sub(r"\s*(?:-|\u2013|to)\s*", "-", str(given).lower())
        weeks = set()
        for part in filter(None, re.split(r"[\s,+]|and", text)):
            if not (ends := _RANGE.fullmatch(part)) or any(
                int(end) not in YEAR for end in ends.groups(ends[1])
            ):
                raise ValueError(f"{given!r} is not a range of weeks. {_HOW}")
            weeks.update(_from_to(*map(int, ends.groups(ends[1]))))
        return weeks
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise ValueError(f"{given!r} is not a range of weeks. {_HOW}")
    items = list(given)
    parts = [read(item) for item in items]
    if (
        len(items) == 2
        and not isinstance(given, set)
        and all(isinstance(one, Integral | float) for one in items)
    ):
        return set(_from_to(int(items[0]), int(items[1])))
    return set().union(*parts)


def as_setting(given: Any) -> str:
    """One site's closed weeks in a standard form: `auto`, `none`, or as `typed`."""
    word = AUTO if given is None else given.strip().lower() if isinstance(given, str) else ""
    return word if word in (AUTO, NONE) else typed(read(given)) or NONE
