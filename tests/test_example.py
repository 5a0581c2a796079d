"""The whole product, on the simulated example."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from srjpe import Results, Workspace
from srjpe.data.conforming import conform

COLUMNS = {
    "weekly_catch": "site run_year week count hours_fished flow_cfs",
    "weekly_trials": "site run_year week released recaptured",
    "weekly_abundance": "site run_year week run median q025 q975",
    "annual_abundance": "site run_year run median q025 q975 cv share_at_cap",
    "jpe": "scenario as_of tributary location estimator median q10 q90 cv",
    "timing": "scenario tributary location week_ending median q10 q90",
    "delta_history": "run_year tributary median q10 q90 median_date trapped",
    "return_rates": "run_year tributary adults return_rate",
    "fits": "model key engine seconds max_rhat min_ess divergences passed",
    "model_comparison": "model key covariate n elpd_loo se elpd_diff se_diff selected",
}


@pytest.fixture(scope="module")
def exported(example_workspace, srjpe_command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    assert "SIMULATED" in srjpe_command(example_workspace.root, "export", folder)
    return {path.stem: pd.read_csv(path, dtype={"scenario": str}) for path in folder.glob("*.csv")}


@pytest.fixture(scope="module")
def truth(example_workspace):
    return pd.read_csv(example_workspace.example_store().root / "truth.csv")


@pytest.fixture
def copy(example_workspace, tmp_path):
    shutil.copytree(example_workspace.root, tmp_path / "copy")
    (tmp_path / "copy" / "conf" / "local" / "parameters.yml").write_text("tracking: {enabled: false}")
    return Workspace.find(tmp_path / "copy")


def change_catch(workspace, since, factor):
    store = workspace.example_store()
    catch = store.load("catch", store.latest())
    catch.loc[(catch["site"] == "alder") & (catch["date"] >= since), "count"] *= factor
    store.commit({"catch": conform("catch", catch)}, "changed", [])


def test_exports_have_their_columns_and_say_that_they_are_simulated(exported):
    for name, columns in COLUMNS.items():
        assert list(exported[name].columns[: len(columns.split())]) == columns.split()
    assert all(table["simulated"].all() for table in exported.values())
    assert not exported["jpe"].duplicated(COLUMNS["jpe"].split()[:5]).any()
    assert len(exported["jpe"]) == 2 * 4 * 5 * 2 * 4


def test_a_river_with_no_yearlings_is_shown_none(exported, example_workspace):
    assert not [name for name in exported if "yearling" in name]
    assert "#yearlings" not in Results(example_workspace.root).load("report")


def test_every_model_is_fitted_and_passes(exported):
    models = {"pcap", "abundance", "plad", "stock_recruit", "inseason", "survival", "travel_time", "srjpe"}
    assert set(exported["fits"]["model"]) >= models | {"site_pattern", "rearing"}
    assert exported["fits"]["passed"].all()
    assert exported["jpe"]["passed"].all()


def test_the_timing_fits_have_draws_for_predictive_plots(example_workspace):
    for fit in Results(example_workspace.root).load("inseason_fits").values():
        upper = np.quantile(fit.pointwise["posterior_predictive"], 0.9, axis=(0, 1))
        width = fit.observations["upper"] - fit.observations["lower"]
        assert (abs(upper - fit.observations["upper"]) < width / 4).all()


@pytest.mark.parametrize("run", ["all", "spring"])
def test_annual_estimates_find_the_truth(exported, truth, run):
    rows = (
        exported["annual_abundance"]
        .query("run == @run and site != 'example river'")
        .merge(truth, on=["site", "run_year"])
    )
    assert len(rows) == 33
    assert rows[run].between(rows["q025"], rows["q975"]).mean() >= 0.85
    assert np.abs(np.log(rows["median"] / rows[run])).median() < 0.15


def test_the_forecast_closes_in_on_the_truth(exported, truth):
    fish = truth[truth["run_year"] == 2026].set_index("tributary")["spring"]
    rows = exported["jpe"].query("scenario == '2026' and estimator == 'integrated'")
    total = rows.query("tributary == 'total' and location == 'trap'")
    assert ((total["q10"] < fish.sum()) & (fish.sum() < total["q90"])).sum() >= 3
    assert (np.diff(total["cv"]) < 0).all()
    assert total["cv"].iloc[-1] < 0.6 * total["cv"].iloc[0]  # 0.47 to 0.52, by seed and processor
    last = rows[rows["as_of"] == "2026-03-29"].set_index(["location", "tributary"])
    np.testing.assert_allclose(last.loc["trap", "median"][fish.index], fish, rtol=0.3)
    arriving = truth.loc[truth["run_year"] == 2026, "at_delta"].sum()
    assert last.loc[("delta", "total"), "q10"] < arriving < last.loc[("delta", "total"), "q90"]


def test_past_years_at_the_delta_find_the_truth_and_the_adults_bear_them_out(exported, truth):
    rows = exported["delta_history"].merge(truth, on=["tributary", "run_year"])
    assert len(rows) == 30 and rows["at_delta"].between(rows["q10"], rows["q90"]).mean() >= 0.7
    assert exported["return_rates"].groupby("tributary")["return_rate"].median().between(0.001, 0.02).all()
    assert not {"implied return", "no returns"} & set(exported["cautions"]["topic"])


def test_no_draw_has_more_fish_at_the_delta_than_at_the_trap(exported):
    draws = exported["jpe_draws"].pivot(index=["tributary", "draw"], columns="location", values="fish")
    assert (draws["delta"] <= draws["trap"]).all()


@pytest.mark.slow
def test_without_returns_it_runs_and_under_any_settings_the_adults_check_it(copy, srjpe_command):
    store = copy.example_store()
    store.commit({"returns": store.load("returns", store.latest())[:0]}, "no returns", [])
    srjpe_command(copy.root, "run")
    stand_in = Results(copy.root).load("cautions").query("topic == 'no returns'").iloc[0]
    assert stand_in["rank"] <= 3 and "an assumed 10%" in stand_in["message"]
    said = srjpe_command(copy.root, "run", "--params", "rearing.prior_fry_survival=0.001")
    assert "1. The Delta figure is too low for the adults" in said


def test_no_forecast_is_below_its_fish_so_far_and_the_draws_are_the_tables(exported):
    rows = exported["jpe"].query("scenario == '2026' and estimator == 'integrated'")
    both = rows.query("location == 'trap'").merge(exported["season_to_date"], on=["tributary", "as_of"])
    assert len(both) == 12
    for name in ("q025", "median", "q975"):
        assert (both[f"{name}_x"] >= 0.999 * both[f"{name}_y"]).all()
    last = rows[rows["as_of"] == "2026-03-29"].set_index(["tributary", "location"])["median"]
    medians = exported["jpe_draws"].groupby(["tributary", "location"])["fish"].median()
    np.testing.assert_allclose(medians[last.index], last, rtol=1e-3)


def test_the_weeks_so_far_have_the_seasons_own_fork_lengths(exported):
    lengths = exported["season_migration"].merge(exported["migration"], on=["tributary", "week"])
    differs = (lengths["fork_length_x"] - lengths["fork_length_y"]).abs() > 0.1
    assert differs[lengths["week"] <= 12].any()
    assert not differs[lengths["week"].between(13, 22)].any()


def test_shares_passed_rise_to_one_and_the_delta_comes_after_the_trap(exported):
    curves = exported["timing"].pivot(
        index="week_ending", columns=["location", "scenario", "tributary"], values="median"
    )
    assert (curves.diff().iloc[1:] > -1e-9).all(axis=None)
    np.testing.assert_allclose(curves.iloc[-1], 1)
    assert (curves["delta"].sum() < curves["trap"].sum()).all()


def test_an_update_ignores_later_catch_and_explains_earlier_catch(copy, srjpe_command):
    def forecast():
        return Results(copy.root).load("jpe").query("as_of == '2026-02-01'").reset_index(drop=True)

    before, fits = forecast(), Results(copy.root).run.datasets["abundance_fits"].version
    change_catch(copy, "2026-02-02", 5)
    assert "No full refit is due" in srjpe_command(copy.root, "update", "--as-of", "2026-02-01")
    pd.testing.assert_frame_equal(forecast(), before)
    assert Results(copy.root).run.datasets["abundance_fits"].version == fits

    change_catch(copy, "2025-01-01", 2)
    said = srjpe_command(copy.root, "update", "--as-of", "2026-02-01")
    moved = (forecast()["median"] / before["median"]).groupby(before["tributary"]).max()
    assert moved["alder creek"] > 1.5
    assert moved["birch creek"] == pytest.approx(1, abs=0.05)
    alder = next(line for line in said.splitlines() if line.startswith("- Alder Creek: "))
    assert "had passed the trap" in alder and "The main cause is the catch" in said
    assert "weekly_catch has changed before 2026" in said
    assert "weekly_catch has changed before 2026" in Results(copy.root).load("report")


@pytest.mark.slow
def test_an_update_in_a_new_season_falls_back_and_asks_for_a_refit(copy):
    from srjpe.project.run.update import update

    results, lines = update(date(2026, 12, 1), copy.root)
    assert any("a new season has begun" in line for line in lines)
    notes = results.load("evidence").query("scenario == '2027'")["note"]
    assert set(notes) == {
        "no spawner count: past abundance stands in; no catch yet; stock-recruit stands alone"
    }


@pytest.mark.slow
def test_an_update_after_an_earlier_season_says_that_it_knows_too_much(copy):
    from srjpe.project.run.update import update

    results, lines = update(date(2025, 10, 1), copy.root)
    assert "knows too much" in lines[-1]
    assert results.load("evidence").query("as_of == '2025-10-01'")["share_sd"].min() < 1e-6
    assert "knows too much" in results.load("report")


@pytest.mark.slow
def test_an_update_keeps_the_full_runs_options_and_notices_later_settings(copy, srjpe_command):
    srjpe_command(copy.root, "run", "--params", "forecast.conditions.year_type=wet")
    srjpe_command(copy.root, "run", "--pipelines", "broods")
    conf = copy.root / "conf" / "local" / "parameters.yml"
    conf.write_text(conf.read_text() + "\nassumptions: {p_min: 0.01}")
    said = srjpe_command(copy.root, "update", "--as-of", "2026-02-01")
    assert "A full refit (`srjpe run`) is due" in said and "assumptions.p_min" in said
    used = Results(copy.root).run.parameters
    assert (used["forecast"]["conditions"]["year_type"], used["assumptions"]["p_min"]) == (
        "wet",
        None,
    )


@pytest.mark.slow
def test_past_totals_count_the_tributaries_that_an_updated_forecast_counts(copy, srjpe_command):
    store = copy.example_store()
    sites = store.load("sites", store.latest())
    sites.loc[sites["site"] == "cedar", "headline"] = False
    store.commit({"sites": sites}, "cedar is shown beside the total", [])
    before = Results(copy.root).load("delta_history").query("tributary == 'total'")["median"].sum()
    srjpe_command(copy.root, "update", "--as-of", "2026-02-01")
    history = Results(copy.root).load("delta_history")
    assert not history.query("tributary == 'cedar creek'")["headline"].any()
    assert history.query("tributary == 'total'")["median"].sum() < 0.95 * before


@pytest.mark.slow
def test_updates_go_on_from_a_full_run_that_had_no_fry_survival(copy, srjpe_command):
    """As version 0.2.0 left a workspace."""
    for path in (copy.root / "data" / "runs").glob("2*.json"):
        record = json.loads(path.read_bytes())
        del record["parameters"]["rearing"]
        record["datasets"] = {
            name: one for name, one in record["datasets"].items() if ".rearing." not in one["node"]
        }
        path.write_text(json.dumps(record | {"package_version": "0.2.0"}), encoding="utf-8")
    for day in ("2026-02-01", "2026-02-02"):
        assert "srjpe 0.2.0 made the historical fits" in srjpe_command(copy.root, "update", "--as-of", day)
    assert Results(copy.root).load("migration")["fry_survival"].isna().all()


def test_an_update_needs_a_full_run(tmp_path, srjpe_command):
    root = Workspace.create(tmp_path).root
    assert "srjpe run" in srjpe_command(root, "update", "--as-of", "2026-02-01", status=1)


@pytest.mark.slow
def test_a_hindcast_does_not_see_the_catch_after_its_date(copy, srjpe_command):
    def hindcast():
        settings = "hindcast.run_years=[2022],hindcast.patchy=false"
        srjpe_command(copy.root, "run", "--pipelines", "hindcast", "--params", settings)
        table = Results(copy.root).load("hindcast_forecasts")
        return table.query("tributary == 'alder creek' and estimator == 'integrated'").set_index("as_of")

    def so_far():
        table = Results(copy.root).load("hindcast_to_date").query("tributary == 'alder creek'")
        return table["median"].tolist()[:2]

    before, counted = hindcast(), so_far()
    store = copy.example_store()
    catch = store.load("catch", store.latest())
    catch.loc[(catch["site"] == "alder") & catch["date"].between("2022-02-02", "2022-07-01"), "count"] *= 10
    store.commit({"catch": catch}, "changed", [])
    after = hindcast()
    early, forecast = ["12-28", "02-01"], ["median", "q10", "q90"]
    assert so_far() == counted
    # The other years' estimates share a run shape with this one, and so move a little.
    pd.testing.assert_frame_equal(after.loc[early, forecast], before.loc[early, forecast], rtol=0.03)
    assert after.loc["03-29", "median"] > 1.5 * before.loc["03-29", "median"]
    assert after.loc["02-01", "estimate"] > 1.5 * before.loc["02-01", "estimate"]
    srjpe_command(copy.root, "export", "out")
    assert list(pd.read_csv(copy.root / "out" / "hindcast_scores.csv"))[:5] == [
        "as_of",
        "estimator",
        "n",
        "crps",
        "coverage80",
    ]
    check = pd.read_csv(copy.root / "out" / "adult_check.csv")
    assert list(check)[:6] == ["year", "tributary", "adults", "median", "q10", "q90"] and len(check) == 21


@pytest.mark.slow
def test_scenarios_move_the_forecast_the_way_the_example_was_made(copy, srjpe_command):
    def survival_by(source):
        srjpe_command(
            copy.root, "run", "--pipelines", "scenarios", "--params", f"rearing.fry_survival={source}"
        )
        rows = Results(copy.root).load("scenarios").query("as_of == '03-29' and estimator == 'integrated'")
        total = rows[rows["tributary"] == "total"].pivot(index="case", columns="location", values="median")
        return total["delta"] / total["trap"]

    survival = survival_by("tags")  # the example's seven years of adults cannot show what flow does to fry
    weekly = Results(copy.root).load("null_migration").groupby("tributary")["survival"]
    assert (weekly.max() < 1.1 * weekly.min()).all()  # neither a week's flow nor its fish's size counts
    assert survival_by("adults").between(0.15, 0.4).all()
    assert survival["dry"] < survival["average"] < survival["wet"] < survival["high peak flow"] / 1.3
    srjpe_command(copy.root, "update", "--as-of", "2026-02-01")
    assert "scenarios" in Results(copy.root).run.outdated
