"""Fit, check and retry: the one rule for a fit that fails its checks."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from srjpe.inference.fit import Fit

Effort = TypeVar("Effort")


def until_all_pass(
    attempt: Callable[[Effort, list[Fit]], Iterable[Fit]], efforts: Iterable[Effort]
) -> list[Fit]:
    """Calls `attempt(effort, fits so far)` with each effort in turn, until every fit has passed its checks.

    A new fit replaces the one of its name, is marked `retried`, and counts the seconds of both. So an attempt
    may leave out those that have passed. After the last effort, fits are returned whatever their verdict.
    """
    fits: dict[str, Fit] = {}
    for effort in efforts:
        for fit in attempt(effort, list(fits.values())):
            if earlier := fits.get(fit.name):
                seconds = earlier.diagnostics.seconds + fit.diagnostics.seconds
                fit.diagnostics = replace(fit.diagnostics, seconds=seconds, retried=True)
            fits[fit.name] = fit
        if all(fit.diagnostics.passed for fit in fits.values()):
            break
    return list(fits.values())


def until_passed(attempt: Callable[[Effort], Fit], efforts: Iterable[Effort]) -> Fit:
    """`until_all_pass`, for a model that makes one fit at a time."""
    (fit,) = until_all_pass(lambda effort, _: [attempt(effort)], efforts)
    return fit
