import threading

import pytest

from srjpe.errors import SrjpeError
from srjpe.inference.executor import Executor, free_cores, run_tasks, using


@pytest.mark.parametrize("work", ["fit_site_years", "fit_candidates"])
def test_any_number_of_workers_gives_the_same_numbers(work, request, assert_same_fits):
    fit = request.getfixturevalue(work)
    with using(Executor(workers=1)):
        alone = fit()
    for workers in (2, 5):
        with using(Executor(workers=workers)):
            assert_same_fits(fit(), alone)


def test_results_keep_their_order_when_tasks_finish_out_of_it():
    reported, told = threading.Event(), []

    def task(name):
        return name if name == "second" or reported.wait(60) else "was not run beside the second"

    with using(Executor(workers=2, progress=lambda *news: (told.append(news), reported.set()))):
        assert run_tasks(task, ["first", "second"], "Names") == ["first", "second"]
    assert told == [("Names", 1, 2), ("Names", 2, 2)]


def test_a_task_has_one_core_unless_it_is_alone():
    with using(Executor(workers=3)):
        assert run_tasks(lambda _: free_cores(), "ab", "Two") == [1, 1]
        assert run_tasks(lambda _: free_cores(), "a", "One") == [3]


def test_an_error_reaches_the_caller():
    def refuse(site):
        raise SrjpeError(f"{site} has no trials")

    with using(Executor(workers=2)), pytest.raises(SrjpeError, match="alder has no trials"):
        run_tasks(refuse, ["alder", "alder"], "Sites")
