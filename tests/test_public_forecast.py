"""The whole forecast, on the public data."""

import re
import shutil

import pandas as pd
import pytest

from srjpe import Results
from srjpe.inference.sampler import Sampler
from srjpe.models.rearing import RearingSettings, check_adults, score_adults
from srjpe.project.export import export
from srjpe.project.run.summary import summary

pytestmark = pytest.mark.real_data


def check_the_forecast(results):
    assert results.fit_table()["passed"].all()
    assert len(results.load("annual_abundance")) == (results.load("site_years")["reason"] == "").sum() == 271
    jpe = results.load("jpe")
    assert set(jpe["scenario"]) == {"average_year", "2026"}
    assert jpe["median"].gt(0).all()
    assert set(jpe.loc[~jpe["headline"], "tributary"]) == {"feather river", "yuba river", "all"}
    total = jpe.query("scenario == 'average_year' and tributary == 'total' and estimator == 'integrated'")
    trap, delta = (total[total["location"] == location] for location in ("trap", "delta"))
    assert 1.4e6 < trap["median"].iloc[-1] < 5.6e6
    assert 0.04 < delta["median"].iloc[-1] / trap["median"].iloc[-1] < 0.35
    assert trap["cv"].is_monotonic_decreasing
    assert "juveniles are too many for its spawners' 95,000 eggs" in summary(results)
    assert re.search(r'class="beyond-the-eggs">.*Clear Creek', results.load("report"))
    dates = results.load("median_dates").query("scenario == 'average_year' and location == 'trap'")
    half = dates.groupby("tributary")["median"].first()
    assert (
        half["clear creek"]
        < half["battle creek"]
        < half["butte creek"]
        < min(half["mill creek"], half["deer creek"])
    )
    feather = results.load("tributary_years").query("tributary == 'feather river' and left_out == ''")
    assert feather["run_year"].is_unique
    assert set(feather["site"]) == {"eye riffle", "steep riffle", "gateway riffle"}


def check_it_against_the_adults(results):
    rates = results.load("return_rates").query("tributary != 'yuba river'")
    usual = rates.groupby("tributary")["return_rate"].median()
    assert len(usual) == 5 and usual.between(0.001, 0.05).all()
    assert (rates["return_rate"] > 1).sum() <= 3
    assert "implied return" not in set(results.load("cautions")["topic"])
    past = results.load("delta_history")
    assert (past["median"] < past["at_trap"]).all()
    assert past.query("tributary == 'total'")["run_year"].tolist() == list(range(1996, 2026))
    inputs = results.load("rearing_broods"), results.load("returning_adults")
    scores = score_adults({"": check_adults(*inputs, RearingSettings(), Sampler())}).iloc[0]
    assert scores["rmse_ratio"] <= 0.85 and 0.7 <= scores["coverage80"] <= 0.9


def check_the_broods(results):
    clear = results.load("broods").query("tributary == 'clear creek'").set_index("run_year")
    assert clear.loc[2023, "left_out"].startswith("impossible")
    assert clear.loc[2022, "left_out"] == "" and "2,252" in clear.loc[2022, "spawners_note"]
    shared = results.load("weekly_catch").query("summed_with != ''")
    assert set(shared["site"]) == {"deer creek", "mill creek"}
    twice = shared["count_recorded"].sum() - shared["count"].sum()
    assert twice == pytest.approx(shared["count_duplicated"].sum(), rel=0.01)


def check_the_yearlings(results):
    found, creeks = results.load("yearling_abundance"), results.load("yearling_creeks").set_index("site")
    assert set(found["site"]) == {"ubc", "ucc", "mill creek", "deer creek", "okie dam"}
    assert found["passed"].all() and (found["q025"] >= found["catch"]).all()
    assert (found["brood_year"] == found["run_year"] - 2).all()
    assert set(found.loc[~found["complete"], "run_year"]) == {2026}
    # Each creek's records have about 1,200 in that season, and they are the same fish.
    shared = found.query("run_year == 2001 and site in ('mill creek', 'deer creek')")
    assert 1200 < shared["catch"].sum() < 1400
    assert results.load("yearling_broods")["per_egg"].max() < 0.3
    assert creeks.loc[found["site"].unique(), ["trials", "trials_yearling_size"]].sum().tolist() == [580, 1]
    many, few = creeks.loc[["mill creek", "deer creek"]], creeks.loc[["ubc", "ucc", "okie dam"]]
    assert many["share_at_trap"].between(0.03, 0.3).all() and (few["share_at_trap"] < 0.005).all()
    assert "At Deer and Mill creeks the traps do not agree" in results.load("report")
    assert set(many["verdict"]) == {"fewer than assumed"} and set(few["verdict"]) == {"agrees"}


@pytest.mark.all_cores
def test_the_forecast_has_the_papers_size_and_order(real_workspace, srjpe_command, tmp_path):
    shutil.copytree(real_workspace.root, root := tmp_path / "workspace")
    srjpe_command(root, "run")
    check_the_forecast(Results(root))
    check_the_broods(Results(root))
    check_it_against_the_adults(Results(root))
    check_the_yearlings(Results(root))
    export(Results(root), root / "out")
    assert all((root / "out" / page).stat().st_size < 15e6 for page in ("report.html", "explorer.html"))
    for file in ("annual_abundance.csv", "weekly_abundance.csv"):
        assert list(pd.read_csv(root / "out" / file, usecols=["run"])["run"].unique()) == ["all", "spring"]
