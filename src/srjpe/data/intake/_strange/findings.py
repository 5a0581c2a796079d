"""Strange values as a table, and in words."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from srjpe.data.intake._strange.series import Series, day_numbers

Tables = Mapping[str, pd.DataFrame]
Found = Iterator[pd.DataFrame]

COLUMNS = {
    "table": "str",
    "site": "str",
    "date": "datetime64[us]",
    "column": "str",
    "value": "float64",
    "usual_low": "float64",
    "usual_high": "float64",
    "message": "str",
}
FOR_WARNINGS = {"kind": "str", "strangeness": "float64"}


def series_by_site(
    sites: pd.Series, dates: pd.Series, values: pd.Series
) -> Iterator[tuple[str, np.ndarray, Series]]:
    """Each site, the positions of its dated values, and their series, in order of date."""
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    codes, names = sites.array.factorize()
    given, days = np.isfinite(numbers) & dates.notna().to_numpy(), day_numbers(dates)
    for code, site in enumerate(names):
        at = np.flatnonzero(given & (codes == code))
        if len(at):
            at = at[np.argsort(days[at], kind="stable")]
            yield str(site), at, Series(days[at], numbers[at])


def in_words(found: pd.DataFrame, what: str | list[str], unit: str, around: str = "days") -> pd.DataFrame:
    """Adds each value's `message`. Where only its neighbours make it strange, they are what is usual.

    `what` has {} for the value.
    """
    messages = []
    whats = [what] * len(found) if isinstance(what, str) else what
    for text, row in zip(whats, found.to_dict("records"), strict=True):
        parts = []
        if not np.isnan(row["usual_low"]):
            when = "at the site" if around == "releases" else "at this time of year"
            parts.append(f"{_span(row['usual_low'], row['usual_high'])} is usual {when}")
        if not np.isnan(row["near_low"]):
            parts.append(f"the {around} around have {_span(row['near_low'], row['near_high'])}")
        where = f", where {' and '.join(parts)}" if parts else ""
        messages.append(text.format(f"{figure(row['value'])} {unit}".strip()) + where)
    seasonal = (found["value"] < found["usual_low"]) | (found["value"] > found["usual_high"])
    seasonal |= found["near_low"].isna()
    return found.assign(
        message=messages,
        usual_low=found["usual_low"].where(seasonal, found["near_low"]),
        usual_high=found["usual_high"].where(seasonal, found["near_high"]),
    )


def placed(
    found: pd.DataFrame, rows: pd.DataFrame, at: np.ndarray, series: Series, **labels: str
) -> pd.DataFrame:
    """Gives what was found in a series its date and its row's index. The series is from the rows `at`."""
    positions = found.index.to_numpy(dtype=np.int64)
    dates = series.day[positions].astype("datetime64[D]")
    return found.assign(date=dates, **labels).set_axis(rows.index[at[positions]])


def figure(value: float) -> str:
    """A number as a person would write it."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys((figure(low), figure(high))))
