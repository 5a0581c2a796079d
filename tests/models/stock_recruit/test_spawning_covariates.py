"""Covariates of spawning from flow and temperature, beside a plain calculation and the programme's own."""

import math
import statistics
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from srjpe.data.conforming import conform, default_table
from srjpe.inference.sampler import Sampler
from srjpe.models import stock_recruit as sr
from srjpe.models.covariates import values_of
from srjpe.models.forecast import Conditions
from srjpe.models.forecast._from_spawners import FromSpawners, predict_from_spawners
from srjpe.pipelines.data_engineering.broods import gather_covariates
from srjpe.project.run._past import same_past

ALWAYS = ("spawner_covariates", "forecast_covariates", "user_covariates", "sites")
FLOWS = {"mean_flow", "median_flow", "min_flow", "max_flow"}
HIGHS = {"weekly_max_temp_max", "weekly_max_temp_mean", "weekly_max_temp_median"}
WARM = {"above_13_temp_day", "above_13_temp_week"}
PROGRAMME = {
    "stream": "clear creek",
    "lifestage": "spawning and incubation",
    "covariate_structure": "min_flow",
}


def river(first="2025-01-01", last="2025-12-31", site="ucc"):
    """The same made-up days, whichever of them are asked for."""
    dates, rng = pd.date_range("2023-01-01", "2025-12-31"), np.random.default_rng(3)
    mean = 13 - 7 * np.cos((dates.day_of_year - 20) / 58) + rng.normal(0, 1, len(dates))
    days = {"temperature_c": mean, "max_c": mean + 2, "flow_cfs": rng.lognormal(5, 0.5, len(dates))}
    return pd.DataFrame({"date": dates, "site": site, **days}).query("@first <= date <= @last")


def gather(days=None, **tables):
    if days is not None:
        tables |= {"daily_flow": days, "daily_temperature": days}
    tables = {name: conform(name, pd.DataFrame(rows)) for name, rows in tables.items()}
    first = [tables.pop(name, default_table(name)) for name in ALWAYS]
    return gather_covariates(*first, **tables)


def brood(days=None, **tables):
    return gather(days, **tables).query("run_year == 2026").set_index("name")


def usable(rows):
    return set(rows["value"].dropna().index)


