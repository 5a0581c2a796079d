"""What the report says, read as text."""

import html
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models import forecast
from srjpe.pipelines.reporting import nodes
from srjpe.reporting.labels import day_name, rounded
from srjpe.reporting.report import render_report


def text(page, start="<main>", end="</main>"):
    part = page[page.index(start) : page.index(end, page.index(start))]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", part)).split())


def first_screen(contents):
    return text(render_report(contents), end="<nav")


def test_the_first_screen_has_the_exported_answer(results):
    page, jpe = results.load("report"), results.load("jpe")
    wanted = "scenario == '2026' and tributary == 'total' and location == 'delta'"
    (total,) = jpe.query(f"{wanted} and as_of == '2026-03-29' and estimator == 'integrated'").itertuples()
    (half,) = results.load("median_dates").query(f"{wanted} and weights == 'inseason'").itertuples()
    top = text(page, "<body>", "<nav")
    assert f"{rounded(total.median)} fish 80% interval: {rounded(total.q10)} to {rounded(total.q90)}" in top
    assert f"95% interval: {rounded(total.q025)} to {rounded(total.q975)}" in top
    assert f"{day_name(half.median)} ({day_name(half.early)} to {day_name(half.late)})" in top
    cautions = list(results.load("cautions")["message"])
    for said in ("March 29, 2026", results.run.data_version, "SIMULATED", *cautions[:3]):
        assert said in top
    assert re.search(r"of \d+ years at the traps.* have entered the Delta by Mar 29.*next two weeks", top)
    assert all(message in text(page) for message in cautions)


def test_every_stored_figure_is_in_the_report_and_marked_as_simulated(results):
    stored = [name for name, item in results.run.datasets.items() if item.kind == "figure"]
    images = {name: image for name in stored if (image := results.load(name))}
    assert len(images) >= 20
    assert results.load("report").count("<img ") == len(images)
    for name, image in images.items():
        top = np.asarray(Image.open(io.BytesIO(image)).convert("RGB"))[:50]
        assert (top == (0xD5, 0x5E, 0x00)).all(axis=-1).sum() > 1000, name


def test_field_data_are_not_called_simulated(contents):
    page = render_report(contents)
    assert "SIMULATED" not in page and "simulated" not in text(page).lower()


def test_an_update_under_stated_conditions_says_so(contents):
    top = first_screen(
        replace(
            contents,
            provenance=contents.provenance | {"history_version": "v1"},
            conditions=forecast.Conditions(peak_cfs={"sacramento": 40000}),
            method="chapter",
        )
    )
    assert "historical fits are from version v1" in top and "Method: chapter" in top
    assert "sacramento peak flow 40,000 cfs" in top


def test_failed_fits_and_any_new_kind_of_caution_are_on_the_first_screen(contents):
    cautions = pd.DataFrame(
        [("failed fit", "", "survival: R-hat is 1.3."), ("flood", "birch creek", "The trap washed out.")],
        columns=["topic", "tributary", "message"],
    )
    top = first_screen(replace(contents, jpe=contents.jpe.assign(passed=False), cautions=cautions))
    assert "total rests on a fit that FAILED" in top and "R-hat is 1.3" in top
    assert "The trap washed out." in top


def test_other_tributaries_and_hatchery_fish_stand_beside_the_total(contents):
    row = {"scenario": "2026", "tributary": "cedar creek", "released": 1e6, "note": "", "passed": True}
    hatchery = pd.DataFrame([row | {"median": 123456, "q10": 1e4, "q90": 5e5}])
    jpe = contents.jpe.assign(headline=~contents.jpe["tributary"].isin(["cedar creek", "all"]))
    top = first_screen(replace(contents, jpe=jpe, hatchery=hatchery))
    counted, beside = top.split("Counted:")[1].split("Not in it:")
    assert "Cedar" not in counted and "Alder" in counted
    assert re.match(r" Cedar Creek \([\d,]+\), Cedar Creek hatchery fish \(123,000\)", beside)


