from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from srjpe.errors import SrjpeError
from srjpe.models.escapement import EscapementSettings, estimate_escapement, simulate_survey, spawner_index
from srjpe.reporting.escapement import plot_estimates, plot_periods

QUICK = EscapementSettings(replicates=200)


def without_covariates(survey):
    blank = np.full(len(survey.events), np.nan)
    return replace(survey, female=blank, length=blank)


def cautions_of(survey, settings=QUICK):
    return "\n".join(estimate_escapement(survey, settings).cautions)


@pytest.mark.slow
def test_both_estimators_recover_the_truth_and_their_intervals_cover_it():
    estimates = pd.concat(
        estimate_escapement(without_covariates(simulate_survey(seed)), QUICK).estimates for seed in range(150)
    )
    by_estimator = estimates.assign(
        covered=(estimates["lower"] <= 3000) & (estimates["upper"] >= 3000)
    ).groupby("estimator")
    assert by_estimator["estimate"].mean().tolist() == pytest.approx([3000, 3000], rel=0.02)
    assert by_estimator["covered"].mean().between(0.9, 0.99).all()


def test_the_same_seed_gives_the_same_numbers():
    survey = without_covariates(simulate_survey(1))
    first, again = (estimate_escapement(survey, QUICK).replicates for _ in range(2))
    other = estimate_escapement(survey, QUICK, seed=1).replicates
    assert first.equals(again)
    assert (first != other).all().all()


def test_a_good_survey_is_cautioned_only_for_being_simulated():
    result = estimate_escapement(without_covariates(simulate_survey(1)), QUICK)
    assert result.cautions == ("This survey is simulated, not real. Its true escapement is 3,000.",)


def test_sparse_recaptures_are_warned_of_and_both_estimates_are_kept():
    result = estimate_escapement(simulate_survey(1, escapement=800, capture=0.08), QUICK)
    assert "Recaptures are sparse" in "\n".join(result.cautions)
    assert "survival is above 1" in "\n".join(result.cautions)
    assert result.estimates["estimator"].tolist() == ["jolly_seber", "cjs"]
    assert result.estimates["sparse"].all()
    with pytest.raises(SrjpeError, match="recaptures are sparse"):
        spawner_index(result.estimates, "butte creek", 2024, "jolly_seber")


def test_no_interval_reaches_below_the_carcasses_handled():
    result = estimate_escapement(without_covariates(simulate_survey(1, escapement=120, capture=0.5)), QUICK)
    handled = result.estimates["carcasses"].iloc[0]
    assert result.replicates["jolly_seber"].quantile(0.025) < handled
    assert result.estimates["lower"].iloc[0] == handled
    assert "is impossible. It was raised" in "\n".join(result.cautions)


def test_capture_that_varies_between_periods_is_noticed():
    assert "Recaptures vary between periods" in cautions_of(
        without_covariates(simulate_survey(1, capture_sd=0.7))
    )


def test_a_missed_survey_and_a_late_start_are_noticed():
    survey = without_covariates(simulate_survey(1))
    events = survey.events[survey.events[:, 7] == 0]
    chops = np.where(np.arange(14) == 7, 0, survey.chops)
    chops[0] = 400
    blank = np.full(len(events), np.nan)
    cautions = cautions_of(replace(survey, events=events, chops=chops, female=blank, length=blank))
    assert "Nothing was handled in period 8" in cautions
    assert "first found in the first period" in cautions


def test_a_better_model_is_pointed_out_and_can_be_selected():
    survey = replace(s := simulate_survey(2, capture_effects=(1.2, 0)), length=np.full(len(s.events), np.nan))
    assert "AICc prefers another CJS model" in cautions_of(survey)
    result = estimate_escapement(survey, QUICK.model_copy(update={"select_by_aicc": True}))
    assert result.models["selected"].tolist() == [True, False, False, False]
    assert result.estimates["model"].iloc[1].endswith("capture ~ sex")
    assert result.estimates["estimate"].iloc[1] == pytest.approx(result.models["estimate"].iloc[0])


def test_no_recaptures_is_an_error(survey_of):
    with pytest.raises(SrjpeError, match=r"No tagged carcass .* at least the 9 handled"):
        estimate_escapement(survey_of({"1000": 4, "0100": 3}, [0, 1, 1, 0]))


def test_one_recapture_gives_an_unbounded_interval_and_no_spawner_index(survey_of):
    result = estimate_escapement(
        survey_of({"1000": 9, "0100": 12, "0102": 1, "0010": 7}, [0, 5, 4, 0]), QUICK
    )
    assert result.estimates["upper"].iloc[1] == np.inf
    assert "CJS bootstrap replicates had no recaptures" in "\n".join(result.cautions)
    assert "at 0 or 1" in "\n".join(result.cautions)
    with pytest.raises(SrjpeError, match="cannot serve as a spawner index"):
        spawner_index(result.estimates, "butte creek", 2024)
    assert "to inf" in plot_estimates(result.estimates, result.replicates).axes[1].get_title(loc="left")


def test_the_spawner_index_carries_the_interval_at_its_level():
    settings = EscapementSettings(replicates=1000, confidence_level=90)
    result = estimate_escapement(without_covariates(simulate_survey(1)), settings)
    row = spawner_index(result.estimates, " Butte Creek", 2024).iloc[0]
    assert row[["year", "stream", "data_type"]].tolist() == [2024, "butte creek", "carcass_estimate"]
    assert row["count"] == round(result.periods["cjs_arrivals"].sum())
    assert row["confidence_level"] == 90
    inside = result.replicates["cjs"].between(row["lower_bound_estimate"], row["upper_bound_estimate"])
    assert inside.mean() == pytest.approx(0.9, abs=0.005)


def test_the_figures_show_the_estimates_and_keep_names_as_text(tmp_path):
    result = estimate_escapement(replace(without_covariates(simulate_survey(1)), name=r"$\bad$"), QUICK)
    estimates, periods = (
        plot_estimates(result.estimates, result.replicates),
        plot_periods(result.estimates, result.periods),
    )
    for figure in (estimates, periods):
        figure.savefig(tmp_path / "figure.png", dpi=30)
    totals = result.estimates["estimate"].tolist()
    assert [line.get_ydata()[-1] for line in periods.axes[3].lines] == pytest.approx(totals)
    assert f"CJS: {totals[1]:,.0f} (95% interval" in estimates.axes[1].get_title(loc="left")
