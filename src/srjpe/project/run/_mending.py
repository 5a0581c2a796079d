"""What to do when a pinned data version or an approved fit would bring a withdrawn import into a run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from srjpe.errors import SrjpeError
from srjpe.project.approval.approvals import MODELS, Approvals
from srjpe.project.approval.pinning import pinned_models
from srjpe.project.config import RunConf
from srjpe.project.run._withdrawn import Withdrawals, in_words
from srjpe.project.run.records import RunLog
from srjpe.project.workspace import Workspace


class Mending:
    """How a workspace's conf and approvals stand now, whichever run's results are being read."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._run = workspace, RunLog(workspace.root).current()
        self._rule = Withdrawals(workspace, self._run)
        self._approved = self._rule.behind_approvals()

    @cached_property
    def _settings(self) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        """Those in conf, and those that the last run had from `--params`."""
        if not self._workspace.raw_store().withdrawn():
            return {}, {}
        if self._run is None:
            return self._workspace.parameters(), {}
        conf = RunConf(self._workspace.root, self._run)
        return conf.written, conf.lasting(self._run)

    def _pinned_version(self, settings: Mapping[str, Any]) -> str:
        with suppress(SrjpeError):  # a run says what is wrong with an id that names no version
            if wanted := settings.get("data_version"):
                version = self._workspace.raw_store().get(str(wanted))
                if causes := self._rule.behind_version(version):
                    return f"pins data_version to {version.id}, which holds {in_words(causes)}."
        return ""

    def about_versions(self) -> list[str]:
        """A line for each place that pins a data version with a withdrawn import in it."""
        places = zip(("conf", "The last run's --params"), self._settings, strict=True)
        return [f"{place} {pin}" for place, settings in places if (pin := self._pinned_version(settings))]

    def about_approvals(self) -> list[str]:
        """A line for each model whose approved fits rest on a withdrawn import."""
        keys: dict[tuple[str, str], list[str]] = {}
        for (model, key), causes in self._approved.items():
            keys.setdefault((model, in_words(causes)), []).append(key)
        return [
            f"The approved {model} {'fits' if len(names) > 1 else 'fit'} for {', '.join(names)} "
            f"{'rest' if len(names) > 1 else 'rests'} on {imports}."
            for (model, imports), names in keys.items()
        ]

    def steps(self, *, pinned_only: bool = True) -> list[str]:
        """What to do, in order. Nothing, if `srjpe run` is enough.

        Approved fits reach a forecast only through `use_approved`, so by default no others count.
        """
        conf, given = self._settings
        models = {model for model, _ in self._approved}
        if models and pinned_only:
            models &= pinned_models(conf["use_approved"]) | pinned_models(given.get("use_approved", False))
        steps = ["remove data_version from conf"] * bool(self._pinned_version(conf))
        if models:
            steps += self._approving([model for model in MODELS if model in models])
        return [*steps, "`srjpe run`"] if steps else []

    def _approving(self, models: list[str]) -> Iterator[str]:
        fitted = {(fit["model"], fit["key"]) for fit in self._run.fit_status} if self._run else set()
        if not (ready := all(map(self._has_sound_fits, models))):
            # Unpinned, or one model's new fits would be made from another's approved ones.
            yield "`srjpe run --params use_approved=false`"
        approved = Approvals(self._workspace.root).in_force(False)
        for model in models:
            keys = [key for name, key in self._approved if name == model]
            gone = [key for key in keys if ready and (model, key) not in fitted]
            if not gone and len(keys) == sum(name == model for name, _ in approved):
                yield f"`srjpe approve {model}`"
            else:
                yield from (f'`srjpe approve {model} "{key}"{" --withdraw" * (key in gone)}`' for key in keys)

    def _has_sound_fits(self, model: str) -> bool:
        stored = self._run.datasets.get(MODELS[model]) if self._run else None
        return stored is not None and not self._rule.behind(MODELS[model], stored.replaces or stored)

    def lines(self) -> list[str]:
        """All that would bring a withdrawn import into a run, now or once the forecast is pinned."""
        lines = [*self.about_versions(), *self.about_approvals()]
        if steps := self.steps(pinned_only=False):
            lines.append(f"To mend that: {in_order(steps)}.")
        return lines


def in_order(steps: list[str]) -> str:
    """Steps as part of a sentence."""
    return ", then ".join(steps)


def after_undo(workspace: Workspace) -> list[str]:
    """Lines that name the pinned data version and the approved fits which now rest on a withdrawn import."""
    try:
        return Mending(workspace).lines()
    except SrjpeError as error:  # the import is withdrawn all the same
        return [f"Approved fits and pinned data versions could not be checked. {error}"]
