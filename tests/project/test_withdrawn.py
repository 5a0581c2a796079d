"""Whatever rests on a withdrawn import says so, and the advice that comes with it works."""

import pytest

from srjpe.project.results import Results
from srjpe.project.run._withdrawn import rests_on_withdrawn

pytestmark = pytest.mark.usefixtures("with_a_season")


@pytest.fixture
def toy(toy):
    toy.catch()
    return toy


def test_an_old_run_is_judged_by_its_records_as_of_now(toy):
    wrong = toy.count(700)
    toy.do("run")
    old = toy.results.run.id
    assert rests_on_withdrawn(toy.results) == {}
    toy.do("undo")
    toy.do("run")
    toy.do("clean")
    assert rests_on_withdrawn(toy.results) == {}
    assert not Results(toy.root, old).path("stock_recruit_fits").exists()
    found = rests_on_withdrawn(Results(toy.root, old))
    assert found["jpe"] == f"It rests on the withdrawn import {wrong} (made up)."
    assert "weekly_catch" not in found
    toy.count(700)
    assert rests_on_withdrawn(Results(toy.root, old)) == {}
