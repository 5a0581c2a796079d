"""How a move between two forecasts is put in words."""

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.models.forecast._account import Dated
from srjpe.reporting import _change


def creek(trap, so_far, share, through, **more):
    known = {"trap": trap, "so_far": so_far, "share": share, "through": through and f"2026-{through}"}
    usual = {"from_spawners": None, "counted": True, "none_caught": False, "filled_in": 0.0}
    return known | usual | {"flag": "", "note": ""} | more


THEN, NOW = creek(120_000, 20_700, 0.25, "02-25"), creek(60_000, 33_300, 0.66, "03-25")


def account(*parts, old=THEN, new=NOW, by_the_trap=1, dates=("2026-03-01", "2026-03-29")):
    steps = [
        {"cause": cause, "before": before, "after": after, "names": names, "noise": 0.02}
        | {"tributary": "alder creek", "at_delta": np.log(after / before)}
        | {"at_trap": by_the_trap * np.log(after / before)}
        for cause, before, after, *names in parts
    ]
    old, new = (
        {"alder creek": side, "total": creek(side["trap"], None, None, None, delta=delta)}
        for side, delta in ((old, parts[0][1]), (new, parts[-1][2]))
    )
    noise = {"noise": 0.03, "trap_noise": {"alder creek": 0.05}}
    return {"dates": list(dates), "old": old, "new": new, "parts": steps, "unsplit": ""} | noise


def test_a_fall_is_explained_by_what_should_have_passed_and_never_by_a_rise():
    assert _change.sentence(account(("catch", 1000, 400), ("flow", 400, 550))) == (
        "Down 45% from 1,000 in the forecast as of Mar 1. The main cause is the catch (-60%), chiefly at "
        "Alder Creek, where 66% of an expected 120,000 should have passed the trap by Mar 25, and "
        "only 33,300 had. Against that: flow (+38%)."
    )
    assert "cause is flow" in _change.sentence(account(("catch", 1000, 700), ("flow", 700, 1200)))


@pytest.mark.parametrize(
    ("after", "new", "words"),
    [
        # The fish so far outgrew the usual share, and are still far short of what was expected.
        (600, creek(90_000, 60_000, 0.66, "03-25"), "and only 60,000 had."),
        (1500, creek(170_000, 110_000, 0.66, "03-25"), "and as many as 110,000 had."),
        (1200, creek(140_000, 70_000, 0.66, "03-25"), "from 20,700 to 70,000, faster than a usual run"),
        (
            1200,
            creek(140_000, 30_000, 0.66, "03-25"),
            "the forecast at the trap went from 120,000 to 140,000",
        ),
        (1200, creek(140_000, 30_000, 0.25, "02-25"), "was revised from 20,700 to 30,000."),
        (1200, creek(140_000, 15_000, 0.25, "02-25"), "chiefly at Alder Creek."),
        (1200, NOW, "chiefly at Alder Creek."),
        (600, NOW | {"none_caught": True}, "by Mar 25, and none had been caught."),
        (600, NOW | {"filled_in": 0.6, "flag": "unreliable: x"}, "33,300 had (UNRELIABLE, 60% filled in)."),
    ],
)
def test_a_reason_is_given_only_if_its_own_figures_point_the_way_that_the_total_went(after, new, words):
    assert words in _change.sentence(account(("catch", 1000, after), new=new))


@pytest.mark.parametrize(
    ("part", "by_the_trap", "words"),
    [
        (("catch", 1000, 700), 0.1, "by their size and timing, are less likely to survive"),
        (("flow", 1000, 1300), 0, "more likely to survive the journey"),
        (("flow", 1000, 700), 1, "the flows lower the estimate at the trap"),
        (("trials", 1000, 700), 1, "seems to catch more of the passing fish"),
        (("genetics", 1000, 700), 1, "fewer of the fish are taken for spring-run"),
        (("fits", 1000, 700, "pcap_fits"), 1, "new fits to past years (-30%), chiefly at Alder Creek."),
        (("settings", 1000, 700, "method"), 1, "settings (-30%): method."),
    ],
)
def test_survival_is_blamed_only_where_the_fish_at_the_trap_did_not_move(part, by_the_trap, words):
    assert words in _change.sentence(account(part, by_the_trap=by_the_trap))


def test_noise_is_called_noise():
    small = account(("catch", 1000, 1010), ("flow", 1010, 1020), new=NOW | {"trap": 123_000})
    assert _change.sentence(small).endswith("That is no real change: it is within Monte Carlo noise.")
    assert _change.table(small)["is_noise"].all() and "above all" not in "".join(_change.lines(small))
    assert _change.tributaries(small)[0].startswith("Alder Creek: 120,000 to 123,000 (within noise);")
    assert "noise" not in _change.tributaries(account(("catch", 1000, 500)))[0]
    assert "within Monte Carlo noise" in _change.sentence(account(("settings", 1000, 1040, "seed")))
    assert _change.sentence(account(("catch", 1000, 500), ("flow", 500, 1010))).endswith(
        "as flow (+102%) and the catch (-50%) have cancelled."
    )


def test_a_part_week_the_same_date_and_a_step_back_are_called_what_they_are():
    assert _change.sentence(account(("catch", 1000, 1000.1), new=THEN)) == (
        "The same as the forecast as of Mar 1. Catch counts in whole weeks, and the last one still ends on "
        "Feb 25."
    )
    assert _change.causes(account(("catch", 1000, 1000))) == [
        "the catch: no effect",
        "in all: no change from 1,000",
    ]
    again = account(
        ("spawners", 1000, 700),
        old=THEN | {"from_spawners": 9000},
        new=NOW | {"from_spawners": 5000},
        dates=["2025-11-04"] * 2,
    )
    assert "from 1,000 in the previous forecast for this date." in (said := _change.sentence(again))
    assert said.endswith("where the forecast before any catch went from 9,000 to 5,000 at the trap.")
    back = account(("catch", 500, 1000), old=NOW, new=THEN, dates=("2026-03-29", "2026-03-01"))
    assert "Mar 29, which is the later of the two" in (said := _change.sentence(back))
    assert said.endswith("whose catch after Feb 25 is left out.")


def test_a_share_is_dated_by_the_last_week_that_its_trap_sampled():
    when = {"as_of": "2026-02-01", "tributary": "mill creek"}
    jpe = pd.DataFrame([when | {"location": place, "median": 19_000} for place in ("trap", "delta")])
    so_far = pd.DataFrame([when | {"median": 32.0, "weeks": 7, "limit_mean": 4.5}])
    evidence = pd.DataFrame([when | {"share_mean": -5.544, "note": "no spawner count; no fish"}])
    new = Dated(jpe, so_far, evidence, "2026-02-01", Season()).standing()
    old = {"mill creek": creek(20_000, None, None, None, note="no spawner count")}
    assert _change.tributaries({"old": old, "new": new, "trap_noise": {}}) == [
        "Mill Creek: 20,000 to 19,000; by Dec 23 the trap had caught none; 0.39% of the run should have "
        "passed; new note (no fish)"
    ]
