"""Which priors and program made a timing fit, so that a refit is of the same model; and which fit to use."""

from collections.abc import Iterable

from srjpe.inference._program import ignored_by_prediction
from srjpe.inference.fit import Fit
from srjpe.inference.loo import select
from srjpe.models.run_timing._facts import inseason_facts
from srjpe.models.run_timing.inputs import InseasonSettings


def settings_of(fits: Iterable[Fit]) -> InseasonSettings:
    """Settings with the priors and edited programs of fits that were made together."""
    priors, programs = dict[str, str](), dict[str, str]()
    for fit in fits:
        priors |= fit.settings.get("priors", {})
        if own := inseason_facts(fit).get("program"):
            programs[own["file"]] = own["source"]
    return InseasonSettings.model_validate({"priors": priors, "stan_programs": programs})


def select_timing(fits: list[Fit]) -> list[Fit]:
    """The candidate that cross-validation selects for each tributary.

    One that could not be scored takes its place, so that the forecast says why and does not pass over it.
    """
    unscored = {fit.key: fit for fit in fits if ignored_by_prediction(fit)}
    return [*select(fit for fit in fits if fit.key not in unscored), *unscored.values()]
