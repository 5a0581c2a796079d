"""The one rule for whether a result is current.

A result is current if the data, settings, approvals, code and hooks that made it are those in force, and its
file is whole. A run sets aside every result that is not. Only `srjpe update` and `--load-versions` keep any,
and those are marked. Between runs nothing is set aside, and the same rule says what to mark.
A result that rests on a withdrawn import is marked too, even if conf asks for it: see `_withdrawn`.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from srjpe.pipelines import pipeline_of
from srjpe.project._own_programs import SETTING
from srjpe.project.approval.approvals import MODELS, Approvals
from srjpe.project.approval.pinning import pinned_models
from srjpe.project.config import RunConf, setting
from srjpe.project.results import Results
from srjpe.project.run._hooks import installed_hooks
from srjpe.project.run._mending import Mending, in_order
from srjpe.project.run._withdrawn import Withdrawals, in_words
from srjpe.project.run.fingerprint import OWN, digest_of, source_digest
from srjpe.project.run.outside import path_digest
from srjpe.project.run.records import Run, Stored, damage

CURRENT, KEPT, OUT_OF_DATE, SET_ASIDE, DAMAGED = "current", "kept", "out of date", "set aside", "damaged"
EVERY_MODEL = "*"
_FORECAST_DATE = ("forecast.as_of", "forecast.run_year")
"""What an update sets anew each time. That does not age the history."""


def _differences(name: str, was: Any, now: Any) -> Iterator[str]:
    if name.endswith(f".{SETTING}"):
        was, now = was or {}, now or {}
        yield from (f"{name} ({file})" for file in sorted({*was, *now}) if was.get(file) != now.get(file))
    elif isinstance(was, Mapping) and isinstance(now, Mapping):
        for key in dict.fromkeys([*was, *now]):
            yield from _differences(f"{name}.{key}", was.get(key), now.get(key))
    elif was != now:
        yield name.removeprefix("undated_").removeprefix("parameters.")


def _have_changed(names: Iterable[str], label: str = "") -> list[str]:
    names = list(dict.fromkeys(names))
    if len(names) > 1:
        return [f"{label and label + 's '}{', '.join(names[:-1])} and {names[-1]} have changed"]
    return [f"{label and label + ' '}{name} has changed" for name in names]


@dataclass
class InForce:
    """What a result would be made from now."""

    root: Path
    conf: RunConf
    parameters: Mapping[str, Any]
    simulated: bool
    imported: Mapping[str, str] | None = None
    """The digest of each imported table, where the results' own record of them may be behind."""
    _code: dict[str, str] = field(default_factory=dict)
    _hooks: dict[str, str] = field(default_factory=installed_hooks)

    @cached_property
    def _approved(self) -> list[Any]:
        return list(Approvals(self.root).in_force(self.simulated).values())

    def approvals(self, model: str) -> str:
        """A digest of the approvals of one model, or of `EVERY_MODEL`."""
        if model == EVERY_MODEL:
            return digest_of(sorted((one.fit_id, one.by, one.at) for one in self._approved))
        return digest_of(sorted(one.fit_id for one in self._approved if one.model == model))

    def pinned(self, name: str) -> dict[str, str]:
        """The approvals that decide what a dataset holds: none, unless `use_approved` names its model."""
        models = pinned_models(self.parameters["use_approved"])
        return {model: self.approvals(model) for model in models if MODELS[model] == name}

    def code(self, module: str) -> str:
        """The digest of a module and all that it imports."""
        if module not in self._code:
            self._code[module] = source_digest(module, self.root)
        return self._code[module]

    def fault(self, name: str, datasets: Mapping[str, Stored], any_date: bool = False) -> str:
        """Why a result is not current, if its inputs in `datasets` are; or else nothing."""
        stored = datasets[name]
        if stored.simulated != self.simulated:
            return "it was made from the simulated example" if stored.simulated else "no data are imported"
        if fault := self._changed_entry(name, stored):
            return fault
        if stored.kind == "raw":
            was = stored.digest if stored.path else None
            return "" if self.imported is None or self.imported.get(name) == was else f"{name} has changed"
        if not stored.node:
            file = stored.outside.get("path")
            same = not file or path_digest(self.root / file) == stored.outside["digest"]
            return "" if same else f"{file} has changed"
        settings = [one for one in self._changed_settings(stored) if not (any_date and one in _FORECAST_DATE)]
        faults = _have_changed(self._changed_inputs(stored.inputs | stored.shows, datasets))
        faults += _have_changed(settings, "the setting")
        if stored.approved != self.pinned(name) | {
            model: self.approvals(model) for model in stored.approved.keys() & {EVERY_MODEL}
        }:
            faults.append("approvals or use_approved have changed")
        return "; ".join([*faults, *self._changed_code(stored)])

    def _changed_entry(self, name: str, stored: Stored) -> str:
        return "" if stored.entry == self.conf.entry(name) else f"the catalog entry of {name} has changed"

    @staticmethod
    def _changed_inputs(read: Mapping[str, str], datasets: Mapping[str, Stored]) -> list[str]:
        return [name for name, was in read.items() if name not in datasets or datasets[name].digest != was]

    def _changed_settings(self, stored: Stored) -> Iterator[str]:
        for key, written in stored.settings.items():
            if (now := setting(self.parameters, key)) != written:
                # To write out the default that a model filled in is no change.
                really = set(_differences(key, stored.parameters.get(key), now))
                yield from (changed for changed in _differences(key, written, now) if changed in really)

    def _changed_code(self, stored: Stored) -> Iterator[str]:
        if not stored.code:
            yield "an earlier release of srjpe made it"
        elif any(self.code(module) != was for module, was in stored.code.items()):
            yield "the code that made it has changed"
        for name in sorted(stored.hooks.keys() | self._hooks.keys()):
            was, now = stored.hooks.get(name), self._hooks.get(name)
            if was != now:
                change = "was added" if was is None else "was removed" if now is None else "has changed"
                yield f"the Kedro hook {name} {change}"

    def not_current(
        self, datasets: Mapping[str, Stored], kept: Mapping[str, str], fresh: Container[str] = ()
    ) -> dict[str, str]:
        """The results that break the rule, and all made from them, with the reason.

        It passes those that are `fresh`, and those `kept` whose fault is still the one they were kept with.
        """
        faults = {}
        for name, stored in datasets.items():
            if name not in fresh:
                fault = self.fault(name, datasets, name in kept)
                if fault := damage(self.root, stored) or (fault if fault != kept.get(name) else ""):
                    faults[name] = fault
        return spread(faults, datasets, fresh)


