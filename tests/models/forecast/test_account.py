"""The noise in a move, and when a forecast counts as reproduced."""

import numpy as np
import pandas as pd
import pytest

from srjpe.models.forecast._account import noise_between
from srjpe.project.run._reproducing import judge


@pytest.mark.parametrize(("shared", "most"), [(0, 0.06), (0.95, 0.025)])
def test_noise_is_exceeded_one_time_in_twenty_whether_or_not_draws_are_shared(shared, most):
    rng, beyond = np.random.default_rng(3), []
    for _ in range(150):
        common, *own = rng.normal(size=(3, 2000)).repeat(2, axis=1)
        old, new = (np.exp(0.6 * (shared**0.5 * common + (1 - shared) ** 0.5 * side)) for side in own)
        beyond.append((abs(np.log(np.median(new) / np.median(old))), noise_between(old, new)))
    moves, noise = np.transpose(beyond)
    assert 0.01 < np.mean(moves > noise) < 0.1 and noise.mean() < most


def jpe(median, creek=1.0):
    rows = [(name, place) for name in ("total", "alder") for place in ("trap", "delta")]
    table = pd.DataFrame(rows, columns=["tributary", "location"])
    fish = np.where(table["tributary"] == "total", median, 1000 * creek)
    labels = {"scenario": "2026", "as_of": "2026-02-01", "estimator": "integrated"}
    return table.assign(**labels, median=fish, q10=fish / 2, q90=fish * 2)


@pytest.mark.parametrize(
    ("again", "differences", "agrees"),
    [
        (jpe(1000), [], True),
        (jpe(1001), [], False),
        (jpe(1020), ["numpy 9"], True),
        (jpe(1150), ["numpy 9"], False),
        (jpe(1000, creek=np.nan), ["numpy 9"], False),
        (jpe(1000).iloc[:2], ["numpy 9"], False),
        (jpe(1000).assign(q90=3000), ["numpy 9"], False),
    ],
)
def test_only_other_software_excuses_a_difference_and_only_within_noise(again, differences, agrees):
    found = judge(jpe(1000), again, differences)
    assert found.agrees == agrees and ("NOT reproduced" in "".join(found.lines)) != agrees
