import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.models.survival import SurvivalSettings, predict_survival
from srjpe.reporting import survival as figures

SETTINGS = SurvivalSettings()
SITES = pd.DataFrame(
    [
        ("a", "Creek $1 of $2", "one", 1, "butte", 150.0),
        ("b", None, "one", 2, "butte", 150.0),
        ("c", None, "two", 1, "elsewhere", 20.0),
        ("d", None, "three", None, None, None),
    ],
    columns=["site", "name", "tributary", "forecast_order", "route", "distance_km"],
)
WEEKS = pd.DataFrame({"site": "a", "week": [2, 50, 20], "fork_length": [40, 35, 90], "share": [0.5, 0.5, 0]})


def test_weeks_are_drawn_in_season_order_and_extrapolation_is_dashed(survival_fit):
    figure = figures.plot_by_week(survival_fit, SITES, SETTINGS, WEEKS)
    dashed, solid = figure.axes[0].lines
    where = {"route": "butte", "distance_km": 150, "settings": SETTINGS, "seed": figures.SEED}
    draws = predict_survival(survival_fit, fork_lengths=[35, 40, 90], **where)
    assert dashed.get_ydata() == pytest.approx(np.median(draws, axis=0))
    assert np.isnan(solid.get_ydata()).tolist() == [True, True, False]


def test_each_tributary_has_a_panel_even_with_no_tagged_fish(travel_fit):
    figure = figures.plot_by_length(travel_fit, SITES, SETTINGS, WEEKS)
    figure.savefig(io.BytesIO())
    assert [axis.get_title() for axis in figure.axes] == [r"Creek \$1 of \$2", "c"]
    assert figure.axes[0].lines[-1].get_xdata()[0] == 37.5
    assert "No tagged fish" in figure.axes[1].texts[0].get_text()


def test_flow_is_drawn_in_cfs_only_where_it_is_a_covariate(survival_fit):
    median = figures.plot_by_flow(survival_fit, SITES, SETTINGS).axes[0].lines[0]
    assert median.get_xdata()[[0, -1]].tolist() == survival_fit.info["routes"]["butte"]["peak_cfs_range"]
    assert (np.diff(median.get_ydata()) > 0).all()
    null = replace(survival_fit, info=survival_fit.info | {"covariates": []})
    assert figures.plot_by_flow(null, SITES, SETTINGS) is None


def test_intervals_are_written_out():
    figure = figures.plot_survival_intervals({"Butte Creek": np.linspace(0, 0.5, 101)})
    assert figure.axes[0].texts[0].get_text() == "25.0% (5.0% to 45.0%)"
