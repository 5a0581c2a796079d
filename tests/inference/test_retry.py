"""The one rule for a fit that fails its checks."""

import pytest
import xarray as xr

from srjpe.inference._retry import until_all_pass, until_passed
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit


def made(key, effort, needed):
    verdict = Diagnostics("test", seconds=effort, draws=2000, max_rhat=1.0, min_ess=400 * effort / needed)
    return Fit("model", key, xr.Dataset(), verdict, settings={"effort": effort})


def outcome(fit):
    return fit.settings["effort"], fit.diagnostics.seconds, fit.diagnostics.retried, fit.diagnostics.passed


@pytest.mark.parametrize(
    ("needed", "expected"), [(1, (1, 1, False, True)), (2, (3, 4, True, True)), (9, (8, 12, True, False))]
)
def test_a_fit_stops_at_the_first_effort_that_passes_or_else_at_the_last(needed, expected):
    assert outcome(until_passed(lambda effort: made("a", effort, needed), (1, 3, 8))) == expected


def test_fits_that_a_later_attempt_leaves_out_are_kept_in_their_order():
    def attempt(effort, earlier):
        passed = {fit.key for fit in earlier if fit.diagnostics.passed}
        return [made(key, effort, needed) for key, needed in {"a": 2, "b": 1}.items() if key not in passed]

    assert [(fit.key, *outcome(fit)) for fit in until_all_pass(attempt, (1, 3, 8))] == [
        ("a", 3, 4, True, True),
        ("b", 1, 1, False, True),
    ]