def test_a_plain_calculation_gives_the_same():
    days = river().query("date not in @pd.to_datetime(['2025-09-10', '2025-09-11', '2025-12-05'])")
    given = {row.date.date(): row for row in days.itertuples()}
    autumn = {day: row for day, row in given.items() if day.month >= 8}
    flows, weeks, degree_days = [row.flow_cfs for row in autumn.values()], {}, 0
    for day, row in autumn.items():
        weeks.setdefault(day.timetuple().tm_yday // 7, []).append(row.max_c)
    for month, length in zip(range(8, 13), (31, 30, 31, 30, 31), strict=True):
        degree_days += length * statistics.mean(
            r.temperature_c for d, r in autumn.items() if d.month == month
        )
    warm = date(2025, 3, 1)
    while sum(given[warm + timedelta(days=step)].max_c for step in range(-3, 4)) <= 7 * 13:
        warm += timedelta(days=1)
    expected = {
        "gdd_spawn": degree_days,
        "min_flow": min(flows),
        "above_13_temp_day": warm.timetuple().tm_yday,
    }
    expected["above_13_temp_week"] = math.ceil((expected["above_13_temp_day"] + 1) / 7)
    for name, summary in {"mean": statistics.mean, "median": statistics.median, "max": max}.items():
        expected[f"{name}_flow"] = summary(flows)
        expected[f"weekly_max_temp_{name}"] = summary(map(max, weeks.values()))
    rows = brood(days)
    assert rows["value"].to_dict() == pytest.approx(expected)
    assert rows.loc["gdd_spawn", ["derived_from", "days"]].tolist() == ["daily_temperature at ucc", 150]
    assert "has gaps" in rows.loc["gdd_spawn", "note"]


@pytest.mark.parametrize(
    ("last", "names"),
    [
        ("2025-10-31", WARM),
        ("2025-12-15", WARM),
        ("2025-12-16", {"gdd_spawn", *WARM}),
        ("2025-12-30", {"gdd_spawn", "min_flow", "median_flow", *HIGHS, *WARM}),
    ],
)
def test_a_part_finished_autumn_is_said_to_be_so_and_used_only_when_nearly_whole(last, names):
    rows, whole = brood(river(last=last)), brood(river())
    assert (usable(rows), whole["note"].count()) == (names, 0)
    assert rows["note"].drop(WARM).str.fullmatch(f".* part-finished, .* to {last}").all()
    assert rows["value"][list(names)].tolist() == pytest.approx(
        whole["value"][list(names)].tolist(), rel=0.03
    )


def test_the_first_warm_week_needs_the_spring_and_the_maxima():
    assert usable(brood(river(first="2025-06-01"))) == {"gdd_spawn", *FLOWS, *HIGHS}
    assert usable(brood(river().drop(columns="max_c"))) == {"gdd_spawn", *FLOWS}
    assert usable(brood(river().query("not '2025-03-10' < date < '2025-05-10'"))).isdisjoint(WARM)
    cold = brood(river(last="2025-03-15"))
    assert (set(cold.index), usable(cold)) == (WARM, set())


def test_the_programmes_value_and_the_users_own_stand():
    rows = brood(
        river(),
        spawner_covariates=[PROGRAMME | {"year": 2025, "value": 7}],
        user_covariates=[{"stream": "clear creek", "year": 2025, "name": "max_flow", "value": 8}],
    )
    assert rows["value"][["min_flow", "max_flow"]].tolist() == [7, 8]
    assert set(rows.index[rows["derived_from"].isna()]) == {"min_flow", "max_flow"}


def test_a_lower_trap_lends_its_flow_but_not_its_temperature():
    lookup = {"stream": "clear creek", "site": ["ucc", "lcc"], "site_group": "clear creek"}
    rows = brood(river(site="lcc"), site_lookup=lookup)
    assert (usable(rows), "that of ucc is needed" in rows.loc["gdd_spawn", "note"]) == (FLOWS, True)
    feather = brood(pd.concat([river(site="live oak"), river(site="steep riffle")]))
    assert feather["derived_from"].str.endswith("at steep riffle").all()


def test_a_new_brood_leaves_earlier_ones_alone_and_the_new_columns_are_no_change():
    def until(last):
        return gather(river("2023-09-01", last).query("date.dt.day != 5"))

    assert same_past(until("2024-12-31"), until("2025-11-20"), 2026)
    assert not same_past(until("2024-12-30"), until("2025-11-20"), 2026)
    now = gather(river(), spawner_covariates=[PROGRAMME | {"year": 2024, "value": 7}])
    assert same_past(now.query("run_year == 2025").drop(columns=["derived_from", "days", "note"]), now, 2026)


def test_weeks_serve_only_after_the_programmes_last_brood_and_for_what_they_reproduce():
    series = [
        ("flow", "mean", "1", 100),
        ("temperature", "mean", "UCC", 10),
        ("temperature", "mean", "LCC", 20),
    ]
    weeks = pd.DataFrame(series, columns=["parameter", "statistic", "gage_number", "value"])
    weeks = weeks.merge(pd.DataFrame({"week": range(1, 54)}), how="cross")
    weeks = weeks.merge(pd.DataFrame({"year": [2023, 2024, 2025]}), how="cross")
    rows = gather(
        river(first="2025-11-01"),
        environment=weeks.assign(stream="clear creek", site_group="clear creek"),
        site_lookup=[{"stream": "clear creek", "site": "ucc", "site_group": "clear creek"}],
        spawner_covariates=[PROGRAMME | {"year": 2024, "value": 7}],
    ).dropna(subset=["value", "derived_from"])
    assert set(zip(rows["run_year"], rows["derived_from"], strict=True)) == {
        (2026, "weekly environment of clear creek")
    }
    assert rows.set_index("name")["value"].to_dict() == {
        "gdd_spawn": 1530,
        "mean_flow": 100,
        "median_flow": 100,
    }


def test_the_forecast_says_that_the_autumn_is_part_finished():
    broods = sr.simulate_broods(12, np.random.default_rng(1)).assign(tributary="clear creek", passed=True)
    past = 2000 + 100 * broods.set_index("run_year")["covariate"]
    fits = [
        {"clear creek": sr.fit_ricker(broods, "clear creek", name, values, Sampler(), exact=False)}
        for name, values in (("gdd_spawn", past), (sr.NULL, None))
    ]
    dates = pd.DataFrame({"tributary": ["clear creek"], "run_year": 2026})
    spawners = dates.assign(spawners=400.0, spawner_sd=0.0, unusable="")

    def forecast(last):
        models = FromSpawners(*fits, broods, spawners, gather(river(last=last)))
        return predict_from_spawners(models, dates, Conditions()).iloc[-1][["covariate", "note"]].tolist()

    said = "the autumn is part-finished, with {} of 153 days, to 2025-{}".format
    stands_in = f"no gdd_spawn yet ({said(92, '10-31')}): the null stock-recruit model stands in"
    assert forecast("2025-10-31") == ["null", stands_in]
    assert forecast("2025-12-27") == ["gdd_spawn", f"gdd_spawn is used although {said(149, '12-27')}"]
    assert forecast("2025-12-31") == ["gdd_spawn", ""]
    assert values_of(gather(river(last="2025-10-31")), "clear creek", "gdd_spawn").empty


@pytest.mark.real_data
def test_the_public_weeks_reproduce_the_programmes_values_and_change_none(real_tables):
    programmes, *others = map(real_tables, ALWAYS)
    weekly = {name: real_tables(name) for name in ("environment", "site_lookup")}
    theirs = gather_covariates(programmes, *others)
    pd.testing.assert_frame_equal(gather_covariates(programmes, *others, **weekly), theirs)

    ours = gather_covariates(programmes[:0], *others, **weekly).dropna(subset=["value", "derived_from"])
    both = ours.merge(theirs, on=["tributary", "run_year", "name"])
    apart = (both["value_x"] / both["value_y"] - 1).abs().groupby(both["name"])
    figures = pd.DataFrame({"broods": apart.size(), "median": apart.median(), "q90": apart.quantile(0.9)})
    assert set(figures.index) == {"mean_flow", "median_flow", "gdd_spawn", *HIGHS}
    assert figures.eval("broods > 140 and median < 0.01 and q90 < 0.04").all(), figures

    warm = theirs.pivot_table("value", ["tributary", "run_year"], "name")[sorted(WARM)].dropna()
    assert (warm["above_13_temp_day"] // 7 + 1 == warm["above_13_temp_week"]).all()
