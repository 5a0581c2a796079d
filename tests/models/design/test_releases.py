import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from srjpe.cli.main import main
from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.design import fish_to_release, release_sizes
from srjpe.reporting.design import plot_release_sizes


@pytest.mark.parametrize(("p", "cv", "fish"), [(0.05, 0.1, 1900), (0.05, 0.25, 304), (0.2, 0.3, 45)])
def test_that_many_fish_give_that_precision(p, cv, fish):
    assert fish_to_release(p, cv) == fish
    recaptures = np.random.default_rng(1).binomial(fish, p, 50_000)
    assert recaptures.std() / recaptures.mean() == pytest.approx(cv, rel=0.02)


def test_a_site_needs_more_fish_at_high_flow_and_for_more_assurance(record):
    table = release_sizes(record, [0.25], Season(), 1)
    assert table["flow"].tolist() == ["low", "median", "high"]
    assert table["p_median"][1] == pytest.approx(0.05, rel=0.25)
    assert table["release"].is_monotonic_increasing
    assert (table["release_80"] > 1.2 * table["release"]).all()
    figure = plot_release_sizes(table, pd.DataFrame({"site": ["alder"], "name": ["Alder $ Creek"]}))
    assert [line.get_xdata()[0] for line in figure.axes[0].lines] == table["release"].tolist()
    assert figure.axes[0].get_yticklabels()[0].get_text() == r"Alder \$ Creek"


def test_a_flow_beyond_the_trials_is_flagged_and_an_impossible_one_refused(record):
    notes = release_sizes(record, [0.25], Season(), 1, [400, 3000])["note"]
    assert notes.str.contains("outside the range").tolist() == [False, True]
    for flow in (-5, np.nan):
        with pytest.raises(SrjpeError, match="not possible"):
            release_sizes(record, [0.25], Season(), 1, [flow])


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ("--efficiency 0.05 --cv 0.1", 0, "Release 1,900 marked fish"),
        ("--efficiency 5", 1, "Write 5% as 0.05"),
        ("--efficiency 0.05 --cv 25", 1, "Write 25% as 0.25"),
        ("--efficiency 0.05 --flow 300", 2, "Give either"),
        ("", 2, "Give either"),
    ],
)
def test_the_command_without_a_site(arguments, status, text):
    result = CliRunner().invoke(main, ["release-size", *arguments.split()])
    assert result.exit_code == status
    assert text in result.output
