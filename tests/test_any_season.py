"""A season that runs across November 5, where run years usually turn."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srjpe
from srjpe.data.calendar import Season
from srjpe.data.conforming import conform, empty_table
from srjpe.data.problems import Report
from srjpe.inference.sampler import Sampler
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap, weekly_logit
from srjpe.models.pcap.fitting import stan_data
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.data_engineering import nodes
from srjpe.project import intake
from srjpe.project.intake.checks import _check_caps
from srjpe.project.run.session import run
from srjpe.project.workspace import Workspace

SPRING, AUTUMN, LATER = Season(first_week=10, last_week=27), Season(first_week=35, last_week=52), 25


def records(weeks_later):
    """Two years of one trap, whose efficiency rises through the season."""
    rng = np.random.default_rng(24)
    starts = [pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=9 + weeks_later) for year in (2022, 2023)]
    days = pd.DatetimeIndex([start + pd.Timedelta(days=n) for start in starts for n in range(18 * 7)])
    place = {"stream": "alder creek", "site": "alder"}
    tried, efficiency = days[2::14], np.tile(np.linspace(0.03, 0.3, 9), 2)
    ids = [f"T{n}" for n in range(len(tried))]
    fished = days[rng.random(len(days)) < 0.9]
    tables = {
        "catch": {"date": fished, "count": rng.poisson(20, len(fished)), "fork_length": 40.0},
        "trap_visits": {"trap_start_date": fished - pd.Timedelta(days=1), "trap_stop_date": fished},
        "releases": {"date_released": tried, "release_id": ids, "number_released": 500},
        "recaptures": {"date": tried, "release_id": ids, "count": rng.binomial(500, efficiency)},
    }
    tables = {name: conform(name, pd.DataFrame(columns | place)) for name, columns in tables.items()}
    flows = pd.DataFrame({"date": days, "site": "alder", "flow_cfs": rng.lognormal(5, 0.3, len(days))})
    return tables | {"daily_flow": conform("daily_flow", flows)}


def weekly_tables(tables, season):
    gauges = empty_table("environment"), empty_table("site_lookup")
    flow = nodes.average_flow(*gauges, tables["daily_flow"], season)
    given = {"flow": flow, "settings": WeeklySettings(), "season": season}
    given["conditions"] = nodes.average_conditions(tables["trap_visits"], *gauges, season)
    catch, lengths, _ = nodes.sum_catch(
        tables["catch"], tables["trap_visits"], empty_table("yearling_cutoffs"), **given
    )
    trials = nodes.sum_trials(tables["releases"], tables["recaptures"], **given)
    return catch[catch["week"].isin(season.weeks)].reset_index(drop=True), lengths, trials


@pytest.fixture(scope="module")
def in_spring_and_autumn():
    return weekly_tables(records(0), SPRING), weekly_tables(records(LATER), AUTUMN)


def test_the_same_records_half_a_year_later_give_the_same_weekly_tables(in_spring_and_autumn):
    for spring, autumn in zip(*in_spring_and_autumn, strict=True):
        assert set(autumn["run_year"]) == {2022, 2023}
        same = spring.columns.drop("date", errors="ignore")
        pd.testing.assert_frame_equal(autumn.assign(week=autumn["week"] - LATER)[same], spring[same])


def test_efficiency_drifts_across_november_as_it_does_at_any_other_time(in_spring_and_autumn):
    sites, fits, kept, draws = pd.DataFrame({"site": ["alder"], "mainstem": False}), [], [], []
    for catch, _, trials in in_spring_and_autumn:
        fits += fit_pcap(trials, sites, PcapSettings(), Method(), Sampler(seed=1)).values()
        kept.append(stan_data(trials, np.ones((1, len(trials))), [], Method())["drift_kept"])
        weeks, tried = (table[table["run_year"] == 2023] for table in (catch, trials))
        fit = replace(fits[-1], posterior=fits[0].posterior)  # rounding sends two chains apart
        draws.append(weekly_logit(fit, "alder", 2023, weeks, tried, draws=200, seed=1))
    np.testing.assert_allclose(kept[1], kept[0])
    np.testing.assert_allclose(draws[1], draws[0], atol=1e-6)


@pytest.fixture(scope="module")
def autumn_run():
    """70,000 fish from August 6 to January 27, of which the trap catches a tenth."""
    days = pd.date_range("2023-08-06", "2024-01-27")
    passing = np.exp(-0.5 * ((days - pd.Timestamp("2023-11-01")).days / 28) ** 2).to_numpy()
    catch = pd.DataFrame({"date": days, "site": "alder", "count": np.round(7000 * passing / passing.sum())})
    trials = pd.DataFrame({"date": days[10::14], "site": "alder", "released": 1000, "recaptured": 100})
    return catch, trials


def is_the_autumn_run(annual):
    (row,) = annual.itertuples()
    assert row.run_year == 2024 and not row.flag
    assert row.median == pytest.approx(70_000, rel=0.03)
    assert 60_000 < row.q025 < 70_000 < row.q975 < 80_000


def test_a_run_across_november_is_one_season_in_python(autumn_run):
    is_the_autumn_run(srjpe.fit_abundance(*autumn_run, weeks=(32, 4)).annual)
    assert srjpe.fit_capture_probability(autumn_run[1], weeks=(32, 4)).fit.labels("site_year") == [
        "alder 2024"
    ]


def test_and_in_a_workspace(autumn_run, tmp_path):
    catch, trials = autumn_run
    trials = trials.assign(release_id=[f"T{n}" for n in range(len(trials))])
    files = {
        "sites": pd.DataFrame({"site": ["alder"], "tributary": "alder creek"}),
        "catch": catch,
        "releases": trials.drop(columns="recaptured").set_axis(
            ["date_released", "site", "number_released", "release_id"], axis=1
        ),
        "recaptures": trials.drop(columns="released").rename(columns={"recaptured": "count"}),
    }
    for name, table in files.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    workspace = Workspace.create(tmp_path / "river")
    settings = "season: {first_week: 32, last_week: 4}\ntracking: {enabled: false}\n"
    (workspace.root / "conf" / "base" / "parameters.yml").write_text(settings, encoding="utf-8")
    imported = intake.import_files(workspace, [tmp_path / f"{name}.csv" for name in files])
    assert set(imported.changes.weeks["run_year"]) == {2024}
    is_the_autumn_run(run(workspace.root, ["abundance"]).load("annual_abundance"))


def test_an_import_names_the_lowest_trial_by_the_seasons_run_year():
    after, report = records(LATER), Report()
    after["recaptures"].loc[8, "count"] = 1  # in December 2022
    before = after | {"releases": after["releases"].drop(8)}
    _check_caps(before, after, report, WeeklySettings(), AUTUMN)
    assert "1 of 500 in week 51 of run year 2022" in report.problems[0].text


ARGUMENTS_WITH_A_SEASON = {"run_year_of": 2, "run_year_on": 2, "run_year_weeks": 1, "run_year_of_week": 3}
ARGUMENTS_WITH_A_SEASON |= dict.fromkeys(["week_start", "week_end", "days_in_week", "date_in_run_year"], 3)
ARGUMENTS_WITH_A_SEASON |= {"with_week": 3}
ALWAYS_FROM_WEEK_45 = (
    *("models/example/", "models/survival/simulat"),  # the simulated Sacramento
    *("data/intake/", "data/duplicated.py", "project/intake/checks.py"),  # any year will do to group records
    *("data/gauge_services.py", "pipelines/srjpe/survival.py"),
    *("models/abundance/_week_ranges.py", "models/run_timing/shape.py"),  # only the month and day matter
)


def test_no_code_turns_dates_into_run_years_or_back_without_the_season():
    package, forgot = Path(srjpe.__file__).parent, []
    for file in package.rglob("*.py"):
        if not (name := file.relative_to(package).as_posix()).startswith(ALWAYS_FROM_WEEK_45):
            for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(call, ast.Call) and "season" not in ast.unparse(call).lower():
                    needed = ARGUMENTS_WITH_A_SEASON.get(getattr(call.func, "id", ""), 0)
                    forgot += [f"{name}: {ast.unparse(call)}"] * (len(call.args) < needed)
    assert forgot == ["models/forecast/settings.py: date_in_run_year(COMMON_RUN_YEAR, day)"]  # finds repeats
