"""The figures show the results' own numbers, and survive the seasons that have little to show."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from scipy.special import expit

from srjpe import draw
from srjpe.errors import SrjpeError
from srjpe.reporting import capture, forecast, history, labels, site_year, timing
from srjpe.reporting.latest import latest_forecast
from srjpe.reporting.parts import FAILED, SIMULATED, add_banner


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def line(axis, label):
    (found,) = (each for each in axis.lines if each.get_label().startswith(label))
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (labels.rounded(1_234_567), "1,230,000"),
        (labels.rounded(99.4), "99"),
        (labels.percent(0.0456), "4.6%"),
        (labels.percent(0.998), ">99%"),
        (labels.day_name("12-28"), "Dec 28"),
        (labels.day_name("2026-03-01", year=True), "March 1, 2026"),
        (labels.tributary_name("shawn's McCloud fork"), "Shawn's McCloud Fork"),
    ],
)
def test_labels(text, expected):
    assert text == expected


def test_the_precision_contours_have_their_cv(results):
    released, share = line(draw(capture.plot_trial_precision, results).axes[0], "CV 0.25").get_data()
    assert np.sqrt(released * share * (1 - share)) / (released * share) == pytest.approx(0.25)


def test_the_flow_curve_is_the_fits_own(results):
    fit = results.load("pcap_fits")["tributaries"]
    flows, drawn = line(draw(capture.plot_capture_by_flow, results).axes[1], "Typical week").get_data()
    trials = results.load("weekly_trials").query("site == 'birch' and released > 0")
    terms = fit.posterior["coefficient"].sel(site="birch")
    logit = terms.sel(term="intercept") + terms.sel(term="flow") * (
        np.log(flows[-1]) - np.log(trials["flow_cfs"]).mean()
    )
    assert drawn[-1] == pytest.approx(expit(float(logit.median())), rel=1e-4)


def test_size_and_origin_are_drawn_only_where_recorded(results):
    fits, trials, sites = map(results.load, ("pcap_fits", "weekly_trials", "sites"))
    blank = trials.assign(fork_length=np.nan, hatchery=np.nan)
    assert capture.plot_capture_by_length(blank, sites) is None
    assert capture.plot_capture_by_origin(fits, blank, sites) is None
    recorded = blank.assign(hatchery=(trials["week"] % 2).where(trials["site"] == "cedar"))
    recorded["fork_length"] = recorded["hatchery"] * 30 + 40
    assert [axis.get_title() for axis in capture.plot_capture_by_length(recorded, sites).axes] == [
        "Cedar Creek trap"
    ]
    (axis,) = capture.plot_capture_by_origin(fits, recorded, sites).axes
    assert len(line(axis, "Hatchery fish").get_xdata()) == (recorded["hatchery"] == 1).sum()


def test_the_upper_trap_is_on_the_x_axis(results):
    sites, annual = results.load("sites"), results.load("annual_spring")
    assert history.plot_upper_against_lower(annual, sites) is None
    sites["upper_site"] = sites["site"].map({"birch": "alder"})
    (axis,) = history.plot_upper_against_lower(annual, sites).axes
    x, y = line(axis, "Median").get_data()
    assert list(x) == list(annual.loc[annual["site"] == "alder", "median"])
    assert list(y) == list(annual.loc[annual["site"] == "birch", "median"])
    assert axis.get_xlabel().startswith("Alder")


def test_capped_and_failed_years_stand_out(results):
    annual = results.load("annual_spring").query("site == 'alder'")
    annual = annual.assign(share_at_cap=(annual["run_year"] == 2018) * 0.5, passed=annual["run_year"] != 2020)
    (axis,) = history.plot_annual_spring(annual, results.load("sites")).axes
    assert list(line(axis, "Limited by the cap").get_xdata()) == [2018]
    assert list(line(axis, "Failed").get_xdata()) == [2020]


def test_the_ricker_curve_is_the_fits_own(results):
    fit = results.load("null_stock_recruit_fits")["birch creek [null]"]
    figure = draw(history.plot_stock_recruit, results, stock_recruit_fits={fit.name: fit})
    spawners, drawn = line(figure.axes[0], "Average covariate").get_data()
    per_spawner = fit["productivity"] + fit["density"] * (spawners[-1] / fit.info["mean_spawners"] - 1)
    assert drawn[-1] == pytest.approx(spawners[-1] * np.exp(np.median(per_spawner)), rel=1e-4)


def test_estimators_are_drawn_in_the_order_of_the_season(results):
    rows = results.load("jpe").query(
        "scenario == 'average_year' and tributary == 'total' and location == 'delta'"
    )
    medians = rows[rows["estimator"] == "integrated"].set_index("as_of")["median"]
    axis = draw(forecast.plot_totals, results, scenario="average_year").axes[1]
    assert [tick.get_text() for tick in axis.get_xticklabels()] == ["Dec 28", "Feb 1", "Mar 1", "Mar 29"]
    assert list(line(axis, "Integrated").get_ydata()) == list(medians[["12-28", "02-01", "03-01", "03-29"]])
    assert set(latest_forecast(results.load("jpe"), "average_year")["as_of"]) == {"03-29"}


def test_with_no_catch_the_prior_is_not_drawn_as_an_in_season_estimate(results):
    evidence = results.load("evidence")
    evidence.loc[evidence["as_of"] == "2025-12-28", "share_mean"] = np.nan
    drawn = line(draw(forecast.plot_estimators, results, evidence=evidence).axes[0], "In-season").get_ydata()
    assert list(np.isnan(drawn)) == [True, False, False, False]


def test_arrival_names_the_tables_median_date(results):
    dates = results.load("median_dates").query(
        "scenario == '2026' and location == 'delta' and weights == 'inseason'"
    )
    assert f"Half arrive\nby {labels.day_name(dates['median'].item())}" in words(
        draw(timing.plot_arrival, results).axes[-1]
    )


def test_a_failed_fit_and_simulated_data_are_on_the_figures_face(results):
    jpe, arrival = results.load("jpe"), results.load("timing")
    assert not {FAILED, SIMULATED} & set(words(forecast.plot_forecast(jpe.assign(passed=True), arrival)))
    figure = add_banner(draw(forecast.plot_forecast, results, jpe=jpe.assign(passed=False)), SIMULATED)
    figure.draw_without_rendering()
    banners = [text for text in figure.texts if text.get_text() in (FAILED, SIMULATED)]
    assert len(banners) == 2
    for box in (banner.get_window_extent() for banner in banners):
        assert box.y1 <= figure.bbox.y1
        assert not any(box.overlaps(axis.get_tightbbox()) for axis in figure.axes)


def test_a_failed_capture_fit_is_on_the_figures_face(results):
    fit = results.load("pcap_fits")["tributaries"]
    failed = replace(fit, diagnostics=replace(fit.diagnostics, max_rhat=1.5))
    assert FAILED in words(draw(capture.plot_site_effects, results, pcap_fits={fit.name: failed}))


def test_a_name_with_dollar_signs_is_not_read_as_mathematics(results):
    sites = results.load("sites").assign(name=r"$\notacommand$")
    figure = draw(capture.plot_site_effects, results, sites=sites)
    figure.savefig(io.BytesIO())
    assert r"\$\notacommand\$" in words(figure)


@pytest.mark.parametrize(
    ("plot", "choices", "message"),
    [
        (site_year.plot_site_year, {"site": "alder", "run_year": 1900}, "no estimate for alder in 1900"),
        (site_year.plot_site_year, {"site": "alder"}, "needs run_year"),
        (forecast.plot_evidence, {"tributary": "elm"}, "Choose from alder creek"),
        (forecast.plot_totals, {"scenario": "1999"}, "Choose from 2026, average_year"),
        (history.plot_upper_against_lower, {}, "nothing to draw"),
    ],
)
def test_what_cannot_be_drawn_is_explained(results, plot, choices, message):
    with pytest.raises(SrjpeError, match=message):
        draw(plot, results, **choices)
