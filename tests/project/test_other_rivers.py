"""Made-up rivers with one run and no tags, from their sheets to a forecast at the trap."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import srjpe
from srjpe.errors import SrjpeError
from srjpe.pipeline_registry import register_pipelines

pytestmark = pytest.mark.slow

LAST_YEAR, EFFICIENCY = 2026, 0.03
SEASONS = {
    "fall": ("season: {first_week: 1, last_week: 26}", "{year}-01-01", "{year}-06-30", 70),
    "winter": ("season: {first_week: 27, last_week: 13}", "{before}-07-02", "{year}-03-31", 90),
}
"""The setting, the first and last day of trapping, and the days from the first to the run's usual peak."""
SACRAMENTO = re.compile(r"delta|sacramento|knights|butte|feather|spring", re.IGNORECASE)


def sheets(run, years):
    """A creek's tables, and the true fish in each season."""
    rng, (_, first, last, peak) = np.random.default_rng(1), SEASONS[run]
    catch, trials, adults, truth = [], [], [], {}
    for year in range(LAST_YEAR - years + 1, LAST_YEAR + 1):
        days = pd.date_range(*(end.format(year=year, before=year - 1) for end in (first, last)))
        spawners = int(rng.lognormal(6.5, 0.6))
        truth[year] = spawners * 400 * np.exp(-spawners / 4000 + rng.normal(0, 0.4))
        passing = np.exp(-0.5 * ((np.arange(len(days)) - peak - rng.normal(0, 8)) / 25) ** 2)
        count = rng.poisson(truth[year] * passing / passing.sum() * EFFICIENCY)
        catch.append(pd.DataFrame({"date": days, "site": "stony", "count": count, "run": run}))
        trials += list(days[21:140:28])
        adults.append((year - 1, "stony creek", spawners, "carcass_estimate"))
    ids = pd.DataFrame({"release_id": [f"{day:S%y%m%d}" for day in trials], "site": "stony"})
    recaptured = rng.binomial(2000, EFFICIENCY, len(ids))
    tables = {
        "catch": pd.concat(catch),
        "releases": ids.assign(date_released=trials, number_released=2000),
        "recaptures": ids.assign(date=pd.Series(trials) + pd.Timedelta(days=1), count=recaptured),
        "adults": pd.DataFrame(adults, columns=["year", "stream", "count", "data_type"]),
        "sites": pd.DataFrame({"site": ["stony"], "tributary": "stony creek"}),
    }
    return tables, pd.Series(truth)


@pytest.fixture(scope="session")
def imported(srjpe_command):
    def fill(root, run, tables):
        (folder := root / "sheets").mkdir()
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        with (root / "conf" / "base" / "parameters.yml").open("a", encoding="utf-8") as file:
            file.write(f"\n{SEASONS[run][0]}\n")
        return srjpe_command(root, "import", folder)

    return fill


@pytest.fixture(scope="session")
def fall_river(make_once, imported, srjpe_command):
    """Three seasons, with no flow, no lengths and the least of sites tables."""

    def prepare(root):
        imported(root, "fall", sheets("fall", 3)[0])
        (root / "said.txt").write_text(srjpe_command(root, "run"), encoding="utf-8")

    return make_once("fall river", prepare).root


def latest_total(results):
    jpe = results.load("jpe").query(
        "scenario == '2026' and estimator == 'integrated' and tributary == 'total'"
    )
    return jpe.sort_values("as_of").iloc[-1]


def test_a_fall_run_is_forecast_at_its_trap(fall_river):
    results, true = srjpe.Results(fall_river), sheets("fall", 3)[1][LAST_YEAR]
    total = latest_total(results)
    assert total["median"] == pytest.approx(true, rel=0.1)
    assert total["q025"] < true < total["q975"]
    assert {*results.load("jpe")["location"], *results.load("timing")["location"]} == {"trap"}
    assert results.load("timing")["week_ending"].max() == "2026-07-01"
    assert results.load("annual_spring").empty
    assert set(results.load("season_weeks")["run"]) == {"all"}


def test_it_is_told_what_is_assumed_and_what_more_would_give(fall_river):
    said = (
        (fall_river / "said.txt")
        .read_text(encoding="utf-8")
        .partition("Fall-run juveniles in run year 2026")[2]
    )
    assert said.count("All fish are taken as one run") == 1
    assert not SACRAMENTO.findall(said)
    cautions = " ".join(srjpe.Results(fall_river).load("cautions")["message"])
    for words in ("daily_flow", "fewer than 7 usable past seasons", "adults counted in 2025"):
        assert words in cautions


def test_it_is_updated_issued_and_reproduced_with_no_sacramento_name(fall_river, srjpe_command, tmp_path):
    root = shutil.copytree(fall_river, tmp_path / "river")
    said = srjpe_command(root, "update", "--as-of", "2026-06-01")
    assert "No full refit is due" in said
    change = srjpe.Results(root).load("forecast_change")
    assert len(change) > 1, "the move is split among its causes"
    said += (issued := srjpe_command(root, "issue", "june"))
    assert "at the traps." in issued
    said += (reproduced := srjpe_command(root, "reproduce", "june"))
    assert "Reproduced: all" in reproduced
    srjpe_command(root, "export", "out")
    for file in (root / "out").glob("*.csv"):
        said += " ".join(pd.read_csv(file, dtype=str).stack().dropna().unique())
    assert not SACRAMENTO.findall(re.sub(r"\s*[\d.]+ s .*|adapt_delta", "", said))


def test_a_july_to_march_run_is_estimated_forecast_and_hindcast(make_once, imported):
    tables, truth = sheets("winter", 5)
    root = make_once("winter river", lambda root: imported(root, "winter", tables)).root
    hindcast = {"min_other_years": 3, "patchy": False}
    results = srjpe.run(root, ["srjpe", "hindcast"], {"hindcast": hindcast})
    annual = results.load("annual_abundance").set_index("run_year")
    assert list(annual.index) == list(truth.index)
    assert (annual["median"] / truth).between(0.9, 1.1).all()
    total = latest_total(results)
    assert total["as_of"] == "2026-01-07"
    assert total["q025"] < truth[LAST_YEAR] < total["q975"]
    past = results.load("hindcast_forecasts").query("estimator == 'integrated' and tributary == 'total'")
    assert list(past["as_of"].unique()) == ["09-09", "10-28", "12-02", "01-07"]
    assert past["run_year"].map(truth).between(past["q10"], past["q90"]).mean() >= 0.7


def test_an_update_keeps_what_past_years_results_read():
    """Were it to make one of their inputs again, new catch would set the hindcast and its figures aside."""
    assert "scope" in register_pipelines()["update"].inputs()


def test_a_first_season_with_no_sites_table_has_abundance_and_no_forecast(make_once, imported, capsys):
    tables, truth = sheets("fall", 1)
    del tables["sites"]
    root = make_once("new river", lambda root: imported(root, "fall", tables)).root
    results = srjpe.run(root)
    assert results.load("sites")[["site", "tributary"]].to_numpy().tolist() == [["stony", "stony creek"]]
    assert results.load("annual_abundance")["median"].item() == pytest.approx(truth.item(), rel=0.15)
    assert results.load("jpe")["median"].isna().all()
    assert "There is no forecast of run year 2026" in capsys.readouterr().out
    assert "total" not in " ".join(results.load("cautions")["message"])
    assert "Stony" in results.load("report")
    with pytest.raises(SrjpeError, match="no usable spring or fall sample"):
        srjpe.run(root, ["plad"], {"river": {"one_run": False}})
