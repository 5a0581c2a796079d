import pandas as pd
import pytest

from srjpe.data.calendar import Season
from srjpe.models.forecast import ForecastSettings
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
