"""The weekly tables of random records, against plain loops over the rows."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from srjpe.data.schemas import conform
from srjpe.models.weekly import WEEK, count_catch, hours_fished, sum_trials

pytestmark = pytest.mark.parametrize("seed", range(4))


def week(row, day):
    number = (day.timetuple().tm_yday - 1) // 7 + 1
    return row.site, day.year + (number >= 45), number


def records(name, random, size, **columns):
    site = random.choice(["butte creek", "deer creek"], size)
    return conform(name, pd.DataFrame({"stream": site, "site": site} | columns))


def dates(random, size):
    """Across the start of a run year and a two-day week 53."""
    return pd.Timestamp("2020-10-25") + pd.to_timedelta(random.integers(0, 80 * 24, size), unit="h")


def shuffled(rows, seed):
    return rows.sample(frac=1, random_state=seed).reset_index(drop=True)


def test_counts(seed):
    random, size = np.random.default_rng(seed), 300
    catch = records(
        "catch",
        random,
        size,
        date=dates(random, size),
        count=random.integers(0, 50, size),
        run=random.choice(["spring", "fall", "unknown", None], size),
        fork_length=random.choice([35, 60, 61, 120, np.nan], size),
        adipose_clipped=random.choice([True, False, None], size),
    )
    days = pd.date_range("2020-01-01", "2020-12-31")
    cutoffs = pd.DataFrame(
        {"stream": "deer creek", "month": days.month, "day": days.day, "cutoff": 50 + days.day}
    )
    expected = Counter()
    for row in catch.itertuples():
        yearling = row.stream == "deer creek" and row.fork_length > 50 + row.date.day and row.run != "fall"
        clipped = row.stream != "butte creek" and pd.notna(row.adipose_clipped) and row.adipose_clipped
        expected[week(row, row.date)] += 0 if yearling or clipped else row.count
    weekly = count_catch(shuffled(catch, seed), conform("yearling_cutoffs", cutoffs)).set_index(WEEK)
    assert weekly["count"].to_dict() == dict(expected)
    assert weekly[["count", "set_aside"]].to_numpy().sum() == catch["count"].sum()


def test_hours(seed):
    random, size = np.random.default_rng(seed), 150
    stop, lengths = dates(random, size), random.choice([-3, 0, 7, 24, 90, 500, 501], size)
    start = stop - pd.to_timedelta(lengths, unit="h")
    traps = random.choice(["left", "right"], size)
    visits = records("trap_visits", random, size, trap_start_date=start, trap_stop_date=stop, subsite=traps)
    by_trap, expected = Counter(), Counter()
    for row, hours in zip(visits.itertuples(), lengths, strict=True):
        by_trap[week(row, row.trap_stop_date), row.subsite] += hours if 0 <= hours <= 500 else 24
    for (key, _), hours in by_trap.items():
        expected[key] += min(hours, 168)
    no_catch = records("catch", random, 0, date=[], count=[])
    weekly = hours_fished(shuffled(visits, seed), no_catch).set_index(WEEK)
    assert weekly["hours_fished"].to_dict() == dict(expected)


def test_trials(seed):
    random = np.random.default_rng(seed)
    released = random.integers(100, 500, 30)
    releases = records(
        "releases",
        random,
        30,
        release_id=range(30),
        date_released=dates(random, 30),
        number_released=released,
    )
    ids, counts = random.integers(0, 35, 80), random.integers(0, 9, 80)
    recaptures = records("recaptures", random, 80, release_id=ids, date=dates(random, 80), count=counts)
    out, back, caught = Counter(), Counter(), list(recaptures.itertuples())
    for row in releases.itertuples():
        own = [fish.count for fish in caught if (fish.site, fish.release_id) == (row.site, row.release_id)]
        out[week(row, row.date_released)] += row.number_released
        back[week(row, row.date_released)] += sum(own)
    weekly = sum_trials(shuffled(releases, seed), recaptures).set_index(WEEK)
    assert (weekly["released"].to_dict(), weekly["recaptured"].to_dict()) == (dict(out), dict(back))
