import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.special import expit

from srjpe.cli.main import main
from srjpe.models.estimators.outliers import outlying_trials

STEADY = pd.DataFrame(
    {
        "week": range(1, 11),
        "released": [400, 420, 380, 450, 400, 410, 390, 430, 400, 320],
        "recaptured": [19, 22, 18, 24, 20, 21, 18, 23, 19, 16],
        "catch": [150, 310, 620, 980, 1200, 1050, 700, 420, 210, 90],
    }
)


def with_recaptures(changes):
    return STEADY.assign(recaptured=STEADY["week"].map(changes).fillna(STEADY["recaptured"]).astype(int))


@pytest.mark.parametrize(("back", "estimate"), [(20, "114,077"), (1, "125,987"), (200, "60,182")])
def test_the_command_names_an_outlying_trial_and_changes_no_estimate(back, estimate, tmp_path):
    with_recaptures({5: back}).to_csv(path := tmp_path / "season.csv", index=False)
    command = ["estimate", str(path), "--method", "pooled_petersen"]
    said = CliRunner().invoke(main, command).output
    assert estimate in said
    assert (
        said.count("Warning")
        == said.count("in week 5,")
        == said.count("--set-aside-trials 5\n")
        == (back != 20)
    )
    said = CliRunner().invoke(main, [*command, "--set-aside-trials", "5"]).output
    assert "114,017" in said
    assert "Warning" not in said


def test_one_outlier_does_not_hide_another():
    assert outlying_trials(with_recaptures({2: 210, 5: 200}))["week"].tolist() == [2, 5]


@pytest.mark.parametrize("spread", [0.5])
def test_ordinary_seasons_are_seldom_warned_of(spread):
    random = np.random.default_rng(1)
    counts = random.binomial(STEADY["released"], expit(random.normal(-3, spread, (100, 10))))
    assert sum(len(outlying_trials(STEADY.assign(recaptured=season))) > 0 for season in counts) <= 5
