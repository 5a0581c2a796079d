import pytest

from srjpe.data.carcass import SurveyError, read_survey
from srjpe.models.escapement import EscapementSettings, estimate_escapement

pytestmark = pytest.mark.real_data
QUICK = EscapementSettings(replicates=200)


def files(shared, name):
    return [shared / "carcass" / f"{name}_{part}.csv" for part in ("CH", "Chops", "Covariates")]


def test_the_cutthroat_study_gives_program_jollys_values(shared):
    periods = estimate_escapement(read_survey(shared / "carcass" / "cutthroat.csv"), QUICK).periods[1:4]
    assert periods["jolly_seber_tagged"].tolist() == pytest.approx([36.56, 127.81, 120.66], abs=0.005)
    assert periods["jolly_seber_present"].tolist() == pytest.approx([561.07, 394.19, 672.25], abs=0.005)


def test_the_demonstration_survey_gives_escapemrs_estimate_and_a_warning(shared):
    survey = read_survey(*files(shared, "demo"), intervals=[1, 1, 1, 2], after_chop="keep")
    result = estimate_escapement(survey, QUICK)
    jolly_seber, cjs = result.estimates["estimate"]
    assert cjs == pytest.approx(1635, rel=0.01)
    assert cjs == pytest.approx(1634.1, abs=0.05)
    assert jolly_seber == pytest.approx(650, rel=0.02)
    assert any("Recaptures are sparse" in caution for caution in result.cautions)


@pytest.mark.parametrize(("name", "count"), [("demo", 2), ("FR_2021", 1)])
def test_recaptures_after_a_chop_are_found(shared, name, count):
    with pytest.raises(SurveyError) as caught:
        read_survey(*files(shared, name))
    assert caught.value.faults["fault"].tolist() == ["found again after it was chopped"] * count


@pytest.mark.parametrize(("name", "models"), [("FR_2021", 16), ("SRwinter_2021", 4)])
def test_the_estimators_agree_on_large_surveys(shared, name, models):
    survey = read_survey(*files(shared, name), after_chop="release")
    result = estimate_escapement(survey, QUICK.model_copy(update={"select_by_aicc": True}))
    jolly_seber, cjs = result.estimates["estimate"]
    assert jolly_seber == pytest.approx(cjs, rel=0.1)
    assert result.models["converged"].tolist() == [True] * models
    assert not result.estimates["failed_replicates"].any()
    assert not result.estimates["sparse"].any()
