"""What several models need of their priors and of their programs."""

import math
from collections.abc import Mapping
from typing import TypeVar

from srjpe.inference._facts import common_facts
from srjpe.inference._priors import Prior, Priors
from srjpe.inference._program import Program
from srjpe.inference.fit import Fit

_Priors = TypeVar("_Priors", bound=Priors)
_ONE_SD = 0.8413447460685429
"""The share of a normal that lies below one SD above its mean."""


def as_normal(prior: Prior) -> tuple[float, float]:
    """The mean and SD of a normal with the median and the central 68% of a prior that has no bounds."""
    if prior.normal:
        return prior.normal
    low, median, high = prior.quantile([1 - _ONE_SD, 0.5, _ONE_SD])
    return float(median), float(high - low) / 2


def with_shorthand(
    priors: _Priors, name: str, shorthand: str, mean: float | None = None, sd: float | None = None
) -> _Priors:
    """The priors, with the `mean` or `sd` that the settings in `shorthand` give to the normal one of `name`.

    A `ValueError` says if that prior was itself changed to something else. An `sd` of 0 fixes a parameter,
    which no prior can say: the caller must see to it, and the prior keeps its SD.
    """
    stated = priors[name]
    if mean is None and sd is None:
        return priors
    was = stated.normal or (math.nan, math.nan)
    wanted = was[0] if mean is None else mean, was[1] if sd is None else sd
    if all(map(math.isclose, wanted, was)):
        return priors
    if stated != type(priors)()[name]:
        raise ValueError(
            f"{priors.group}.priors.{name} is {getattr(priors, name)}, which disagrees with {shorthand}. "
            "They state the same prior: keep one, and remove the other"
        )
    return priors.model_copy(update={name: f"normal({wanted[0]:.12g}, {wanted[1] or was[1]:.12g})"})


def record_priors(fit: Fit, program: Program, priors: Priors, settings: Mapping[str, str]) -> None:
    """Adds to a fit's record the priors that its program used. `settings` maps its names to theirs.

    A setting that an edited program does not read is left out, and a note says so. If that setting was
    changed too, the two disagree, and a `SrjpeError` asks which is meant.
    """
    used = {name: setting for name, setting in settings.items() if f"prior_{name}" in program.reads}
    for kind, values in priors.record().items():
        fit.settings[kind] = fit.settings.get(kind, {}) | {name: values[used[name]] for name in used}
    for name in (name for name in settings if name not in used):
        program.refuse_if_unread(priors, settings[name], f"prior_{name}")
        add_note(fit, f"{program.label} does not read the setting {priors.group}.priors.{settings[name]}.")


def add_note(fit: Fit, note: str) -> None:
    """Adds a sentence to a fit's notes."""
    common_facts(fit).setdefault("notes", []).append(note)


def unscored_note(ignored: list[str]) -> str:
    """Why a fit with these edits has no score."""
    return f"This fit is not scored, and cannot be forecast from. Both would ignore {'; '.join(ignored)}."
