"""The forecast season takes a past season's steps, and the forecast is drawn once."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srjpe import Results
from srjpe.data.calendar import Season
from srjpe.data.files import _as_csv
from srjpe.errors import SrjpeError
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.method import Method
from srjpe.models.plad import PladSettings
from srjpe.models.survival import SurvivalSettings
from srjpe.models.weekly import WeeklySettings
from srjpe.pipeline_registry import register_pipelines
from srjpe.pipelines import _full_names, _released, pipeline_of
from srjpe.project._csv import stored_as_csv
from srjpe.project.export import export_tables

SEED = Sampler().seed


@pytest.fixture(scope="module")
def load(example_workspace):
    results = Results(example_workspace.root)
    return lambda *names: results.load(names[0]) if len(names) == 1 else [results.load(n) for n in names]


@pytest.fixture(scope="module")
def maker():
    return {name: node for node in register_pipelines()["__default__"].nodes for name in node.outputs}


def test_the_manuals_road_is_the_graphs(maker):
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    rows = [
        re.findall(r"`([\w ]+)`", line.split("|", 3)[3])
        for line in page.splitlines()
        if re.match(r"\| \d", line)
    ]
    assert (rows[0][1], rows[-1][1]) == ("catch", "jpe")
    made = {"catch"}
    for step, *results in rows[1:]:
        assert {maker[name].name.rpartition(".")[2] for name in results} == {step}
        assert made & set(maker[results[0]].inputs)
        made = set(maker[results[0]].outputs)
    assert len(page.split("\n")) < 35 and len(re.findall(r"[A-Za-z]{2,}\b(?![_./])", page)) < 500


def test_the_forecast_years_fits_are_made_beside_those_of_past_years(maker):
    for name, past in (("pcap_before_season", "pcap_fits"), ("site_patterns", "abundance_fits")):
        assert maker[name].name.split(".")[0] == maker[past].name.split(".")[0]


def test_the_forecasts_tables_read_its_draws_and_cannot_draw_again(maker):
    for name in ("jpe", "jpe_draws", "timing", "total_timing", "median_dates"):
        assert maker[name].inputs == ["forecast_draws"]


def test_the_stored_draws_give_the_tables(load):
    jpe, draws = load("jpe", "forecast_draws")
    fit = draws["2026 as of 2026-03-29"].posterior.sel(estimator="integrated", tributary="alder creek")
    rows = jpe.query("as_of == '2026-03-29' and estimator == 'integrated' and tributary == 'alder creek'")
    for row in rows.itertuples():
        fish = fit[row.location].values.astype(float)
        assert (row.q10, row.median, row.q90) == pytest.approx(np.quantile(fish, [0.1, 0.5, 0.9]), rel=1e-9)
        np.testing.assert_allclose(fit[f"weekly_{row.location}"].sum("week_ending"), fish, rtol=0.003)


def test_fish_so_far_without_their_draws_are_refused(load):
    evidence, journeys, so_far = load("evidence", "migration_draws", "season_fits")
    lacking = {name: fit for name, fit in so_far.items() if name != "alder 2026 as of 2026-03-29"}
    assert len(lacking) == len(so_far) - 1
    with pytest.raises(SrjpeError, match="alder creek by 2026-03-29"):
        forecast.production_draws(evidence, journeys, lacking, SEED)


def test_a_date_that_is_listed_twice_is_forecast_once():
    assert forecast.ForecastSettings(dates=("02-01", "03-29", "03-29")).dates == ("02-01", "03-29")


def test_each_date_has_the_weekly_tables_rows_as_far_as_that_date(load):
    key = ["site", "run_year", "week"]
    catch = load("season_catch").query("as_of == '2026-02-01'").merge(load("weekly_catch"), on=key)
    ended = (catch["week"] >= 45) | (catch["week"] <= 4)
    assert catch.loc[~ended, "count_x"].isna().all() and catch.loc[~ended, "count_y"].sum() > 0
    pd.testing.assert_series_equal(
        catch.loc[ended, "count_x"], catch.loc[ended, "count_y"], check_names=False
    )
    trials = load("season_trials").query("as_of == '2026-03-01'").drop(columns="as_of")
    whole = load("weekly_trials").merge(trials[key])
    assert len(trials) and not trials["week"].between(9, 44).any()
    pd.testing.assert_frame_equal(trials.reset_index(drop=True), whole)


def test_the_released_node_functions_give_what_the_steps_give(load):
    tables = "weekly_catch measured_lengths releases recaptures weekly_flow cap_overrides sites record_ends"
    stated, season = forecast.ForecastSettings(), Season()
    to_date, _ = _released.estimate_season_to_date(
        *load(*tables.split(), "pcap_fits", "pcap_before_season", "plad_fits"),
        *(season, Method(), WeeklySettings(), AbundanceSettings(), PladSettings(), stated, SEED),
        *load("site_patterns", "genetics"),
    )
    pd.testing.assert_frame_equal(to_date, load("season_to_date"))
    fits = load("stock_recruit_fits", "null_stock_recruit_fits", "inseason_fits")
    past = load("past_years", "past_weeks", "spawners", "covariates", "weekly_flow")
    evidence = _released.gather_evidence(
        *fits, *past, to_date, load("sites"), season, stated, SEED, SurvivalSettings()
    )
    pd.testing.assert_frame_equal(evidence, load("evidence"))
    one = to_date.query("tributary == 'alder creek'")
    of_one = _released.gather_evidence(*fits, *past, one, load("sites"), season, stated, SEED)
    wanted = evidence.query("scenario == 'average_year' or tributary == 'alder creek'")
    pd.testing.assert_frame_equal(of_one, wanted.reset_index(drop=True))
    journeys, so_far, paper = load("migration_draws", "season_fits", "srjpe_fits")
    jpe, _ = _released.forecast_production(evidence, journeys, Sampler(), so_far)
    pd.testing.assert_frame_equal(jpe, load("jpe"), rtol=0.02)  # the stored fits' draws are rounded
    pd.testing.assert_frame_equal(_released.keep_draws(evidence, journeys, so_far, SEED), load("jpe_draws"))
    weeks, doubts, _ = _released.weigh_doubts(journeys, jpe, evidence, so_far, SEED)
    pd.testing.assert_frame_equal(weeks, load("season_migration"))
    pd.testing.assert_frame_equal(doubts, load("delta_uncertainty"), rtol=0.01)
    timing = _released.forecast_arrival(evidence, paper, journeys, to_date, season, SEED, so_far)[0]
    pd.testing.assert_frame_equal(timing.reset_index(drop=True), load("timing"), atol=0.003)


@pytest.mark.parametrize(
    ("released", "results"),
    [
        ("season.estimate_season_to_date", "season_to_date season_fits"),
        ("srjpe.season.estimate_season_to_date", "season_to_date season_fits"),
        ("srjpe.forecast_production", "jpe srjpe_fits"),
        ("srjpe.gather_evidence", "evidence"),
        ("plad.spring_run.learn_site_patterns", "site_patterns"),
        ("srjpe.inseason.fit_run_timing", "inseason_fits"),
        ("timing.arrival.count_lineages", "mainstem_lineage"),
        ("timing.forecast_arrival", "timing"),
    ],
)
def test_a_released_nodes_name_stands_for_all_the_steps_that_do_its_work(released, results):
    pipelines = register_pipelines()
    steps = pipelines["__default__"].only_nodes(*_full_names(released))
    assert set(results.split()) <= steps.all_outputs()
    assert steps.all_outputs() <= pipelines[pipeline_of(released)].all_outputs()


def test_exported_files_hold_the_exported_tables(example_workspace):
    results = Results(example_workspace.root)
    tables = export_tables(results, ["annual_spring"])
    files = dict(stored_as_csv(results, ["annual_spring"]))
    assert len(files) > 20 and set(tables["annual_abundance.csv"]["up_to_date"]) == {True, False}
    assert [file for file, text in files.items() if text != _as_csv(tables[file])] == []