def spread(
    faults: Mapping[str, str], datasets: Mapping[str, Stored], but: Container[str] = ()
) -> dict[str, str]:
    """`faults`, and the same reason for everything that was made from those results."""
    readers = defaultdict(list)
    for name, stored in datasets.items():
        for source in stored.inputs | stored.shows:
            readers[source].append(name)
    found, waiting = dict(faults), list(faults)
    for source in waiting:
        for name in readers[source]:
            if name not in found and name not in but:
                found[name] = found[source]
                waiting.append(name)
    return found


def kept_out_of_date(kept: Mapping[str, str], datasets: Mapping[str, Stored]) -> dict[str, str]:
    """Those of a run's `kept` results that are out of date, with the reason."""
    faults = {name: fault for name, fault in kept.items() if fault and name in datasets}
    return spread(faults, datasets, datasets.keys() - kept.keys())


def in_force_after(results: Results) -> InForce:
    """The workspace's data and conf as they are now, under the `--params` that the results were run with."""
    run, workspace = results.run, results.workspace
    conf = RunConf(workspace.root, run)
    parameters = conf.parameters(conf.lasting(run))
    store, wanted = workspace.store_in_use(), parameters["data_version"]
    version = store.get(str(wanted)) if wanted else store.latest()
    imported = {name: table.sha256 for name, table in version.tables.items()} if version else {}
    return InForce(workspace.root, conf, parameters, workspace.raw_store().latest() is None, imported)


