import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import Executor, using
from srjpe.models.estimators import (
    daily_catch,
    estimate_site,
    fit_efficiency_model,
    side_by_side,
    simulate_site,
)
from srjpe.models.estimators.settings import ComparisonSettings
from srjpe.models.estimators.sites import season_tables
from srjpe.reporting import estimators as figures

SEASON = Season(first_week=1, last_week=24)
QUICK = ["pooled_petersen", "smr", "mte"]


@pytest.fixture(scope="module")
def river():
    site = simulate_site(np.random.default_rng(1), years=6).assign(site="upper", hatchery=0.0)
    site.loc[site["run_year"] == 2001, "released"] = 0
    catch = site[["site", "run_year", "week", "flow_cfs"]]
    catch = catch.assign(count=site["catch"], hours_fished=168.0, hours_assumed=False)
    return catch, site[site["released"] > 0].drop(columns=["catch", "catch_length"])


@pytest.fixture(scope="module")
def table(river):
    rivals = estimate_site("upper", *river, QUICK, season=SEASON).table
    years = pd.DataFrame({"site": "upper", "run_year": range(2001, 2007), "reason": [""] * 5 + ["too short"]})
    annual = years[:5].drop(columns="reason")
    annual = annual.assign(
        run="all", median=2e5, q025=1e5, q975=4e5, share_at_cap=[0.4, 0, 0, 0, 0], passed=True
    )
    return side_by_side.with_bt_spas_x(rivals, annual, years, SEASON)


def test_unmeasured_fish_are_shared_among_the_days_lengths_and_yearlings_left_out():
    rows = [(1, 36, 3), (1, 60, 1), (1, None, 96), (1, 150, 7), (2, None, 5), (3, None, 0)]
    catch = pd.DataFrame(rows, columns=["day", "fork_length", "count"])
    catch = catch.assign(site="a", stream="s", run="spring", adipose_clipped=False)
    catch["date"] = pd.Timestamp("2020-12-31") + pd.to_timedelta(catch["day"], unit="D")
    daily = daily_catch(catch, pd.DataFrame({"stream": ["s"], "month": 1, "day": 1, "cutoff": 100}))
    np.testing.assert_equal(
        daily[["fork_length", "catch"]].to_numpy(), [[36, 75], [60, 25], [np.nan, 5], [np.nan, 0]]
    )


def test_week_53_has_its_true_length_and_effort_is_relative_to_the_trials():
    catch = pd.DataFrame({"run_year": 2022, "week": [52, 53, 1], "count": 5.0, "hours_fished": [168, 24, 84]})
    trials = pd.DataFrame({"run_year": [2022], "week": 52, "released": 9, "recaptured": 1, "fork_length": 38})
    weeks = season_tables(catch.assign(flow_cfs=1.0, hours_assumed=False), trials, Season())[2022].dropna(
        subset="catch"
    )
    assert weeks[["week", "effort", "days"]].to_numpy().tolist() == [[52, 1, 7], [53, 1, 1], [1, 0.5, 7]]


def test_every_season_has_a_row_for_every_method_with_an_estimate_or_a_reason(table):
    assert table["method"].tolist() == ["bt_spas_x", *QUICK] * 6
    assert (table["estimate"].isna() == (table["reason"] != "")).all()
    rows = table.set_index(["run_year", "method"])
    assert rows.loc[(2001, "smr"), "reason"] == "the season has no efficiency trial"
    assert rows.loc[(2001, "bt_spas_x"), "note"] == "40% of it lies at its cap"
    assert rows.loc[(2006, "bt_spas_x"), "reason"] == "too short"
    assert rows.loc[(2002, "smr"), "ratio"] == rows.loc[(2002, "smr"), "estimate"] / 2e5


def test_the_numbers_do_not_depend_on_the_workers(river):
    tables = []
    for workers in (1, 3):
        with using(Executor(workers=workers)):
            tables.append(estimate_site("upper", *river, ["smr", "campr"], season=SEASON).table)
    assert tables[0].equals(tables[1])


def test_sites_are_checked_and_the_default_gives_way_on_another_river(river):
    assert side_by_side.chosen_sites(ComparisonSettings(), *river) == ["upper"]
    assert side_by_side.chosen_sites(ComparisonSettings(sites=" Upper"), *river) == ["upper"]
    with pytest.raises(SrjpeError, match=r"no catch at 'uper'\. Choose from upper"):
        side_by_side.chosen_sites(ComparisonSettings(sites=["uper"]), *river)


def test_failed_and_absent_methods_are_not_compared_and_the_figures_draw(river, table, tmp_path):
    table = table.assign(passed=table["passed"] & ((table["run_year"] != 2002) | (table["method"] != "smr")))
    spawners = pd.DataFrame({"site": "upper", "run_year": range(2001, 2007), "spawners": [5, 9, 2, 7, 4, 8]})
    spread, tests = side_by_side.compare_methods(table, ["smr", "mte", "tspde"], *river, spawners, SEASON)
    assert spread["cv"].isna().tolist() == [True, True, False, False, False, False]
    assert set(tests["methods"]) == {"smr mte"}
    assert set(tests.query("test == 'ancova'")["years"]) == {4}

    _, _, trials = side_by_side.efficiency_tables(river[1], ["upper"], ComparisonSettings())
    week = trials.dropna().iloc[[-3]]
    expected = fit_efficiency_model(river[1]).predict({name: week[name].to_numpy() for name in week}, 2006)
    assert week["fitted"].to_numpy() == pytest.approx(expected)
    names = {"upper": r"$\bad$"}
    for figure in (
        figures.plot_annual(table, names),
        figures.plot_ratios(table, names),
        figures.plot_against_spawners(table, spread, names),
        figures.plot_efficiency(trials, names),
    ):
        figure.savefig(tmp_path / "figure.png", dpi=20)
        assert figure.axes[0].get_title(loc="left") == r"\$\bad\$"
