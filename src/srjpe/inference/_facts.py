"""The facts that any model may keep in `Fit.info`. Each model's `_facts.py` adds its own.

An accessor returns `fit.info` itself, with its type, so writing to it changes the fit. Approvals know a fit
by a digest of its facts: never rename a key or change a stored one, and make a new key `NotRequired`.
"""

from typing import cast

from typing_extensions import TypedDict

from srjpe.inference.fit import Fit

PIPELINE = "own_pipeline"
"""The key in `Fit.settings` that names the user's pipeline behind an approved fit. It is not among the facts,
so that approval, which adds it, leaves the fit's digest alone."""


class OwnProgram(TypedDict):
    """The edited Stan program behind a fit."""

    file: str
    source: str
    added: list[str]
    """The variables of the fit that the package's program lacks."""
    ignored: list[str]
    """The edits that prediction would not see. A fit with any cannot be forecast from."""
    predicted_from: list[str]
    """The quantities that prediction reads."""
    own_priors: list[str]
    """The variables whose priors are not simply those of the settings."""


class Facts(TypedDict, total=False):
    """What many models keep."""

    notes: list[str]
    """What was left out or assumed, in sentences."""
    complexity: float
    """About how many terms the candidate has. Of those that score alike, the least complex is selected."""
    run_years: list[int]
    """The run years that were fitted. Capture probability stored by 0.1.0 lacks them."""
    program: OwnProgram
    """Only a fit of an edited program has it."""
    second_program: OwnProgram
    """The other, if two programs make one fit and both were edited, as survival's and the tags' can be.
    `program` lists what either adds, and what prediction would ignore of either."""


def common_facts(fit: Fit) -> Facts:
    """The facts of a fit of any model."""
    return cast(Facts, fit.info)
