"""Functions of date and fork length from which the model's curves are built."""

import numpy as np
import pandas as pd
from scipy.special import expit

FIRST_MONTH = 9
"""A genetic season starts on September 1, ahead of the autumn's yearlings and first fry."""
FRY_LENGTH = 35.0
DAYS = (-60.0, 150.0)
LENGTHS = (30.0, 130.0)
EMERGENCE_DAYS = (-130.0, 140.0)
"""Beyond these ranges, which the genetic samples span, every curve is held at its last value."""
YEARLING_EMERGENCE = -60.0
"""A fish that seems to have emerged before this day is too long for this year's spring or fall brood."""


def season_of(dates: pd.Series) -> np.ndarray:
    """The genetic season of each date, named for the year in which it ends."""
    return np.asarray(dates.dt.year + (dates.dt.month >= FIRST_MONTH), dtype=int)


def day_of(dates: pd.Series, season: int | None = None) -> np.ndarray:
    """Days since January 1 of `season`, or else of each date's own season: negative in the autumn."""
    new_year = np.asarray((season_of(dates) if season is None else season) - 1970).astype("datetime64[Y]")
    return (dates.to_numpy().astype("datetime64[D]") - new_year).astype(float)


def emergence_day(day: np.ndarray, fork_length: np.ndarray, growth_rate: float) -> np.ndarray:
    """The day on which each fish was a fry, had it grown steadily since."""
    return np.asarray(day - np.log(fork_length / FRY_LENGTH) / growth_rate)


def shape_basis(shape: str, day: np.ndarray, fork_length: np.ndarray, growth_rate: float) -> np.ndarray:
    """The columns of one shape, `(fish, columns)`."""
    day, fork_length = np.clip(day, *DAYS), np.clip(fork_length, *LENGTHS)
    emergence = np.clip(emergence_day(day, fork_length, growth_rate), *EMERGENCE_DAYS)
    if shape == "level":
        return np.ones((len(day), 1))
    if shape == "trend":
        return np.tanh(emergence / 60)[:, None]
    if shape == "yearling":
        return expit((YEARLING_EMERGENCE - emergence) / 10)[:, None]
    if shape == "young":
        return expit((emergence - YEARLING_EMERGENCE) / 10)[:, None]
    if shape == "changeover":
        return np.exp(-0.5 * (emergence / 25) ** 2)[:, None]
    if shape == "emergence":
        return _splines(emergence, EMERGENCE_DAYS, 9)
    if shape == "date":
        return _splines(day, DAYS, 5)
    by_day = _splines(day, DAYS, 5)
    by_size = _splines(np.log(fork_length), (np.log(LENGTHS[0]), np.log(LENGTHS[1])), 4)
    return (by_day[:, :, None] * by_size[:, None, :]).reshape(len(day), by_day.shape[1] * by_size.shape[1])


def _splines(values: np.ndarray, span: tuple[float, float], intervals: int) -> np.ndarray:
    """Uniform quadratic B-splines. At most three are non-zero for any value."""
    position = (values - span[0]) / (span[1] - span[0]) * intervals
    distance = np.abs(position[:, None] - (np.arange(intervals + 2) - 0.5))
    return np.where(distance < 0.5, 0.75 - distance**2, 0.5 * np.maximum(1.5 - distance, 0) ** 2)
