import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.forecast import ForecastSettings, forecast_year
from srjpe.pipelines.plad.spring_run import choose_forecast_year, hold_out_forecast_year

SITES = pd.DataFrame({"site": ["a"], "tributary": "alder creek", "forecast_order": 1.0, "headline": True})


@pytest.mark.parametrize(
    ("last_week", "reason"), [(50, "the season has not ended"), (21, "the season has not ended"), (22, "")]
)
def test_a_season_under_way_is_not_learnt_from(last_week, reason):
    catch = pd.DataFrame({"site": "a", "run_year": [2023, 2024, 2025, 2025], "week": [3, 3, 46, last_week]})
    held_out = choose_forecast_year(catch.assign(count=1), SITES, Season(), ForecastSettings(run_year=2024))
    years = pd.DataFrame({"run_year": [2023, 2024, 2025], "left_out": ""})
    past, weeks = hold_out_forecast_year(years, catch, held_out)
    assert past["left_out"].tolist() == ["", "the forecast year", reason]
    assert (2025 in set(weeks["run_year"])) == (not reason)


@pytest.mark.parametrize("asked", [{"run_year": 2026}, {"as_of": "2025-12-01"}])
def test_a_season_before_the_forecasts_is_over_however_early_its_trap_stopped(asked):
    catch = pd.DataFrame({"site": "a", "run_year": [2024, 2025], "week": [3, 18], "count": 1})
    held_out = choose_forecast_year(catch, SITES, Season(), ForecastSettings(**asked))
    assert held_out.to_numpy().tolist() == [[2026, "the forecast year"]]


@pytest.mark.parametrize("asked", [{"as_of": "2062-02-01"}, {"run_year": 2027}, {"run_year": 1926}])
def test_a_year_far_from_the_catch_is_refused_and_the_coming_one_is_not(asked):
    given = pd.DataFrame({"site": "a", "run_year": [2024, 2025], "week": 3, "count": 1}), SITES, Season()
    with pytest.raises(SrjpeError, match="the catch covers 2024 to 2025"):
        forecast_year(*given, ForecastSettings(**asked))
    assert forecast_year(*given, ForecastSettings(as_of="2025-12-01")) == 2026
