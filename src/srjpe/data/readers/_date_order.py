"""Whether the few dates that show a file's order of day and month may themselves be slips."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

import pandas as pd

from srjpe.data.dates import DateOrder, UnreadableError, orders_shown, parse_date
from srjpe.data.problems import Problem, Report
from srjpe.data.values import clean

_OTHER: dict[DateOrder, DateOrder] = {"mdy": "dmy", "dmy": "mdy"}
_WORDS = {"mdy": "month first", "dmy": "day first"}
_CLOSER = 3
"""How many times closer together the other dates must lie to speak against an order."""


def outvoted(dates: Sequence[pd.Series], report: Report, table: str) -> DateOrder | None:
    """The order of most of a sheet's dates, if a few cells show the other one. Those cells are errors.

    A date such as 02/03/2024 fits both orders. But a trap's days follow each other, so a run of such dates
    speaks for the order in which they lie close together.
    """
    columns = [cells for cells in dates if cells.dtype.kind == "O"]
    texts = [[cell for cell in cells.dropna().unique() if isinstance(cell, str)] for cells in columns]
    shows = {text: orders_shown([clean(text)]) for column in texts for text in column}
    votes = {order: {_day(text, order) for text in shows if order in shows[text]} for order in _OTHER}
    for order, other in _OTHER.items():
        if not votes[order] or 2 * len(votes[order]) > len(shows):
            continue
        open_ = [[text for text in column if not shows[text]] for column in texts]
        days = {one: [_days(column, one) for column in open_] for one in _OTHER}
        against = len(votes[other])
        if _CLOSER * _distance(days[other]) < _distance(days[order]):
            against += len({day for column in days[other] for day in column})
        if against >= 2 * len(votes[order]):
            text = (
                f"the date is {_WORDS[order]}, but the others seem to be {_WORDS[other]}, so they could be "
                "day first or month first"
            )
            remedy = f"Correct this date, or give --date-order {order} if all are {_WORDS[order]}."
            for cells in columns:
                odd = cells[cells.isin([cell for cell in shows if order in shows[cell]])]
                report.add(Problem("error", "unreadable", text, remedy, table, str(cells.name)), odd)
            return other
    return None


def _day(text: str, order: DateOrder) -> int | None:
    with suppress(UnreadableError):
        return parse_date(clean(text), order, order_stated=True).toordinal()
    return None


def _days(texts: Iterable[str], order: DateOrder) -> list[int]:
    """The distinct days, as they come, of the dates that are written with day and month before the year."""
    days = (_day(text, order) for text in texts if not clean(text)[:4].isdigit())
    return [day for day in dict.fromkeys(days) if day is not None]


def _distance(columns: Iterable[list[int]]) -> int:
    """The days from each date to the next. A new season counts as no more than a month and a half."""
    return sum(min(abs(after - before), 45) for days in columns for before, after in pairwise(days))
