"""Which models `srjpe approve all` must leave out, and why."""

from dataclasses import replace

from srjpe.project.approval.approvals import MODELS
from srjpe.project.results import Results
from srjpe.project.run._withdrawn import Withdrawals, in_words
from srjpe.project.run.currency import in_force_after


def out_of_date(results: Results) -> dict[str, str]:
    """By dataset, why a run's newest fits are not current. To approve or pin fits does not age them."""
    force, datasets = in_force_after(results), {}
    for name, stored in results.run.datasets.items():
        approved = {model: force.approvals(model) for model in stored.approved if model not in MODELS}
        parameters = (stored.replaces or stored).parameters
        datasets[name] = replace(stored, parameters=parameters, approved=approved | force.pinned(name))
    return force.not_current(datasets, results.run.kept)


def skipped(results: Results, *, as_they_were: bool) -> dict[str, str]:
    """By model, the reason. Fits that are wanted `as_they_were` in a chosen run need not suit the settings.

    An import since the run is no reason, because records keep coming in while the fits are being reviewed.
    """
    run, rule = results.run, Withdrawals(results.workspace, results.run)
    stale = {name: run.set_aside.get(name, ["", "its inputs have changed"])[1] for name in run.outdated}
    if not as_they_were:
        stale |= {name: why for name, why in out_of_date(results).items() if "the setting" in why}
    reasons = {}
    for model, name in MODELS.items():
        stored = run.datasets.get(name)
        if stored and (causes := rule.behind(name, stored.replaces or stored)):
            reasons[model] = f"it rests on {in_words(causes)}"
        elif name in stale:
            reasons[model] = f"it is out of date, because {stale[name]}"
        elif not (stored and stored.path):
            reasons[model] = "it has not been fitted"
    return reasons