@dataclass(frozen=True)
class Standing:
    """How one result stands."""

    name: str
    pipeline: str
    """The pipeline that makes it."""
    state: str
    """`current`; `kept` by an update although out of date; `out of date`; `set aside`; or `damaged`."""
    reason: str = ""
    remedy: str = ""
    """What brings it up to date, where a run alone would not."""

    @property
    def marked(self) -> bool:
        """Whether it can be read although it is not current, and so is marked wherever it is shown."""
        return self.state in (OUT_OF_DATE, KEPT)


def standings(results: Results) -> list[Standing]:
    """Every result of a run, those that it set aside included, as it stands now."""
    run, root = results.run, results.workspace.root
    stale = in_force_after(results).not_current(run.datasets, run.kept)
    withdrawn = Withdrawals(results.workspace, run).behind_results()
    stale |= {name: f"it rests on {in_words(causes)}" for name, causes in withdrawn.items()}
    remedy = in_order(Mending(results.workspace).steps()) if withdrawn else ""
    kept = kept_out_of_date(run.kept, run.datasets)
    found = []
    for name, stored in run.datasets.items():
        if stored.node and stored.path:
            verdicts = (DAMAGED, damage(root, stored)), (OUT_OF_DATE, stale.get(name)), (KEPT, kept.get(name))
            state, reason = next((verdict for verdict in verdicts if verdict[1]), (CURRENT, ""))
            folders = [module.split(".")[1] for module in stored.code if module.startswith(f"{OWN}.")]
            removed = not all((root / OWN / folder).exists() for folder in folders)  # any run forgets it
            pipeline = "" if removed else pipeline_of(stored.node)
            found.append(Standing(name, pipeline, state, reason or "", remedy * (name in withdrawn)))
    for name in run.outdated:
        node, reason = run.set_aside.get(name, ("", "its inputs have changed"))
        found.append(Standing(name, pipeline_of(node), SET_ASIDE, reason))
    return found


def next_command(found: Iterable[Standing]) -> str | None:
    """The command that makes again what is out of date, set aside or damaged."""
    from srjpe.pipeline_registry import FORECAST

    pipelines = {one.pipeline for one in found if one.state not in (CURRENT, KEPT)}
    if on_request := sorted(pipelines - {*FORECAST, ""}):
        return f"srjpe run --pipelines {','.join([*on_request, 'reporting'])}"
    return "srjpe run" if pipelines else None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def marks(found: Iterable[Standing]) -> list[str]:
    """Lines that name the results which can be read although they are not current."""
    found, lines = [one for one in found if one.marked], []
    groups = defaultdict(list)
    for one in found:
        groups[one.state, one.reason].append(one)
    for (state, reason), group in groups.items():
        if state == OUT_OF_DATE:
            lines.append(f"OUT OF DATE, because {reason}: {_listed([one.name for one in group])}.")
    if remedy := next((one.remedy for one in found if one.remedy), ""):
        lines.append(f"To bring them up to date: {remedy}.")
    elif command := next_command(found):
        lines.append(f"To bring them up to date: `{command}`.")
    if kept := list(dict.fromkeys(one.pipeline or one.name for one in found if one.state == KEPT)):
        lines.append(f"Kept from earlier data, settings or code, and so out of date: {', '.join(kept)}.")
    return lines


def set_aside(run: Run, earlier: Run | None, reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """The node and the reason of each result that this run or an earlier one set aside, and none remade."""
    if earlier is None:
        return {}
    found = {name: earlier.set_aside.get(name, ["", "its inputs have changed"]) for name in earlier.outdated}
    for name, stored in earlier.datasets.items():
        if name in reasons and stored.node and stored.path:
            found[name] = [stored.node, reasons[name]]
    return {name: found[name] for name in sorted(found.keys() - run.datasets.keys())}
