from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from srjpe.data.calendar import Season
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance import AbundanceSettings, annual_table, fit_abundance
from srjpe.models.design import DesignSettings, Scenario, cap_sensitivity, score_study, simulate_study
from srjpe.models.design.surveys import simulate_survey
from srjpe.models.method import METHODS
from srjpe.reporting.design import plot_cap_sensitivity, plot_flow_effects, plot_study

SITES = pd.DataFrame({"site": ["alder"], "name": ["Alder Creek"]})


def survey(**scenario):
    return simulate_survey("alder", Scenario(**scenario), years=3, seed=1)


def test_scenarios_survey_the_same_fish_in_different_ways():
    (catch, even), (gapped, _) = survey(), survey(missed_at_peak=4)
    assert catch["abundance"].equals(gapped["abundance"])
    assert gapped.loc[gapped.groupby("run_year")["abundance"].idxmax(), "count"].isna().all()
    assert even.groupby("run_year").size().tolist() == [10] * 3
    assert even.merge(catch)["count"].notna().all()
    assert set(survey(years_with_trials=1)[1]["run_year"]) == {2003}
    early, peak = (survey(timing=timing, trials=4)[1]["week"] for timing in ("early", "peak"))
    assert (early >= 45).all()
    assert peak.between(1, 11).all()


def test_the_scores_against_a_hand_calculation():
    seasons = pd.DataFrame(
        {
            "scenario": "s",
            "estimator": "e",
            "site": list("aabbb"),
            "truth": 100.0,
            "passed": [True] * 3 + [False] * 2,
        }
        | {"estimate": [100, 200, 50, 120, np.nan], "lower": [50, 200, 25, 60, np.nan]}
        | {"upper": [200, 800, 100, 240, np.nan]}
    )
    scores = score_study(seasons)
    row = scores.iloc[0]
    assert (row["seasons"], row["estimated"], row["failed_fits"], row["coverage"]) == (5, 4, 1, 0.75)
    assert row["bias"] == pytest.approx(0.1)
    assert row["cv"] == pytest.approx(np.std([1, 2, 0.5, 1.2], ddof=1) / 1.175)
    assert row["coverage_se"] == pytest.approx(np.std([0.5, 1], ddof=1) / np.sqrt(2))
    assert row["interval_score"] == pytest.approx(np.log(4) + 40 * np.log(2) / 4)
    assert [axis.texts[0].get_text() for axis in plot_study(scores).axes] == ["10*", "53*", "75*"]
    assert np.isnan(score_study(seasons.assign(lower=np.nan, upper=np.nan)).loc[0, "coverage"])


def test_the_study_keeps_every_season_and_says_why_one_has_no_estimate():
    scenario = Scenario(years_with_trials=1, capture_probability=0.001, released=5000, cap_rules=(0.05,))
    settings = DesignSettings(
        sites=2, years=2, estimators=("pooled_petersen", "bt_spas"), scenarios={"low": scenario, "off": None}
    )
    seasons = simulate_study(settings, Sampler(chains=2)).set_index("estimator")
    assert seasons.index.value_counts().to_dict() == {"default, p_min 0.05": 4, "pooled_petersen": 4}
    capped, petersen = seasons.loc["default, p_min 0.05"], seasons.loc["pooled_petersen"]
    assert (
        capped["upper"] < 0.2 * capped["truth"]
    ).all()  # the trap is far less efficient than the cap assumes
    assert petersen["reason"].str.contains("no efficiency trial").tolist() == [True, False] * 2


def test_an_estimator_that_breaks_down_does_not_stop_the_study(monkeypatch):
    def diverge(*_, **__):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr("srjpe.models.estimators.estimate_season", diverge)
    seasons = simulate_study(DesignSettings(sites=2, years=1, estimators=("campr",)), Sampler())
    assert seasons["reason"].tolist() == ["it broke down: Singular matrix"] * 2
    assert score_study(seasons)["estimated"].tolist() == [0]


def test_cap_sensitivity_moves_the_estimates_only_when_the_cap_binds(record):
    records, model = {"alder": record}, (Season(), METHODS["cut"], AbundanceSettings())
    annual = annual_table(fit_abundance(records, *model, 1))
    settings = DesignSettings(cap_multipliers=(0.1, 1), cap_rules=("lowest_trial", 0.0001))
    table = cap_sensitivity(records, annual, *model, settings, 1)
    ratio = table.groupby("cap")["ratio"].median()
    assert set(ratio.index) == {"as run", "cap x 0.1", "cap x 1", "p_min 0.0001"}
    assert ratio["cap x 0.1"] < 0.6
    assert ratio["cap x 1"] == 1
    assert ratio["p_min 0.0001"] == pytest.approx(1, abs=0.1)
    assert [axis.get_title() for axis in plot_cap_sensitivity(table, SITES).axes] == list(ratio.index[1:])
    assert plot_cap_sensitivity(table[:3], SITES) is None


def test_the_flow_figure_marks_what_is_missing_or_doubtful():
    effects = pd.DataFrame(
        {"site": "alder", "form": ["level", "change", "threshold"], "passed": [True, False, None]}
        | {"median": [0, 0, np.nan], "q025": -0.1, "q975": 0.1, "multiplier": 1.0}
    )
    marks = [[text.get_text() for text in axis.texts] for axis in plot_flow_effects(effects, SITES).axes]
    assert marks == [[], ["failed its diagnostics"], ["not estimated"]]


def test_the_shipped_settings_are_the_defaults():
    text = (Path(__file__).parents[3] / "conf/base/parameters_evaluation.yml").read_text(encoding="utf-8")
    shipped = DesignSettings(**yaml.safe_load(text)["design"])
    assert shipped.model_dump(exclude={"scenarios"}) == DesignSettings().model_dump(exclude={"scenarios"})
    with pytest.raises(ValueError, match="no estimator 'peterson'"):
        DesignSettings(estimators=("peterson",))


def test_campr_survives_a_catch_spline_that_overflows():
    settings = DesignSettings(sites=2, estimators=("campr",), scenarios={"baseline": Scenario()})
    assert simulate_study(settings, Sampler())["estimate"].notna().all()
