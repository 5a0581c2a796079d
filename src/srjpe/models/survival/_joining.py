"""One survival fit from those of two programs, either of which the user may have edited."""

import numpy as np
from scipy.special import ndtr, ndtri

from srjpe.errors import SrjpeError
from srjpe.inference._facts import OwnProgram
from srjpe.inference.fit import Fit
from srjpe.models._stated_priors import add_note
from srjpe.models.survival._facts import survival_facts
from srjpe.models.survival.tags import FRY, moved_with

_MOST_BEYOND = 0.01
"""The share of draws that may lie where the acoustic fit allows none."""
_FEWEST_MISSING = 10
"""The draws that a normal would put beyond the last one, before their absence shows a bound."""


def refuse_lost_bounds(names: list[str], before: np.ndarray, after: np.ndarray, file: str) -> None:
    """Stops a fit in which the tags carry a coefficient past a bound, which a normal prior cannot hold.

    `before` and `after` are `(draws, coefficients)`: the acoustic fit's draws, and the tags'.
    """
    for name, old, new in zip(names, before.T, after.T, strict=True):
        for side in (1, -1) if np.ptp(old) > 1e-9 else ():
            edge = (side * old).max()
            missing = ndtr((side * old.mean() - edge) / old.std())
            beyond = (side * new > edge).mean()
            if missing > max(_MOST_BEYOND, _FEWEST_MISSING / len(old)) and beyond > _MOST_BEYOND:
                raise SrjpeError(
                    f"In the fit of {file}, the coefficient {name!r} stops short at {side * edge:.2g}. The "
                    f"coded-wire tags take that fit as normal, and would put {beyond:.0%} of the draws past "
                    "that bound. Use a prior with no bound, or set survival.tags.use to false."
                )


def moved_in_range(added: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """`moved_with` for a user's parameter `(draws, ...)`. Moving its normal scores keeps any bounds."""
    flat = added.reshape(len(added), -1)
    scores = ndtri((np.arange(len(flat)) + 0.5) / len(flat))
    moved = moved_with(scores[flat.argsort(axis=0).argsort(axis=0)], before, after)
    columns = [np.interp(new, scores, np.sort(old)) for new, old in zip(moved.T, flat.T, strict=True)]
    return np.transpose(columns).reshape(added.shape)


def join_tags(fit: Fit, tagged: Fit) -> None:
    """Gives the acoustic `fit` the tags' own parameters, priors, notes and program, in place."""
    own = tagged.posterior.assign(
        fry_slope=tagged.posterior["coefficient"].sel(coefficient_name=FRY, drop=True)
    )
    own = own.drop_vars(["coefficient", "coefficient_name"])
    for name in sorted(map(str, set(own) & set(fit.posterior))):
        raise SrjpeError(
            f"{fit.settings['program']} and {tagged.settings['program']} both have a variable called {name}, "
            "and they make one fit. Give the one that you added another name."
        )
    fit.posterior = fit.posterior.merge(own)
    fit.settings |= {kind: fit.settings[kind] | tagged.settings[kind] for kind in ("priors", "prior_bounds")}
    fit.settings |= {f"tags_{name}": tagged.settings[name] for name in ("program", "program_digest")}
    facts = survival_facts(fit)
    for note in survival_facts(tagged).get("notes", []):
        add_note(fit, note)
    edited: list[OwnProgram] = [
        each["program"] for each in (facts, survival_facts(tagged)) if "program" in each
    ]
    edited.sort(key=lambda program: not program["ignored"])  # a refusal quotes the first one's header
    if edited:
        facts["program"] = edited[0]
    if len(edited) > 1:
        facts["second_program"] = edited[1]
        facts["program"]["added"] += edited[1]["added"]
        facts["program"]["own_priors"] += edited[1]["own_priors"]
        facts["program"]["ignored"] += edited[1]["ignored"]