def test_the_hindcast_scenarios_and_comparisons_appear_where_they_exist(contents):
    assert "has no hindcast" in render_report(contents)
    scores = {"as_of": "12-28", "estimator": "integrated", "n": 77, "crps": 0.431, "crps_ratio": 0.62}
    rivals = {
        "model": "stock_recruit",
        "key": "alder creek",
        "covariate": ["snow", "null"],
        "n": 10,
        "note": "",
    }
    rivals |= {
        "elpd_loo": [-8.0, -12.5],
        "elpd_diff": [0, -4.5],
        "se_diff": [0, 2.0],
        "stacking_weight": [0.87, 0.13],
        "selected": [True, False],
    }
    page = render_report(
        replace(
            contents,
            hindcast_scores=pd.DataFrame([scores | {"coverage80": 0.79, "passed": True}]),
            scenarios=contents.jpe.assign(case="wet", median=7777.0),
            model_comparison=pd.DataFrame(rivals),
        )
    )
    assert "Dec 28 Integrated 77 0.43 0.62 79%" in text(page)
    assert "Wet 7,780" in text(page)
    (used,) = contents.fit_status.query("model == 'stock_recruit' and key == 'alder creek'")["candidate"]
    assert f"Alder Creek: snow is selected from 2. The forecast uses {used}." in text(page)
    assert "null 10 -12.5 -4.5 2.0 0.13" in text(page)


@pytest.mark.parametrize(
    ("without", "said"),
    [
        ([], "Half arrive by"),
        (["birch creek"], "incomplete: there is no forecast for Birch Creek"),
        (["alder creek", "birch creek", "cedar creek"], "Fish at Delta entry No forecast"),
    ],
)
def test_a_forecast_before_any_catch_and_without_some_tributaries(results, contents, without, said):
    evidence = contents.evidence[contents.evidence["as_of"].str.endswith("12-28")].copy()
    evidence[["share_mean", "share_sd", "observed_mean", "observed_sd", "timing_model"]] = np.nan
    evidence.loc[evidence["tributary"].isin(without), ["prior_mean", "prior_sd"]] = np.nan
    journeys = {name: fit for name, fit in results.load("migration_draws").items() if name not in without}
    jpe, fits = forecast.production_table(evidence, journeys, Sampler())
    timing = forecast.timing_table(evidence, fits, journeys, Season(), 2026, 1)
    figures = nodes.draw_forecast(jpe, evidence, fits, timing[timing["weights"] != "preseason"])
    figures["forecast"].savefig(io.BytesIO())
    figures["estimators"].draw_without_rendering()
    assert figures["evidence"] == b""
    page = render_report(
        replace(contents, jpe=jpe, evidence=evidence, median_dates=forecast.median_dates(timing))
    )
    assert said in text(page, end="<nav")
    assert not re.search(r"\b(nan|None)\b", text(page))


def test_the_mainstem_stands_beside_the_forecast_with_what_was_tested(contents):
    trap = {"site": "weir", "name": "Big River at The Weir", "run_year": 2026, "passed": True}
    timing = {"years": 9, "note": "", "passed_median": 0.8, "passed_q10": 0.6, "passed_q90": 0.9}
    timing |= dict.fromkeys(["half_median", "half_q10", "half_q90"], "2026-01-17")
    week = {
        "week_ending": "2026-04-01",
        "ahead": True,
        "share_median": 0.07,
        "share_q10": 0.0,
        "share_q90": 0.2,
    }
    fish = {"median": 3.4e6, "q025": 1e6, "q975": 9e6, "creeks_median": 1e5, "ratio": 34.0}
    shown = replace(
        contents,
        jpe=contents.jpe.assign(headline=~contents.jpe["tributary"].isin(["cedar creek", "all"])),
        mainstem_arrival=pd.DataFrame([trap | timing]),
        mainstem_arrival_weeks=pd.DataFrame([trap | week]),
        mainstem_abundance=pd.DataFrame([trap | fish | {"flag": "", "creeks_missing": ""}]),
    )
    top, page = first_screen(shown), text(render_report(shown))
    everything = forecast.production.at_last_date(shown.jpe).query(
        "tributary == 'all' and location == 'delta'"
    )
    assert "Arrival (untested)" in top and "(tested): 80% of all spring-run have passed The Weir" in top
    assert f"All tributaries: {rounded(everything['median'].item())}" in top and "3,400,000" in top
    assert "7% <1% to 20%" in page and "34.0 times what left the creeks" in page
