"""What a workspace says of catch outside the season, and of a trap's off season."""

from pathlib import Path

import pytest

from srjpe.project.results import Results
from srjpe.project.status import status
from srjpe.project.workspace import Workspace

CASES = Path(__file__).with_name("cases")
pytestmark = pytest.mark.slow


@pytest.fixture
def imported(tmp_path, srjpe_command):
    def make(case):
        root = Workspace.create(tmp_path / case).root
        srjpe_command(root, "import", CASES / case)
        return root

    return make


def run(srjpe_command, root, *settings):
    params = ",".join([*settings, "tracking.enabled=false"])
    return " ".join(srjpe_command(root, "run", "--pipelines", "abundance", "--params", params).split())


def test_a_frozen_winter_is_left_out_of_the_total(imported, srjpe_command):
    root = imported("closed-season")
    said = run(srjpe_command, root, "season.first_week=45", "season.last_week=44")
    assert "no year sampled weeks 45 to 11" in said
    assert "abundance.closed_weeks.alder=45-11" in said
    annual, caught = Results(root).load("annual_abundance"), [3904, 5864]
    assert annual["median"].tolist() == pytest.approx([fish / 0.2 for fish in caught], rel=0.02)
    assert (annual["q975"] < 1.2 * annual["q025"]).all()


def test_catch_outside_the_season_is_named_even_when_the_fit_is_reused(imported, srjpe_command):
    root, named = imported("fish-outside-season"), "3,744 of 4,449 fish (84%) were caught outside the season"
    first, again = (run(srjpe_command, root) for _ in range(2))
    assert "Steps not reused: 0" in again
    for said in (first, again, " ".join(status(Workspace.find(root)))):
        assert named in said
        assert "season.first_week=10,season.last_week=43" in said
    for name in ("site_years", "annual_abundance"):
        assert Results(root).load(name)["catch_outside_season"].tolist() == [3744]
    assert Results(root).load("annual_abundance")["flag"][0].startswith("outside the season: ")
