"""From a table's rows to each site's series, and from a series' strange values back to rows and words."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.series import Oddity, Series

Tables = Mapping[str, pd.DataFrame]

_BELIEVED = np.array(["1950-01-01", "2200-01-01"], dtype="datetime64[D]").astype(np.int64)
"""Other dates are errors in themselves."""


class Finding(NamedTuple):
    """A strange value. `row` is its position in its table, and `kind` says which warning it is."""

    row: int
    site: str
    date: np.datetime64
    column: str
    value: float
    usual_low: float
    usual_high: float
    message: str
    kind: str
    strangeness: float


class Site(NamedTuple):
    """One site's values of one column, and the position of each in its table."""

    name: str
    column: str
    rows: np.ndarray
    series: Series

    def only(self, at: np.ndarray, values: np.ndarray | None = None) -> "Site":
        """Some of the values, or others that stand for them."""
        series = Series(self.series.day[at], self.series.value[at] if values is None else values)
        return self._replace(rows=self.rows[at], series=series)

    def finding(self, odd: Oddity, kind: str, what: str, neighbours: str = "days") -> Finding:
        """`what` names the value. Where only its neighbours make it strange, they are what is usual."""
        when = "at the site" if kind == "release" else "at this time of year"
        reasons = [f"{_span(odd.usual)} is usual {when}"] if odd.usual else []
        if odd.near and not (reasons and odd.near[0] <= odd.value <= odd.near[1]):
            reasons.append(f"the {neighbours} around have {_span(odd.near)}")
        message = f"{what}, where {' and '.join(reasons)}" if reasons else what
        known = [span for span in (odd.usual, odd.near) if span] or [(np.nan, np.nan)]
        low, high = next((span for span in known if not span[0] <= odd.value <= span[1]), known[0])
        date = np.datetime64(int(self.series.day[odd.at]), "D")
        row = int(self.rows[odd.at])
        return Finding(
            row, self.name, date, self.column, odd.value, low, high, message, kind, odd.strangeness
        )


def day_numbers(dates: pd.Series) -> np.ndarray:
    """Days since 1970. A blank is far before any date."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def by_site(sites: pd.Series, days: np.ndarray, values: pd.Series) -> Iterator[Site]:
    """Each site's dated values."""
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    codes, names = sites.array.factorize()
    given = np.flatnonzero(
        np.isfinite(numbers) & (days >= _BELIEVED[0]) & (days < _BELIEVED[1]) & (codes >= 0)
    )
    order = given[np.argsort((codes[given].astype(np.int64) << 32) + days[given], kind="stable")]
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
        yield Site(str(names[codes[rows[0]]]), str(values.name), rows, Series(days[rows], numbers[rows]))


def trap_days(catch: pd.DataFrame, days: np.ndarray) -> np.ndarray:
    """A number for each trap's day, which rises with the date."""
    traps, names = catch["subsite"].array.factorize()
    return days.clip(*_BELIEVED) * (len(names) + 1) + traps


def starts(keys: np.ndarray) -> np.ndarray:
    """Where each run of equal keys begins."""
    return np.append(0, np.flatnonzero(np.diff(keys)) + 1)


def figure(value: float) -> str:
    """A value as it was typed, near enough to be found again."""
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _span(span: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(figure(round(end, 1 if abs(end) < 100 else 0)) for end in span))
