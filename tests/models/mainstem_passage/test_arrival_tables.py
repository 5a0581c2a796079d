import io
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml

from srjpe.data.calendar import Season, week_start
from srjpe.inference.sampler import Sampler
from srjpe.models import mainstem_passage, plad
from srjpe.models.mainstem_passage import ArrivalSettings, TrapData
from srjpe.models.mainstem_passage.seasons import doubtful_seasons
from srjpe.project.config import DEFAULTS
from srjpe.reporting.mainstem import plot_beside_forecast, plot_mainstem_arrival, totals_at_delta

SEASON, AS_OF = Season(), date(2006, 2, 1)
SITES = pd.DataFrame(
    [
        ("alder", "Alder", "alder creek", False, "ALD", 1, "main", 90.0),
        ("birch", "Birch", "birch creek", False, "BIR", 1, "main", 20.0),
        ("cedar", "Cedar", "cedar creek", False, "CED", 1, "side", 50.0),
        ("dam", "At the dam", "river", True, "LOW", None, "main", 40.0),
        ("low", "Lower $ trap", "river", True, "LOW", None, "main", None),
    ],
    columns=[
        *("site", "name", "tributary", "mainstem"),
        *("genetics_location", "forecast_order", "route", "distance_km"),
    ],
)
JPE = pd.DataFrame(
    {"scenario": "2006", "as_of": "2006-02-01", "tributary": ["total", "all"], "location": "delta"}
    | {"estimator": "integrated", "median": [100.0, 300], "q10": 50.0, "q90": 900.0, "headline": True}
)


@pytest.fixture(scope="module")
def genetics():
    rng = np.random.default_rng(1)
    return plad.simulate_genetics(plad.simulate_fish(["LOW"], [2005], rng), 200, rng)


@pytest.fixture(scope="module")
def data(genetics):
    """Seven seasons, 2001 to 2007, at the trap `low`."""
    made = mainstem_passage.simulate_seasons(7, np.random.default_rng(2))
    weeks = pd.MultiIndex.from_product(
        [["low"], made.years, SEASON.weeks], names=["site", "run_year", "week"]
    )
    weeks = weeks.to_frame(index=False)
    days = pd.to_datetime([week_start(*pair) for pair in zip(weeks["run_year"], weeks["week"], strict=True)])
    annual = pd.DataFrame({"site": "low", "run_year": made.years, "median": made.fish.sum(axis=1)})
    settings = plad.PladSettings(
        spring=plad.Structure(shared=("level", "trend")),
        winter=plad.Structure(),
        heterozygote=plad.Structure(),
    )
    return TrapData(
        weeks.assign(median=made.fish.ravel(), share_median=0.3),
        annual.assign(q025=annual["median"] / 2, q975=annual["median"] * 2, passed=True, flag=""),
        weeks.assign(count=made.count.ravel(), hours_fished=np.tile(24.0 * made.days, 7)),
        weeks.assign(flow_cfs=np.exp(made.log_flow.ravel())),
        weeks.assign(date=days, fork_length=40.0, count=3.0),
        pd.DataFrame(columns=["site", "run_year", "apply_to"]),
        *(SITES, plad.fit_plad(genetics, SITES, settings, Sampler()), SEASON, settings),
        ArrivalSettings(draws=500),
        seed=1,
    )


def scrambled(data, chosen):
    """The data with other catches, flows, lengths and estimates in the `chosen` weeks."""
    factor = np.where(chosen, np.random.default_rng(3).uniform(0.5, 3, len(chosen)), 1)
    columns = {"catch": "count", "flow": "flow_cfs", "lengths": "fork_length", "weekly_spring": "median"}
    tables = {name: getattr(data, name) for name in columns}
    return replace(data, **{n: t.assign(**{columns[n]: t[columns[n]] * factor}) for n, t in tables.items()})


def test_the_parameters_file_holds_the_defaults():
    written = yaml.safe_load((DEFAULTS / "base" / "parameters_timing.yml").read_text(encoding="utf-8"))
    assert written["arrival"] == ArrivalSettings().model_dump()


