"""Stated shares and numbers, from conf to the table and the report."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from srjpe.cli.explanations import explain
from srjpe.models.forecast._loss_limits import LossLimits, limits_table
from srjpe.pipeline_registry import register_pipelines
from srjpe.project.config import packaged
from srjpe.reporting.labels import rounded
from srjpe.reporting.report import render_report

QUANTILES = {"median": 0.5, "q10": 0.1, "q90": 0.9, "q025": 0.025, "q975": 0.975}
TOTAL = "tributary == 'total' and location == 'delta'"


def section(contents, limits):
    page = render_report(replace(contents, loss_limits=limits))
    part = page.partition('<h2 id="loss-limits">')[2].partition("<h2")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", part)).split())


def test_limits_and_chances_are_those_of_the_forecasts_draws(results):
    jpe, draws = results.load("jpe"), results.load("jpe_draws")
    fish = np.sort(draws.query(TOTAL)["fish"])
    number = round(fish[len(fish) // 4])
    stated = LossLimits(shares={"a": "0.7%", "b": 0.02}, numbers={"c": number, "few": 1, "many": 1e15})
    table = limits_table(jpe, draws, stated).set_index("name")
    assert table["share"].dropna().to_dict() == {"a": 0.007, "b": 0.02}
    assert table.loc["a", list(QUANTILES)].tolist() == pytest.approx(
        np.quantile(0.007 * fish, list(QUANTILES.values())), rel=1e-12
    )
    total = jpe.query(f"{TOTAL} and as_of == '2026-03-29' and estimator == 'integrated'")
    assert table.loc["b", "median"] == 0.02 * total["median"].item()
    assert table.loc["c", "chance_below"] == np.mean(fish < number) == pytest.approx(0.25, abs=0.002)
    assert 0 < table.loc["few", "chance_below"] < 1 / len(fish)
    assert 1 - 1 / len(fish) < table.loc["many", "chance_below"] < 1
    assert set(table["as_of"]) == {"2026-03-29"}


def test_none_is_chosen_for_the_user(results, contents):
    assert packaged("parameters")["loss_limits"] == {"shares": {}, "numbers": {}}
    assert LossLimits(shares=None) == LossLimits()
    assert results.load("loss_limits").empty
    assert "Limits on loss" not in render_report(contents)


def test_the_report_gives_them_under_the_users_own_names(results, contents):
    stated = LossLimits(shares={"<i>take</i>": "0.125%"}, numbers={"few": 1, "many": 123456789012})
    limits = limits_table(contents.jpe, results.load("jpe_draws"), stated)
    said, limit = section(contents, limits), limits.iloc[0][list(QUANTILES)].map(rounded)
    assert "<i>take</i> 0.125% {} {} to {} {} to {}".format(*limit) in said
    assert "few 1 <1% many 123,456,789,012 >99%" in said
    assert "FAILED" not in said and "too low" not in said
    for chance, shown in ((0.005, "<1%"), (0.01, "1%"), (0.374, "37%"), (0.995, ">99%")):
        assert f"few 1 {shown} " in section(contents, limits.assign(chance_below=chance))


def test_a_failed_or_incomplete_or_absent_total_says_so(results, contents):
    stated, jpe = LossLimits(shares={"a": "1%"}, numbers={"b": 5}), contents.jpe.copy()
    jpe.loc[jpe["tributary"] == "birch creek", list(QUANTILES)] = np.nan
    jpe.loc[jpe["tributary"] == "total", ["passed", "note"]] = False, "WITHOUT birch creek"
    limits = limits_table(jpe, draws := results.load("jpe_draws"), stated)
    assert limits[["passed", "note"]].to_numpy().tolist() == [[False, "WITHOUT birch creek"]] * 2
    said = section(replace(contents, jpe=jpe), limits)
    assert "rest on a fit that FAILED" in said and "no forecast for Birch Creek" in said

    limits = limits_table(jpe.assign(**dict.fromkeys(QUANTILES, np.nan)), draws.head(0), stated)
    assert pd.isna(limits[["median", "chance_below"]]).all(axis=None)
    assert re.search("a 1% No forecast .* b 5 No forecast", section(contents, limits))


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"shares": {"a": 2}}, "shares.a is 2: write it with a percent sign, as 2%,"),
        ({"shares": {"a": 1}}, "as 1% or 100%"),
        ({"shares": {"a": 0.5}}, "as 0.5% or 50%"),
        *(
            ({"shares": {"a": bad}}, "above 0% and at most 100%")
            for bad in (0, -0.01, "0%", "101%", "1,5%", "two", True, None, float("nan"))
        ),
        *(
            ({"numbers": {"a": bad}}, "a whole number of fish")
            for bad in (0, 1.5, "2%", "250,000", True, None, float("inf"))
        ),
        ({"shares": [0.02]}, "give each a name"),
        ({"shares": {False: "2%"}}, "in quotes"),
        ({"numbers": {"a": 250, 0: None}}, "no commas"),  # what YAML makes of {a: 250,000}
        ({"share": {}}, "There is no setting"),
    ],
)
def test_what_could_be_misread_is_refused(stated, said):
    with pytest.raises(ValidationError) as refused:
        LossLimits(**stated)
    assert said in explain(refused.value)


def test_an_update_applies_them_and_nothing_but_the_report_rests_on_them():
    for name in ("__default__", "update"):
        after = register_pipelines()[name].from_inputs("params:loss_limits")
        assert after.all_outputs() == {"loss_limits", "report"}
