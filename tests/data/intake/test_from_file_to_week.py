"""What the weekly tables and the spawner index make of files that need careful reading."""

import pytest

from srjpe.models.stock_recruit.spawners import spawner_table
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.data_engineering import nodes


def weekly_tables(store):
    tables, settings = store.tables, WeeklySettings()
    flow = nodes.average_flow(tables["environment"], tables["site_lookup"], tables["daily_flow"])
    daily = (tables[name] for name in ("catch", "trap_visits", "yearling_cutoffs"))
    catch, _, ends = nodes.sum_catch(*daily, flow, settings)
    trials = nodes.sum_trials(tables["releases"], tables["recaptures"], flow, settings, record_ends=ends)
    return catch.query("run_year == 2024").set_index("week"), trials.set_index("week")


def test_releases_whose_recaptures_nobody_counted_are_no_trials(cases, store, problems):
    named = problems(store.add(cases / "blank-recaptures"), "uncounted_release")
    assert [found.values for found in named] == [("ubc T2", "ubc T3"), ("ubc T7",)]
    trials = weekly_tables(store)[1][["released", "recaptured"]]
    assert trials.T.to_dict("list") == {2: [500, 25], 4: [120, 0], 5: [300, 14], 6: [150, 0]}


def test_daily_flow_gives_its_weeks_their_means(cases, store):
    store.add(cases / "daily-flow" / "base", cases / "daily-flow" / "usgs_rdb.txt")
    assert weekly_tables(store)[0].loc[[1, 2, 3], "flow_cfs"].tolist() == [90, 130, 400]


def test_a_missing_value_code_is_a_gap_in_flow(cases, store):
    store.add(cases / "flow-sentinel" / "first")
    assert weekly_tables(store)[0].loc[[1, 2, 3], "flow_cfs"].fillna(0).tolist() == [250, 300, 0]


def test_labels_once_corrected_as_suggested(cases, store, write):
    corrections = {"discharge": "flow", "avg": "mean", "sprng": "spring", "spring run": "chinook salmon"}
    for path in (cases / "unknown-labels" / "first").iterdir():
        text = path.read_text(encoding="utf-8").replace("redds", "redd")
        for slip, label in corrections.items():
            text = text.replace(slip, label)
        folder = write(path.name, text).parent
    assert store.add(folder).report.problems == []
    weeks = weekly_tables(store)[0].loc[[1, 2, 3]]
    assert (weeks["flow_cfs"].tolist(), weeks["count"].tolist()) == ([250, 300, 350], [10, 10, 50])


def test_a_week_of_estimates_is_unsampled(cases, store):
    store.add(cases / "usfws-catch")
    counts = weekly_tables(store)[0].query("site == 'lcc'").loc[[2, 3, 4], "count"]
    assert counts.tolist() == pytest.approx([75, float("nan"), 9], nan_ok=True)


def test_only_the_spawners_listed_as_excluded_are_unusable(cases, store):
    store.add(cases / "exclude-flag")
    spawners = spawner_table(*(store.tables[name] for name in ("adults", "excluded_adult_years", "sites")))
    assert sorted(spawners.loc[spawners["unusable"] == "", "spawners"]) == [222, 333, 444, 555]
