from datetime import date

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.models.forecast import ForecastSettings
from srjpe.models.forecast.integrated import DRAWS

SEASON = Season()


def journey(name, passage, days, survival, rhat=1.0):
    weekly = {
        "passage": np.bincount(list(passage), list(passage.values()), 31),
        "travel_days": days,
        "survival": survival,
    }
    draws = {key: np.broadcast_to(values, (1, DRAWS, 31)).astype(float) for key, values in weekly.items()}
    dims = dict.fromkeys(draws, ("week",)) | {"season_survival": ()}
    draws["season_survival"] = np.full((1, DRAWS), np.mean(survival))
    return Fit(
        "migration", name, label_draws(draws, dims, {"week": SEASON.weeks}), Diagnostics("", 0, 1, rhat, 999)
    )


def evidence(**fish):
    rows = {
        "scenario": "2026",
        "as_of": "2026-03-29",
        "tributary": list(fish),
        "prior_mean": np.log(list(fish.values())),
    }
    unseen = dict.fromkeys(["share_mean", "share_sd", "observed_mean", "observed_sd"], np.nan)
    return pd.DataFrame(rows | unseen | {"prior_sd": 1e-9, "headline": True, "passed": True, "note": ""})


def test_arrival_is_shifted_by_travel_and_weighted_by_survival_and_abundance():
    journeys = {
        "early": journey("early", {10: 0.5, 12: 0.5}, 16, np.where(np.arange(31) < 11, 0.1, 0.3)),
        "late": journey("late", {20: 1.0}, 3, 0.4),
    }
    table = forecast.timing_table(evidence(early=3000, late=1000), {}, journeys, SEASON, 2026, 1)
    share = (
        table[table["weights"] != "inseason"]
        .set_index(["tributary", "location", "week_ending"])["median"]
        .sort_index()
    )
    assert list(share["early", "trap"][["2026-01-07", "2026-01-14", "2026-01-28"]]) == [0, 0.5, 1]
    assert list(share["early", "delta"][["2026-01-21", "2026-01-28", "2026-02-11"]]) == pytest.approx(
        [0, 0.25, 1]
    )
    assert share["total", "trap", "2026-03-18"] == pytest.approx(0.75)
    assert share["total", "delta", "2026-03-18"] == pytest.approx(600 / (600 + 400))
    dates = forecast.median_dates(table).set_index(["tributary", "location"])["median"]
    assert dates["late", "delta"] == "2026-03-25"


def test_the_total_names_a_missing_tributary_and_inherits_a_failed_fit():
    journeys = {"a": journey("a", {10: 1.0}, 7, 0.1), "b": journey("b", {10: 1.0}, 7, 0.5, rhat=1.2)}
    table, _ = forecast.production_table(evidence(a=1000, b=200, c=np.nan), journeys, Sampler())
    rows = table[table["estimator"] == "integrated"].set_index(["tributary", "location"])
    assert list(rows.loc["total", "median"]) == pytest.approx([1200, 200])
    assert list(rows.loc["total", "passed"]) == [True, False]
    assert rows.loc["a", "passed"].all()
    assert rows.loc["c", "median"].isna().all()
    assert rows.loc[("total", "delta"), "note"] == "rests on a fit that failed its diagnostics; WITHOUT c"


@pytest.mark.parametrize(
    ("last_record", "as_of", "expected"),
    [
        (date(2026, 6, 1), None, ["2025-12-28", "2026-02-01", "2026-03-01", "2026-03-29"]),
        (date(2026, 1, 10), None, ["2025-12-28", "2026-01-10"]),
        (date(2025, 6, 1), None, ["2025-11-04"]),
        (date(2026, 6, 1), date(2026, 2, 1), ["2025-12-28", "2026-02-01"]),
    ],
)
def test_no_forecast_is_dated_after_the_data_unless_asked(last_record, as_of, expected):
    dates = forecast.forecast_dates(2026, last_record, SEASON, ForecastSettings(as_of=as_of))
    assert [day.isoformat() for day in dates] == expected


def test_a_creek_follows_its_own_season_so_far_and_all_sums_every_tributary():
    journeys = {
        name: journey(name, {0: 0.1, 20: 0.9}, 0, np.where(np.arange(31) < 11, 0.1, 0.5)) for name in "ab"
    }
    rows = evidence(a=1000, b=300).assign(headline=[True, False], weeks=[2, 0], prior_sd=1e-3)
    rows.loc[0, ["share_mean", "share_sd", "observed_mean", "observed_sd"]] = [
        np.log(4),
        1e-3,
        np.log(800),
        0,
    ]
    spring = label_draws(
        {"spring": np.tile([600.0, 200], (1, 10, 1))}, {"spring": ("week",)}, {"week": [45, 46]}
    )
    info = {"tributary": "a", "run_year": 2026, "as_of": "2026-03-29"}
    so_far = {"a": Fit("abundance", "a", spring, journeys["a"].diagnostics, info=info)}
    timing = forecast.timing_table(rows, {}, journeys, SEASON, 2026, 1, so_far)
    assert timing.query("tributary == 'a' and location == 'trap'")["median"][:2].tolist() == pytest.approx(
        [0.6, 0.8], abs=0.01
    )
    draws = forecast.production_draws(rows, journeys, so_far, 1)
    means = draws.groupby(["location", "tributary"])["fish"].mean()
    assert means["trap"][["total", "all"]].tolist() == pytest.approx([1000, 1300], rel=0.01)
    assert means["delta", "a"] == pytest.approx(800 * 0.1 + 200 * 0.5, rel=0.01)
