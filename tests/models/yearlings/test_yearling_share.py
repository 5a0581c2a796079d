"""The yearlings against the adults' model, and what the report says of it."""

import numpy as np
import pandas as pd
import pytest
from yearling_creek import SITES

from srjpe.models._yearlings.estimating import ABUNDANCE
from srjpe.models.rearing import RearingSettings
from srjpe.pipelines.srjpe._yearlings import compare_with_adults, draw_yearlings
from srjpe.reporting._yearlings import yearling_facts

NOW = pd.DataFrame({"run_year": [2015]})
YEARS = np.arange(2012, 2017)
PLACE = {"site": "alder", "tributary": "alder creek"}
FOUND = pd.DataFrame({"run_year": YEARS, "brood_year": YEARS - 2, "complete": YEARS != 2015}).assign(
    **PLACE,
    median=1e4,
    q025=2.5e3,
    q975=4e4,
    catch=500,
    catch_other_run=0,
    share_fished=0.7,
    share_imputed=0.3,
)
FOUND = FOUND.assign(flag="", passed=True, through="2015-03-04").reindex(columns=ABUNDANCE)
TRAPS = pd.DataFrame([PLACE]).assign(
    trials=20, trials_measured=9, trials_yearling_size=0, trial_length=40, genetic_samples=0, genetic_spring=0
)


def compare(assumed, young=None):
    """Only brood 2011 has its own figures: its young left in run year 2012, and its yearlings in 2013."""

    def years(year, **columns):
        every = np.arange(2010, 2017)
        values = {name: np.where(every == year, own, usual) for name, (own, usual) in columns.items()}
        return pd.DataFrame({"tributary": "alder creek", "run_year": every, **values})

    history = years(2012, at_trap=(9e4, 5e5), median=(8e3, 4e4), q10=(8e3, 2e4), q90=(8e3, 8e4))
    return compare_with_adults(
        FOUND,
        FOUND.assign(reason=""),
        TRAPS,
        years(2012, eggs=(1e6, 5e6)).assign(unusable=""),
        history if young is None else young,
        years(2013, smolt_survival=(0.2, 0.5), smolt_sd=(0, 0.3)) if young is None else young,
        years(2012, adults=(80, 300)) if young is None else young,
        NOW,
        RearingSettings(yearling_share={"alder creek": assumed}),
    )


def test_a_brood_is_held_against_its_own_eggs_young_and_adults():
    broods = compare(0.6)[0].set_index("brood_year")
    expected = {"per_egg": 0.01, "share_at_trap": 0.1, "share_at_delta": 0.2, "share_at_most": 10 / 18}
    expected |= {"share_q025": 500 / 8500, "share_q975": 0.5, "adults": 200, "return_needed": 0.012}
    expected |= {"return_needed_at_delta": 0.06, "advantage_needed": 0.06 / (80 / 8000)}
    assert broods.loc[2011, list(expected)].to_dict() == pytest.approx(expected)
    assert broods["compared"].to_dict() == {2010: True, 2011: True, 2012: True, 2013: False}


@pytest.mark.parametrize(
    ("assumed", "verdict", "listed"),
    [(0.6, "fewer than assumed", "fewer"), (0.2, "agrees", "agree"), (0.0, "more than assumed", "more")],
)
def test_the_verdict_on_a_usual_share_of_a_ninth(assumed, verdict, listed):
    creeks = compare(assumed)[1]
    assert creeks[["share_at_delta", "verdict"]].iloc[0].tolist() == [pytest.approx(1 / 9), verdict]
    assert yearling_facts(FOUND, creeks, 2015)[listed] == ["alder creek"]


def test_a_river_with_no_delta_has_its_yearlings_and_no_verdict():
    creeks = compare(0.6, pd.DataFrame())[1]
    assert creeks[["seasons", "yearlings", "verdict"]].iloc[0].tolist() == [4, 1e4, ""]
    assert not yearling_facts(FOUND, creeks, 2015)["compared"]


def test_a_report_that_looks_back_does_not_show_the_seasons_later_catch():
    creeks = compare(0.6)[1]
    assert yearling_facts(FOUND, creeks, 2015, "2015-03-04")["now"]["brood_year"] == 2013
    assert yearling_facts(FOUND, creeks, 2015, "2015-03-03")["now"] is None


def test_the_figure_stops_at_the_forecasts_year():
    (axis,) = draw_yearlings(FOUND, SITES, NOW).axes
    drawn = {line.get_label(): list(line.get_xdata()) for line in axis.lines}
    assert drawn == {"Mostly fished": [2012, 2013, 2014], "The season so far": [2015]}


def test_a_workspace_whose_last_full_run_had_no_yearlings_shows_none():
    none = pd.DataFrame()
    broods, creeks = compare_with_adults(*[none] * 7, NOW, RearingSettings())
    assert broods.empty and yearling_facts(none, creeks, 2015) is None
    assert draw_yearlings(none, SITES, NOW) == b""
