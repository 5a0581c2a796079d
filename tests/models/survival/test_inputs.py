import numpy as np
import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.models.survival.design import build_design
from srjpe.models.survival.detections import days_since_release
from srjpe.models.survival.routes import describe_routes, unheard_notes
from srjpe.models.survival.tagged import tagged_fish


@pytest.fixture
def tables(river):
    return river[0].copy(), river[1].copy()


@pytest.mark.parametrize(
    ("table", "column", "value", "need"),
    [
        (0, "ch", "110", "1 and then 4 digits"),
        (0, "FishID", "Example_sacramento_01-0001", "one row for each fish"),
        (0, "dist_buttesac", np.nan, "a number above 0"),
        (0, "fish_length", 0, "a number above 0"),
        (0, "WY3", 3, r"0 \(dry\)"),
        (1, "FishID", "Example_sacramento_01-0001", "an id not in tagged_sacramento"),
        (1, "trib_ind", 0, r"1 \(Butte\)"),
    ],
)
def test_a_bad_cell_is_named(tables, table, column, value, need):
    tables[table].loc[6, column] = value
    name = ("tagged_sacramento", "tagged_tributaries")[table]
    with pytest.raises(SrjpeError, match=f"{name}, row 7, column {column}: .* need {need}"):
        tagged_fish(*tables, None, (), "study")


def test_no_tagged_fish_is_an_error(tables):
    with pytest.raises(SrjpeError, match="Import the tagged fish"):
        tagged_fish(tables[0][:0], tables[1][:0], None, (), "study")


def test_year_types_and_flows_in_cfs_are_needed_only_where_used(tables):
    tables[0][["WY3", "Maxflowsac"]] = np.nan
    facts = describe_routes(tagged_fish(*tables, None, ("flow",), "study")[0])
    assert (facts["sacramento"]["flow_scale"], facts["sacramento"]["year_types"]) == (None, {})
    assert facts["butte"]["flow_scale"] == pytest.approx([1000, 500])
    with pytest.raises(SrjpeError, match="column WY3: found a blank"):
        tagged_fish(*tables, None, ("water_year_type",), "study")


def test_the_tributary_code_overrules_the_label_and_says_so(tables):
    tables[1].loc[:9, "release_trib"] = "Feather"
    tables[1].loc[:2, "trib_ind"] = None
    fish, notes = tagged_fish(tables[0][:0], tables[1], None, (), "study")
    assert fish["route"][:10].tolist() == ["feather"] * 3 + ["butte"] * 7
    assert notes[0].startswith("7 tagged fish")


def test_a_route_with_no_fish_heard_in_the_delta_is_noted(tables):
    fish, _ = tagged_fish(*tables, None, (), "study")
    heard = np.outer(fish["route"] != "butte", [1, 1, 1, 0])
    (note,) = unheard_notes(fish, heard)
    assert "680 tagged fish on the butte route" in note


def test_monthly_groups_split_a_study_by_the_flows_it_met(tables):
    tables[0].loc[:9, "Maxflow.z"] += 1
    for grouping, groups in (("study", 1), ("month", 2)):
        design = build_design(tagged_fish(*tables, None, (), grouping)[0], (), {})
        assert len(design.studies) == 24
        assert len(design.studies["Example_sacramento_01"]) == groups


def test_year_types_have_a_slope_each_and_the_tributary_reach_its_own(tables):
    fish, _ = tagged_fish(*tables, None, ("water_year_type",), "study")
    design = build_design(fish, ("water_year_type",), {})
    row = design.rows.query("route == 'butte' and wet == 1").index[0]
    names = np.array(design.reaches + design.slopes)
    assert [set(names[terms == 1]) for terms in design.terms[row, 2:]] == [
        {"Butte Creek to Sacramento", "tributary wet year"},
        {"below Sacramento", "wet year"},
    ]


def test_a_users_covariate_joins_by_stream_and_year(tables):
    rows = [(None, year, "heat", year - 2000) for year in range(2018, 2024)] + [
        ("butte creek", 2019, "heat", 5)
    ]
    own = pd.DataFrame(rows, columns=["stream", "year", "name", "value"])
    fish, _ = tagged_fish(*tables, own, ("heat",), "study")
    special = (fish["route"] == "butte") & (fish["year"] == 2019)
    assert np.array_equal(fish["column heat"], np.where(special, 5, fish["year"] - 2000))
    with pytest.raises(SrjpeError, match=r"heat for 3 streams and years .*butte creek 2018"):
        tagged_fish(*tables, own[1:], ("heat",), "study")


def test_every_unusable_detection_is_counted(tables):
    fish, _ = tagged_fish(*tables, None, (), "study")
    upper, unreleased, butte = fish["fish"].iloc[[0, 1, 680]]
    rows = [
        (upper, "Releasepoint", 10),
        (upper, "Sacramento", 16),
        (upper, "Sacramento", 14),
        (upper, "WoodsonBridge", 9),
        (upper, "ButteBridge", 10),
        (upper, "Endpoint", None),
        (upper, "Golden Gate", 20),
        (unreleased, "Sacramento", 14),
        (butte, "Releasepoint", 10),
        (butte, "WoodsonBridge", 12),
        ("stranger", "Sacramento", 12),
    ]
    detections = pd.DataFrame(rows, columns=["FishID", "GEN", "day"])
    detections["min_time"] = pd.Timestamp("2020-04-01") + pd.to_timedelta(detections["day"], unit="D")
    days, notes = days_since_release(fish, detections)
    assert days[0, 2] == np.nansum(days) == 4
    assert [note.split(": ")[-1][0] for note in notes] == list("1111112")
    assert "at or before the release" in notes[-1]
