import re

import pandas as pd
import pytest

from srjpe.models.estimators import SeasonChoices, cv_across_methods, estimate_season, trend_test
from srjpe.models.estimators.plain import read_season

pytestmark = pytest.mark.real_data


def test_junction_city(shared):
    weeks = read_season(shared / "reference" / "junction_city_2003.csv").weeks
    assert round(estimate_season(weeks, ["pooled_petersen"]).table["estimate"][0]) == 4_263_247
    choices = SeasonChoices(break_after=[22, 39], set_aside_trials=[38, 41], set_aside_catch=[11])
    row = estimate_season(weeks, ["bt_spas"], choices=choices).table.iloc[0]
    assert row.passed
    assert [row.estimate, row.lower, row.upper] == pytest.approx([5.72e6, 5.04e6, 6.90e6], rel=0.05)


def test_the_stanislaus_cvs_and_trend_test_follow_from_the_papers_estimates(shared):
    text = (shared / "papers" / "stanislaus-five-estimators.txt").read_text(encoding="utf-8")
    body = text.split("Year WYSTE SMR AYSTE MTE TSPDE CV")[1].split("Figure 3")[0]
    numbers = [float(number) for number in re.sub(r"\(.*?\)", "", body).split()]
    table = pd.DataFrame([numbers[at : at + 7] for at in range(0, len(numbers), 7)]).set_index(0)
    estimates, published = table.iloc[:, :5], table[6]
    assert len(table) == 21
    assert cv_across_methods(estimates).tolist() == pytest.approx(published.tolist(), abs=0.001)
    trend = trend_test(estimates).iloc[0]
    assert [trend.statistic, trend.df, trend.p_value] == pytest.approx([0.568, 4, 0.967], abs=0.001)