def test_nothing_after_the_forecast_date_is_used(data):
    """February 1 falls in the week that starts on January 29."""
    summary, weeks = mainstem_passage.arrival_tables(data, 2006, AS_OF)
    assert summary.loc[0, ["years", "flow_through", "catch_through"]].tolist() == [5, *["2006-01-28"] * 2]
    later, earlier = (
        mainstem_passage.arrival_tables(scrambled(data, data.lengths["date"] >= day), 2006, AS_OF)[1]
        for day in ("2006-01-29", "2006-01-22")
    )
    pd.testing.assert_frame_equal(later, weeks)
    assert not earlier.equals(weeks)


def test_the_summary_agrees_with_the_weeks(data):
    summary, weeks = mainstem_passage.arrival_tables(data, 2006, date(2006, 1, 28))
    assert summary["passed_median"].item() == pytest.approx(
        weeks.query("not ahead")["passed_median"].iloc[-1]
    )
    half = pd.Timestamp(weeks.query("passed_median >= 0.5")["week_ending"].min())
    assert 0 <= (half - pd.Timestamp(summary["half_median"].item())).days < 7
    plot_mainstem_arrival(weeks, summary).savefig(io.BytesIO())


@pytest.mark.parametrize(("as_of", "passed"), [(date(2005, 11, 4), 0), (date(2006, 8, 1), 1)])
def test_dates_outside_the_season(data, as_of, passed):
    summary, _ = mainstem_passage.arrival_tables(data, 2006, as_of)
    assert summary[["passed_q10", "passed_q90"]].iloc[0].tolist() == pytest.approx([passed] * 2)


def test_a_trap_that_did_not_run_is_forecast_from_flow_and_says_so(data):
    summary, _ = mainstem_passage.arrival_tables(
        replace(data, catch=data.catch.query("run_year != 2006")), 2006, AS_OF
    )
    assert summary["note"].item() == "No catch of this season is used."
    assert 0 < summary["passed_median"].item() < 1


def test_a_trap_with_too_few_seasons_keeps_its_row(data):
    summary, weeks = mainstem_passage.arrival_tables(data, 2003, date(2003, 2, 1))
    assert "needs 3 well-sampled past seasons, and has 2" in summary["note"].item()
    assert plot_mainstem_arrival(weeks, summary) is None


def test_doubtful_seasons_are_left_out_with_their_reasons(data):
    year, week = data.catch["run_year"], data.catch["week"]
    catch = data.catch.assign(count=data.catch["count"].mask(year.isin([2001, 2007]) & week.between(11, 22)))
    annual = data.annual_spring.assign(flag=["", "mostly imputed", *[""] * 5])
    excluded = pd.DataFrame({"site": "low", "run_year": [2003, 2004], "apply_to": ["all runs", "fall"]})
    assert doubtful_seasons(annual, catch, excluded, SEASON, data.settings).tolist() == [
        *("only 19 of 31 weeks were sampled", "mostly imputed", "listed in excluded_trap_years"),
        *("", "", "", "the season has not ended"),
    ]
    changed = replace(data, annual_spring=annual, catch=catch, excluded=excluded)
    assert changed.seasons("low").years.tolist() == [2004, 2005, 2006]


def test_a_held_out_season_does_not_see_its_own_estimate(data):
    held_out = mainstem_passage.held_out_seasons(data, ["02-01"])
    own = data.weekly_spring["run_year"] == 2004
    moved = replace(
        data, weekly_spring=data.weekly_spring.assign(median=data.weekly_spring["median"].mask(own, 1))
    )
    before, after = (
        t.query("run_year == 2004") for t in (held_out, mainstem_passage.held_out_seasons(moved, ["02-01"]))
    )
    pd.testing.assert_frame_equal(before[["median", "q10", "q90"]], after[["median", "q10", "q90"]])
    assert set(after["observed"]) == {"2004-02-15"} != set(before["observed"])  # midway through week 7

    scores = mainstem_passage.score_table(held_out).set_index(["as_of", "estimator"])
    seasons = data.seasons("low")
    halves = mainstem_passage.half_day(seasons.fish, seasons.days)
    usual = np.mean([abs(np.median(np.delete(halves, row)) - half) for row, half in enumerate(halves)])
    assert scores.loc[("end", "climatology"), "mean_error_days"] == pytest.approx(usual, abs=0.3)
    assert scores.loc[("end", "forecast")].equals(scores.loc[("end", "flow_only")])


