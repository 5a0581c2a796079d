"""The tables that go into the model of fry survival, and those that come out of it."""

import numpy as np
import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.models import rearing
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._fry import days_of_fry

SETTINGS = RearingSettings()


def spawners(name, counts, index="carcass_estimate"):
    table = pd.DataFrame({"run_year": np.array(list(counts)) + 1, "spawners": list(counts.values())})
    return table.assign(tributary=name, index=index, spawner_sd=0.0, unusable="", spawners_note="")


def test_returns_are_not_spawners_which_only_fill_their_gaps():
    returns = pd.DataFrame({"stream": "a", "year": range(2015, 2022), "count": [200] * 6 + [21_580]})
    counted = pd.concat(
        [spawners("a", dict.fromkeys(range(2015, 2023), 100)), spawners("b", {2020: 30}, "redd")]
    )
    adults = rearing.returning_adults(returns, counted, ["a", "b"])
    assert adults[["tributary", "year", "adults", "source"]][-3:].to_numpy().tolist() == [
        ["a", 2021, 21_580, "returns"],
        ["a", 2022, 200, "stand-in"],
        ["b", 2020, 60, "spawners"],
    ]
    assert adults["log_sd"].iloc[-2] > 1  # their ratio was far off in one year


def test_a_broods_adults_are_shared_out_by_age_less_the_yearlings():
    adults = pd.DataFrame({"year": [2011, 2012, 2013], "adults": [100, 1000, 200]})
    adults = adults.assign(tributary="mill creek", source="returns")
    history = pd.DataFrame({"run_year": range(2008, 2013), "tributary": "mill creek", "median": 10_000.0})
    rates = rearing.return_rates(history.assign(trapped=True), adults, SETTINGS).set_index("run_year")
    assert rates["complete"].to_dict() == {2009: False, 2010: True, 2011: False}
    assert rates.loc[2010, "return_rate"] == pytest.approx(0.4 * (6 + 750 + 38) / 10_000)


def test_every_year_has_a_row_and_an_impossible_one_keeps_its_trap_estimate():
    years = pd.DataFrame({"run_year": [2001, 2002, 2004], "left_out": ["", "implausible", ""]})
    years = years.assign(tributary="a", site="a", log_mean=10.0, log_sd=0.3)
    broods = years.assign(shared_sd=0.1, left_out=["", "implausible", "impossible: more juveniles than eggs"])
    table = rearing.past_broods(years, broods, spawners("a", dict.fromkeys(range(2000, 2006), 50)), 2006)
    assert table["trapped"].tolist() == [True, False, False, True, False]
    assert table["spawners"].isna().tolist() == [False, False, False, True, False]
    assert "implausible" in table["note"][1] and table["note"][2] == "filled in: no trap"


def test_a_fry_grows_before_it_leaves_and_is_never_faster_than_a_smolt():
    days = days_of_fry(np.array([36.0, 95.0]), np.array([10.0, 10.0]), 0.5, 74.0, 0.5)
    assert np.median(days[:, 0]) == (74 - 36) / 0.5 + 5
    assert (np.diff(days[:, 0]) > 0).all() and (days[:, 1] == 10).all()


def history(fit, broods, settings=SETTINGS):
    weeks = broods[["tributary", "run_year"]].merge(pd.DataFrame({"week": Season().weeks}), how="cross")
    weeks = weeks.assign(share=weeks["week"].eq(1) * 1.0, fork_length=36.0, fry=1.0)
    weeks = weeks.assign(smolt_survival=0.1, smolt_days=10.0, tag_survival=0.01, tag_days=20.0)
    headline = pd.Series({"creek 1": True, "creek 2": True, "creek 3": False})
    return rearing.delta_history(fit, broods, weeks, headline, Season(), settings, 1)


def test_past_years_at_the_delta_hold_the_truth_and_their_total_is_of_the_headline(river, fit):
    past = history(fit, river[0])
    creeks = past.merge(river[0], on=["tributary", "run_year", "trapped"])
    assert len(creeks) == len(river[0]) and (creeks["median"] < creeks["at_trap"]).all()
    assert creeks["true_at_delta"].between(creeks["q10"], creeks["q90"]).mean() > 0.7
    assert np.corrcoef(np.log(creeks[["median", "true_at_delta"]]).T)[0, 1] > 0.85
    total, counted = past.query("tributary == 'total'"), creeks.query("headline").groupby("run_year")
    np.testing.assert_allclose(total["median"], counted["median"].sum(), rtol=0.3)
    assert total["trapped"].tolist() == counted["trapped"].all().tolist()
    assert total["note"].str.startswith("filled in at creek").equals(~total["trapped"])
    assert set(past["median_date"].str[5:]) <= {"03-18", "03-19"}  # January 4, and 38 / 0.55 + 5 days


def test_the_tags_survival_gives_past_years_its_own_fish_and_dates(river, fit):
    past = history(fit, river[0], RearingSettings(fry_survival="tags")).merge(
        river[0].query("trapped"), on=["tributary", "run_year"]
    )
    np.testing.assert_allclose(past["median"], np.exp(past["log_mean"]) * past["tag_survival"], rtol=0.05)
    assert set(past["median_date"].str[5:]) == {"01-24"}


def test_a_fit_that_is_older_than_a_brood_carries_its_trap_estimate_down(river, fit):
    later = river[0].query("run_year == 2030").assign(run_year=2031, trapped=[True, True, False])
    later = later.assign(log_mean=np.log(1e5), log_sd=0.2)
    past = history(fit, pd.concat([river[0], later])).query("run_year == 2031").set_index("tributary")
    assert past.loc["creek 1", "at_trap"] == pytest.approx(1e5, rel=0.03)
    assert 1e3 < past.loc["creek 1", "median"] < 3e4
    assert "too old" in past.loc["creek 3", "note"]
