"""The whole forecast, on the public data."""

import shutil

import pytest

from srjpe import Results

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


def test_the_forecast_has_the_papers_size_and_order(real_workspace, srjpe_command, tmp_path):
    shutil.copytree(real_workspace.root, root := tmp_path / "workspace")
    srjpe_command(root, "run")
    check_the_forecast(Results(root))
    assert Results(root).path("report").stat().st_size < 15e6