def test_the_estimates_stand_beside_those_of_the_creeks_above(data, genetics):
    annual = pd.concat([data.annual_spring.tail(2), data.annual_spring.tail(2).assign(site="dam")])
    annual = annual.assign(median=600.0).reset_index(drop=True)
    creeks = pd.DataFrame(
        {"tributary": ["alder creek", "birch creek", "cedar creek"] * 2, "run_year": [2006] * 3 + [2007] * 3}
        | {"median": [100.0, 200, 999] * 2, "left_out": ["", "", "", "", "excluded", ""]}
    )
    table = mainstem_passage.abundance_beside_forecast(
        annual, annual["flag"], creeks, totals_at_delta(JPE), SITES
    )
    assert table["site"].tolist() == ["dam", "dam", "low", "low"]
    assert table["creeks_median"].tolist() == [100, 100, 300, 100]
    assert table["creeks_missing"].tolist() == ["", "", "", "birch creek"]
    np.testing.assert_array_equal(table["ratio"], [6, 6, 2, np.nan])
    np.testing.assert_array_equal(table["forecast_all"], [300, np.nan] * 2)
    lineage = mainstem_passage.lineage_table(genetics.assign(tributary="ButteSp"), SITES, data.plad_settings)
    plot_beside_forecast(table, lineage, JPE).savefig(io.BytesIO())


def test_lineages_by_hand():
    rows = [
        ("LOW24_1", "SPRING", "ButteSp"),
        ("LOW24_2", "SPRING", "Feather River Lineage Spring"),
        ("LOW24_3", "SPRING", None),
        ("LOW24_4", "FALL", "ButteSp"),
        ("LOW25_1", "SPRING", "San Joaquin"),
        ("ALD24_1", "SPRING", "MillDeerSp"),
    ]
    genetics = pd.DataFrame(rows, columns=["sample_id", "final_run_designation", "tributary"])
    genetics = genetics.assign(datetime_collected="2024-02-01", fork_length_mm=40)
    table = mainstem_passage.lineage_table(genetics, SITES, plad.PladSettings())
    assert set(table["name"]) == {"Lower $ trap"}
    counts = table.set_index("run_year")[["spring_fish", "assigned", "butte_mill_deer", "feather", "other"]]
    assert counts.T.to_dict("list") == {
        "2024": [3, 2, 1, 1, 0],
        "2025": [1, 1, 0, 0, 1],
        "all": [4, 3, 1, 1, 1],
    }
    unassigned = mainstem_passage.lineage_table(
        genetics.drop(columns="tributary"), SITES, plad.PladSettings()
    )
    assert unassigned["assigned"].sum() == 0


def test_a_river_with_no_mainstem_trap_gives_empty_tables(data, genetics):
    creeks = replace(data, sites=SITES[~SITES["mainstem"]])
    summary, weeks = mainstem_passage.arrival_tables(creeks, 2006, AS_OF)
    years = pd.DataFrame({"tributary": ["alder creek"], "run_year": 2006, "median": 1.0, "left_out": ""})
    annual = data.annual_spring
    beside = mainstem_passage.abundance_beside_forecast(annual, annual["flag"], years, JPE, creeks.sites)
    lineage = mainstem_passage.lineage_table(genetics, creeks.sites, data.plad_settings)
    scores = mainstem_passage.score_table(mainstem_passage.held_out_seasons(creeks, ["02-01"]))
    for table in (summary, weeks, beside, lineage, scores):
        assert pd.read_parquet(io.BytesIO(table.to_parquet())).shape == (0, len(table.columns))
    assert plot_mainstem_arrival(weeks, summary) is None
    assert plot_beside_forecast(beside, lineage, JPE) is None
