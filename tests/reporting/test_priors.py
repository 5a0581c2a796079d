"""Each prior beside its posterior."""

import io
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, label_draws
from srjpe.reporting._prior_panels import lay_out, panels_of, scale_of
from srjpe.reporting.diagnostics import priors_svg
from srjpe.reporting.priors import plot_priors

TERMS = ["intercept", "flow", "length x flow"]


def fit_with(priors, key="alder", lower=None, **draws):
    rng = np.random.default_rng(1)
    draws = {name: rng.normal(mean, sd, (2, 2000, *np.shape(mean))) for name, (mean, sd) in draws.items()}
    dims = {name: ["term"] * (values.ndim - 2) for name, values in draws.items()}
    bounds = {name: {"lower": lower, "upper": None} for name in priors}
    posterior, verdict = label_draws(draws, dims, {"term": TERMS}), Diagnostics("none", 0, 4000, 1, 4000)
    return Fit("model", key, posterior, verdict, settings={"priors": priors, "prior_bounds": bounds})


def test_an_elements_prior_overrides_its_variables_and_one_with_no_variable_is_left_out():
    priors = {"slope": "normal(0, 1)", "slope_length_x_flow": "normal(0, 2)", "absent": "normal(0, 1)"}
    priors["slope_flow"] = "normal(0, 3)"  # a variable of its own, and so not an element of slope
    panels = panels_of([fit_with(priors, slope=([1, 2, 3], 0.1), slope_flow=(9, 0.1), other=(0, 1))])
    found = {one.name: {row.element: round(row.quantiles[2]) for row in one.rows} for one in panels}
    assert found == {
        "slope": {"intercept": 1, "flow": 2},
        "slope_length_x_flow": {"length x flow": 3},
        "slope_flow": {"": 9},
    }


def test_fits_share_a_panel_only_if_they_had_the_same_prior():
    texts = {"alder": "normal(0, 1)", "birch": "normal(0, 2)", "cedar": "normal(0, 1)"}
    panels = panels_of([fit_with({"level": text}, key, level=(0, 1)) for key, text in texts.items()])
    assert {one.text: [row.fit for row in one.rows] for one in panels} == {
        "normal(0, 1)": ["alder", "cedar"],
        "normal(0, 2)": ["birch"],
    }


def test_a_posterior_a_hundredth_as_wide_as_its_prior_is_shown_close_up():
    fit = fit_with({"level": "normal(0, 10)"}, level=(4, 0.1))
    scale = scale_of(*panels_of([fit]))
    assert np.ptp(scale.share(np.array([3.8, 4.2]))) > 0.4
    assert "Close-up: 95% of the prior is from -19.6 to 19.6" in priors_svg(fit)
    assert not scale_of(*panels_of([fit_with({"level": "normal(0, 10)"}, level=(4, 5))])).zoomed


def test_the_shapes_lie_where_the_ticks_say():
    sheet = lay_out([fit_with({"spread": "normal(0, 2)"}, lower=0, spread=(3, 0.4))])
    ticks = np.array([(text.x, float(text.words)) for text in sheet.texts if text.words.isdigit()])
    value = np.polynomial.Polynomial.fit(*ticks.T, 1)
    wide = sheet.lines[0]
    np.testing.assert_allclose(value([wide.x0, wide.x1]), stats.norm.interval(0.95, 3, 0.4), atol=0.04)
    x, y = sheet.areas[0].T
    height = y[0] - y[1:-1]
    assert value(x[0]) == pytest.approx(0, abs=0.01)
    np.testing.assert_allclose(height / height.max(), np.exp(-(value(x[1:-1]) ** 2) / 8), atol=0.01)


@pytest.mark.parametrize("text", ["inv_gamma(1, 0.25)", "gamma(0.5, 1)", "cauchy(0, 1)", "unheard_of(1)"])
def test_odd_priors_are_drawn(text):
    fit = fit_with({"spread": text}, "<a $b$>", lower=0, spread=(2, 0.1))
    page = priors_svg(fit)
    assert f"~ {text}" in ElementTree.fromstring(page).itertext() and "nan" not in page


def test_the_figure_names_each_fit_and_is_left_out_where_nothing_fitted_has_a_prior():
    fits = {key: fit_with({"level": "normal(0, 1)"}, key, level=(0, 1)) for key in ("alder", "a $b^$")}
    figure = plot_priors(fits)
    figure.savefig(io.BytesIO())
    assert {"level", "~ normal(0, 1)", "alder"} <= {text.get_text() for text in figure.axes[0].texts}
    bare = fit_with({"fixed": "normal(0, 1)"}, level=(0, 1), fixed=(0, 0))
    assert plot_priors(bare) is None and priors_svg(bare) is None
