"""The noise in a move, how a move is put in words, and when a forecast counts as reproduced."""

import numpy as np
import pandas as pd
import pytest

from srjpe.models.forecast._account import noise_between
from srjpe.project.run._reproducing import judge
from srjpe.reporting import _change


@pytest.mark.parametrize(("shared", "most"), [(0, 0.06), (0.95, 0.025)])
def test_noise_is_exceeded_one_time_in_twenty_whether_or_not_draws_are_shared(shared, most):
    rng, beyond = np.random.default_rng(3), []
    for _ in range(150):
        common, *own = rng.normal(size=(3, 2000)).repeat(2, axis=1)
        old, new = (np.exp(0.6 * (shared**0.5 * common + (1 - shared) ** 0.5 * side)) for side in own)
        beyond.append((abs(np.log(np.median(new) / np.median(old))), noise_between(old, new)))
    moves, noise = np.transpose(beyond)
    assert 0.01 < np.mean(moves > noise) < 0.1 and noise.mean() < most


def account(*parts, noise=0.03):
    def side(delta, so_far, share):
        creek = {"trap": 10 * delta, "delta": delta, "so_far": so_far, "share": share, "note": ""}
        return {"alder creek": creek, "total": creek | {"so_far": None}}

    steps = [
        {"cause": cause, "before": before, "after": after, "names": names}
        | {"noise": 0.02, "tributary": "alder creek"}
        for cause, before, after, *names in parts
    ]
    old, new = side(parts[0][1], 20_700, 0.25), side(parts[-1][2], 33_300, 0.66)
    return {"dates": ["2026-03-01", "2026-03-29"], "old": old, "new": new, "noise": noise} | {
        "parts": steps,
        "unsplit": "",
    }


def test_a_fall_is_explained_by_the_share_that_should_have_passed_and_never_by_a_rise():
    said = _change.sentence(account(("catch", 1000, 400), ("flow", 400, 550)))
    assert said.startswith(
        "Down 45% from 1,000 in the forecast as of Mar 1. The main cause is the catch (-60%)"
    )
    assert "33,300 have passed the trap (20,700 then), and by now 66% of the run should have" in said
    assert "cause is flow" in _change.sentence(account(("catch", 1000, 700), ("flow", 700, 1200)))


def test_noise_is_called_noise():
    small = account(("catch", 1000, 1010), ("flow", 1010, 1020))
    assert _change.sentence(small).endswith("That is within Monte Carlo noise.")
    assert _change.table(small)["is_noise"].all() and "mostly" not in "".join(_change.lines(small))
    assert "within Monte Carlo noise" in _change.sentence(account(("settings", 1000, 1040, "seed")))
    assert "have cancelled" in _change.sentence(account(("catch", 1000, 500), ("flow", 500, 1010)))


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
