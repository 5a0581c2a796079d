"""What a river has, which season it keeps, and how few years it can be forecast from."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

from srjpe.data.calendar import Season, date_in_run_year
from srjpe.data.conforming import conform, default_table, empty_table
from srjpe.errors import SrjpeError
from srjpe.models._forecast_dates import USUAL_DATES, dates_in
from srjpe.models._scope import RiverSettings, Scope, check_delta, check_species, is_one_run, lacks_delta
from srjpe.models._spawning import spawning_months
from srjpe.models.run_timing._few_years import new_year_sd, rough_timing
from srjpe.models.run_timing.shape import year_gone
from srjpe.models.tributaries import forecast_sites
from srjpe.pipelines.data_engineering import broods

NONE, SOME, UNSAID = pd.DataFrame(), pd.DataFrame({"id": [1]}), RiverSettings()
JULY_TO_MARCH, JANUARY_TO_JUNE, MARCH_TO_NOVEMBER, JULY_TO_DECEMBER = OTHER_SEASONS = [
    Season(first_week=first, last_week=last) for first, last in ((27, 13), (1, 26), (9, 48), (27, 53))
]


def sites(**columns):
    return conform("sites", pd.DataFrame({"site": ["stony"], "tributary": "stony creek"} | columns))


def test_forgotten_genetics_or_tags_stay_an_error_on_the_programmes_creeks():
    for table in (default_table("sites"), sites(tributary="butte creek")):
        with pytest.raises(SrjpeError, match=r"Import the samples.*one_run: true"):
            is_one_run(NONE, table, UNSAID)
        with pytest.raises(SrjpeError, match=r"Import the tagged fish.*delta: false"):
            check_delta(table, UNSAID, NONE, NONE)
        assert is_one_run(NONE, table, RiverSettings(one_run=True))
        check_delta(table, RiverSettings(delta=False), NONE, NONE)
    with pytest.raises(SrjpeError, match="has a genetics_location"):
        is_one_run(NONE, sites(genetics_location="STO"), UNSAID)
    with pytest.raises(SrjpeError, match="has a route"):
        check_delta(sites(route="sacramento"), UNSAID, NONE, NONE)


def test_another_river_is_judged_by_what_it_has():
    assert [is_one_run(genetics, sites(), UNSAID) for genetics in (NONE, SOME)] == [True, False]
    assert [lacks_delta(UNSAID, NONE, tags) for tags in (NONE, SOME)] == [True, False]
    assert lacks_delta(RiverSettings(delta=False), SOME, SOME)
    with pytest.raises(SrjpeError, match="leave in their first year"):
        check_delta(sites(), RiverSettings(years_since_spawning=2), SOME, SOME)


def test_several_named_runs_are_one_only_if_the_settings_say_so():
    def scope(river, **fish):
        catch = pd.DataFrame({"run": list(fish), "count": list(fish.values())})
        return Scope.of(Scope.of_one_run(catch, river, delta=False).table())

    with pytest.raises(SrjpeError, match=r"900 fall, 100 spring.*one_run: true"):
        scope(UNSAID, spring=100, fall=900)
    assert scope(RiverSettings(one_run=True), spring=100, fall=900).fish == "juveniles"
    assert scope(UNSAID, spring=1, fall=900).fish == "fall-run juveniles"
    assert scope(UNSAID, spring=10, unknown=900).fish == "juveniles"


def test_another_species_is_named_and_is_refused_chinooks_models():
    assert (
        Scope.of(Scope(True, False, "winter", "steelhead").table()).fish == "winter-run steelhead juveniles"
    )
    with pytest.raises(SrjpeError, match=r"count steelhead.*one_run: true, delta: false"):
        check_species("steelhead")


def test_a_bare_sites_table_forecasts_each_tributarys_lowest_trap():
    table = sites(
        site=["upper", "lower", "other"], tributary=["a", "a", "b"], upper_site=[None, "upper", None]
    )
    chosen = forecast_sites(table)
    assert list(chosen["site"]) == ["lower", "other"]
    assert chosen["headline"].all()
    assert forecast_sites(default_table("sites"))["headline"].sum() == 5


def test_the_usual_season_keeps_its_dates_months_and_curve():
    assert dates_in(Season()) == dates_in(Season(first_week=40, last_week=26)) == USUAL_DATES
    assert spawning_months(Season(), UNSAID) == spawning_months(JANUARY_TO_JUNE, UNSAID) == (8, 12)
    assert year_gone(Season())[0] == pytest.approx((9 * 7 + 3.5) / 365)
    assert dates_in(JULY_TO_MARCH, ["12-28"]) == ("12-28",)


@pytest.mark.parametrize("season", OTHER_SEASONS)
def test_any_season_has_dates_within_it_and_a_curve_that_spans_it(season):
    days = [date_in_run_year(2026, day, season) for day in dates_in(season)]
    gone = [season.weeks_complete(2026, day) / len(season.weeks) for day in days]
    assert gone == pytest.approx([0.25, 0.42, 0.55, 0.69], abs=0.025)
    x = year_gone(season)
    assert 0 < x[0] < expit(-0.4) < x[-1] < 1, "the prior's usual date is within the season"
    assert (np.diff(x) > 0).all()


@pytest.mark.parametrize(
    ("season", "lag"), [(JULY_TO_MARCH, 1), (JULY_TO_DECEMBER, 0), (MARCH_TO_NOVEMBER, 2)]
)
def test_a_brood_has_its_own_years_adults_and_no_flow_after_its_first_forecast(season, lag):
    river = RiverSettings(years_since_spawning=lag)
    adults = pd.DataFrame({"year": [2023, 2024, 2024], "count": [10, 20, 99]})
    adults = conform("adults", adults.assign(stream="stony creek", data_type=["redd", "redd", "holding"]))
    spawners = broods.choose_spawner_index(adults, empty_table("excluded_adult_years"), sites(), river=river)
    assert dict(spawners[["run_year", "spawners"]].to_numpy()) == {2023 + lag: 10, 2024 + lag: 20}
    returned = broods._list_returns(empty_table("returns"), spawners, sites(), river)
    assert list(returned["year"]) == [2023, 2024]

    days = pd.date_range("2024-01-01", "2024-12-31")
    flow = conform("daily_flow", pd.DataFrame({"date": days, "site": "stony", "flow_cfs": days.day_of_year}))
    given = map(empty_table, ("spawner_covariates", "forecast_covariates", "user_covariates"))
    found = broods.gather_covariates(*given, sites(), flow, season=season, river=river).set_index("name")
    assert set(found["run_year"]) == {2024 + lag}
    last = days[int(found.loc["max_flow", "value"]) - 1].date()
    assert last == {0: date(2024, 7, 31), 1: date(2024, 8, 31), 2: date(2024, 12, 31)}[lag]
    assert last <= date_in_run_year(2024 + lag, dates_in(season)[0], season)


def test_the_spread_of_a_new_year_has_the_interval_of_students_t():
    past = np.array([11.0, 12.0])
    scale = np.sqrt((0.5 + 2 * 1.5**2) / 3 * 1.5)
    assert stats.norm.ppf(0.9, scale=new_year_sd(past, 1.5)) == pytest.approx(
        stats.t.ppf(0.9, 3, scale=scale)
    )


@pytest.mark.parametrize("years", [1, 3, 5])
@pytest.mark.parametrize(("shift", "least"), [(2, 0.75), (3, 0.65)])
def test_a_few_years_timing_holds_a_new_years_share(years, shift, least):
    """Runs differ in date by the two weeks that are assumed, or by half as much again."""
    rng, weeks, held = np.random.default_rng(years), np.arange(1, 27), []
    for _ in range(100):
        passed = stats.logistic.cdf(weeks, rng.normal(11, shift, (years + 1, 1)), 2)
        *past, new = logit(np.clip(passed / passed[:, -1:], 1e-5, 1 - 1e-5))
        history = pd.DataFrame(past, columns=pd.Index(weeks, name="week")).rename_axis("run_year")
        history = history.stack().rename("logit_passed_mean").reset_index()
        history["log_weekly_mean"] = np.log(np.diff(passed / passed[:, -1:], prepend=0)[:-1].ravel())
        mean, sd = rough_timing(history, JANUARY_TO_JUNE)
        held.append((abs(new - mean) < stats.norm.ppf(0.9) * sd)[[6, 10, 13, 17]])
    assert least <= np.mean(held) <= 0.97
