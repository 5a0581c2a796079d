"""Which of a run's fits are ranked together, and under what names."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from srjpe.inference.fit import Fit, Fits
from srjpe.project.run.fingerprint import OWN
from srjpe.project.run.records import Stored


class Entrant(NamedTuple):
    """A fit as the comparison shows it, and where it is stored."""

    fit: Fit
    dataset: str
    label: str


def own_pipeline(stored: Stored) -> str:
    """The name of the workspace's own pipeline that made a result, if one did."""
    return next((module.split(".")[1] for module in stored.code if module.startswith(f"{OWN}.")), "")


def _scored_on(fit: Fit) -> list[str]:
    scored = fit.observations is not None and {"label", "elpd"} <= set(fit.observations)
    return list(fit.observations["label"]) if fit.observations is not None and scored else []


def _repeats(fit: Fit, other: Fit) -> bool:
    if fit.observations is None or other.observations is None:
        return False
    return (fit.model, fit.name) == (other.model, other.name) and fit.observations.equals(other.observations)


def _heading(fit: Fit, dataset: str, others: list[Entrant]) -> str:
    """The first name for its model under which all of a fit's rivals were scored on its own observations."""
    units = _scored_on(fit)
    unlike = [one.fit for one in others if one.fit.key == fit.key and _scored_on(one.fit) not in ([], units)]
    taken = {other.model for other in unlike if units}
    numbered = (f"{fit.model} ({dataset}, {number})" for number in count(2))
    return next(
        name for name in chain([fit.model, f"{fit.model} ({dataset})"], numbered) if name not in taken
    )


def entrants(datasets: Mapping[str, Stored], fits: Mapping[str, Fits]) -> list[Entrant]:
    """The wide search's fits where it was run, else the forecast's own; and those of the user's pipelines.

    A user's fit has its dataset's name added to its `candidate` if that is taken, and to its `model` if its
    rivals were scored on other observations. One that only repeats one of srjpe's is left out.
    """
    every = [
        Entrant(fit, name, label)
        for name, group in fits.items()
        if datasets[name].metadata.get("compared", True)
        for label, fit in group.items()
    ]
    ours = [one for one in every if not own_pipeline(datasets[one.dataset])]
    searched = [one for one in ours if one.dataset.endswith("_candidates")]
    covered = {(one.fit.model, one.fit.key) for one in searched}
    found = [*searched, *(one for one in ours if (one.fit.model, one.fit.key) not in covered)]
    named = [one.fit for one in ours]
    for fit, dataset, label in every:
        if not (pipeline := own_pipeline(datasets[dataset])):
            continue
        twins = [other for other in named if (other.model, other.name) == (fit.model, fit.name)]
        if any(_repeats(fit, one.fit) for one in ours):
            continue
        named.append(fit)
        caveat = "; ".join(filter(None, [fit.settings.get("caveat"), f"from your pipeline {pipeline}"]))
        shown = replace(
            fit,
            model=_heading(fit, dataset, found),
            candidate=f"{fit.candidate} ({dataset})".strip() if twins else fit.candidate or dataset,
            settings=fit.settings | {"caveat": caveat},
        )
        found.append(Entrant(shown, dataset, label))
    return found
