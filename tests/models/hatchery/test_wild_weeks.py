import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from srjpe.data.conforming import empty_table
from srjpe.errors import SrjpeError
from srjpe.models._hatchery.weeks import stated_in
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.data_engineering.nodes import sum_catch

NO_FLOW = pd.DataFrame({"site": ["upper"], "run_year": [2024], "week": [1], "flow_cfs": [100.0]})


def catch_table():
    """Each week, 100 wild fish of 40 mm. In week 3, also 800 hatchery fish of 80 mm, with 200 clipped."""
    rows = [(7 * week, 100, 40, False) for week in range(5)] + [(14, 600, 80, False), (14, 200, 80, True)]
    days = pd.DataFrame(rows, columns=["day", "count", "fork_length", "adipose_clipped"])
    days = days.merge(pd.DataFrame({"site": ["upper", "lower"]}), how="cross")
    days = days.merge(pd.DataFrame({"year": ["2024-01-01", "2025-01-01"]}), how="cross")
    days["date"] = pd.to_datetime(days["year"]) + pd.to_timedelta(
        days["day"] + (days["site"] == "lower"), "D"
    )
    empty = empty_table("catch")
    return days.assign(stream="alder creek").reindex(columns=empty.columns).astype(empty.dtypes)


def summed(catch=None, **settings):
    tables = empty_table("trap_visits"), empty_table("yearling_cutoffs"), NO_FLOW
    return sum_catch(catch_table() if catch is None else catch, *tables, WeeklySettings(**settings))[:2]


def test_a_stream_s_share_leaves_the_wild_catch_and_a_site_s_own_takes_its_place():
    weekly, _ = summed(share_clipped={"Alder Creek": 0.25, "lower": {2025: {"share": 0.5}}})
    third = weekly[weekly["week"] == 3].set_index(["site", "run_year"])
    assert third["count"]["upper"].tolist() == pytest.approx([100, 100], abs=10)
    assert third["count"]["lower"].tolist() == pytest.approx([700, 500], rel=0.02)
    assert third.loc[("upper", 2024), ["clipped", "unclipped"]].tolist() == [200, 700]
    assert (weekly["count"][weekly["week"] != 3].dropna() == 100).all()


def test_unclipped_hatchery_fish_leave_the_lengths_from_which_run_is_judged():
    _, lengths = summed(share_clipped={"upper": 0.25})
    fish = lengths[lengths["run_year"] == 2024].groupby(["site", "fork_length"])["count"].sum()
    assert fish["upper", 40] == fish["lower", 40] == 500
    assert fish["lower", 80] == 600
    assert fish.get(("upper", 80), 0) < 10


def test_with_no_share_nothing_changes():
    weekly, _ = summed()
    assert "wild" not in weekly
    assert weekly["count"].sum() == 4 * 1100


def test_a_part_of_the_catch_does_not_take_on_the_doubt_about_the_whole():
    weekly = summed(share_clipped={"upper": 0.25})[0].query("site == 'upper' and run_year == 2024")
    assert stated_in(weekly).share == 0.25
    assert stated_in(weekly.assign(count=np.floor(weekly["count"] / 2))) is None


def test_a_share_that_cannot_be_applied_is_refused():
    with pytest.raises(SrjpeError, match=r"names alder, .* Choose from alder creek, lower, upper"):
        summed(share_clipped={"alder": 0.25})
    with pytest.raises(SrjpeError, match="Take it out of one"):
        summed(share_clipped={"upper": 0.25}, keep_clipped_in=["alder creek"])
    with pytest.raises(SrjpeError, match="does not say which fish were clipped"):
        summed(catch_table().assign(adipose_clipped=pd.NA), share_clipped={"upper": 0.25})
    for wrong, remedy in (
        (0.25, "name the site"),
        ({"a": 25}, "such as 0.25"),
        ({"a": {"x": 1}}, "not a run year"),
    ):
        with pytest.raises(ValidationError, match=remedy):
            WeeklySettings(share_clipped=wrong)
