"""The one rule for whether a result rests on an import that `srjpe undo` has withdrawn.

It does if an imported table behind it holds something that only a withdrawn import gave. The rule follows
content, because a result that is reused is labelled with the data version of the run that reused it. So a
result is cleared once any run has made it, or all that it read, from imports that stand.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from srjpe.data.intake.records import without_ids
from srjpe.data.problems import printable
from srjpe.data.store import DataVersion, RawStore
from srjpe.errors import SrjpeError
from srjpe.project.approval.approvals import MODELS, Approval, Approvals
from srjpe.project.results import Results
from srjpe.project.run.records import Run, RunLog, Stored
from srjpe.project.workspace import Workspace


class Cause(NamedTuple):
    """A withdrawn import behind a result, and the model whose approved fits bring it in, if any do."""

    id: str
    note: str
    model: str = ""


def in_words(causes: Iterable[Cause]) -> str:
    """`the withdrawn import ID (note), through the approved pcap fits`."""
    causes = sorted(causes)
    imports = list(dict.fromkeys(printable(f"{one.id} ({one.note})") for one in causes))
    models = sorted({one.model for one in causes} - {""})
    through = f", through the approved {' and '.join(models)} fits" * bool(models)
    return f"the withdrawn import{'s' * (len(imports) > 1)} {' and '.join(imports)}{through}"


@lru_cache(maxsize=64)
def _given_again(root: Path, table: str, before: str | None, withdrawn: str, now: str) -> bool:
    """Whether version `now` of a table has every row that `withdrawn` added, and none that it removed."""
    store = RawStore(root)

    def rows(id: str | None) -> pd.Series:
        frame = without_ids(store.load(table, store.get(id) if id else None))
        return pd.util.hash_pandas_object(frame, index=False).value_counts(sort=False)

    counts = pd.concat([rows(before), rows(withdrawn), rows(now)], axis=1).fillna(0).to_numpy()
    was, then, latest = counts.T
    return bool(((then > was) <= (latest >= then)).all() and ((then < was) <= (latest <= then)).all())


class Withdrawals:
    """Applies the rule as of now. It reads the records of runs and the imported tables, and no result."""

    def __init__(self, workspace: Workspace, run: Run | None = None) -> None:
        self._root, self._store, self._run = workspace.root, workspace.raw_store(), run
        self._versions = self._store.versions()
        undone = {version.withdraws for version in self._versions}
        imports = [version for version in self._versions if not version.withdraws]
        self._standing = [version for version in imports if version.id not in undone]
        self._undone = [version for version in imports if version.id in undone]
        self._known: dict[tuple[str, str], set[Cause]] = {}

    @cached_property
    def _runs(self) -> list[Run]:
        return [run for run in RunLog(self._root)._before() if not run.simulated]

    def behind_results(self) -> dict[str, set[Cause]]:
        """By name, for those of the run's results that rest on a withdrawn import."""
        if not self._undone or self._run is None or self._run.simulated:
            return {}
        found = {name: self.behind(name, stored) for name, stored in self._run.datasets.items()}
        return {name: causes for name, causes in found.items() if causes}

    def behind_approvals(self) -> dict[tuple[str, str], set[Cause]]:
        """By model and key, for the approved fits that were made from a withdrawn import."""
        approved = Approvals(self._root).in_force(False) if self._undone else {}
        return {key: causes for key, one in approved.items() if (causes := self.behind_approval(one))}

    def behind_version(self, version: DataVersion) -> set[Cause]:
        """The withdrawn imports whose tables a data version holds."""
        return {cause for name, table in version.tables.items() for cause in self._table(name, table.sha256)}

    def behind(self, name: str, stored: Stored) -> set[Cause]:
        """The withdrawn imports behind one version of one result."""
        if not self._undone or stored.simulated:
            return set()
        if (key := (name, stored.digest)) not in self._known:
            self._known[key] = set()  # a user's pipelines may have been rewired between runs
            if stored.kind == "raw":
                causes = self._table(Path(stored.path).stem, stored.digest)
            elif (causes := self._as_made(stored)) and not all(map(self._as_made, self._records(*key))):
                causes = set()
            self._known[key] = causes
        return self._known[key]

    def behind_approval(self, approval: Approval) -> set[Cause]:
        """The withdrawn imports behind an approved fit."""
        if not self._undone or approval.simulated:
            return set()
        made = next((one for one in self._records(approval.dataset) if one.version == approval.version), None)
        causes = self._as_made(made) if made else self._by_label(approval.data_version)
        if causes and self._made_again(approval):
            return set()
        return {cause._replace(model="") for cause in causes}

    def _made_again(self, approval: Approval) -> bool:
        """Whether a run got the very draws that were approved, from imports that stand.

        A run's record says so by naming who approved its fit and when, if no other fit shares those.
        """
        mark = approval.model, approval.key, approval.by, approval.at
        marked = [
            one for one in Approvals(self._root).history() if (one.model, one.key, one.by, one.at) == mark
        ]
        if any(one.fit_id != approval.fit_id for one in marked):
            return False
        facts = itemgetter("model", "key", "approved_by", "approved_at")
        runs = (run for run in self._runs if mark in map(facts, run.fit_status))
        fits = (run.datasets[MODELS[approval.model]] for run in runs)
        return any(not stored.approvals and not self._as_made(stored) for stored in fits)

    def _records(self, name: str, digest: str | None = None) -> Iterator[Stored]:
        """Each run's record of a result, or of one content of it."""

        def held(runs: Iterable[Run]) -> Iterator[Stored]:
            for stored in filter(None, (run.datasets.get(name) for run in runs)):
                yield from (one for one in (stored, stored.replaces) if one and digest in (None, one.digest))

        yield from held([self._run] if self._run and not self._run.simulated else [])
        yield from held(self._runs)

    def _as_made(self, stored: Stored) -> set[Cause]:
        causes: set[Cause] = set()
        for approval in (Approval(**entry) for entry in stored.approvals):
            causes |= {cause._replace(model=approval.model) for cause in self.behind_approval(approval)}
        for name, digest in () if stored.approvals else (stored.inputs | stored.shows).items():
            source = next(self._records(name, digest), None)
            causes |= self.behind(name, source) if source else self._by_label(stored.data_version)
        return causes

    def _by_label(self, id: str) -> set[Cause]:
        """Where a run's record is lost, anything in its data version may lie behind a result."""
        return {cause for one in self._versions if one.id == id for cause in self.behind_version(one)}

    def _table(self, name: str, digest: str) -> set[Cause]:
        def holding(versions: list[DataVersion]) -> list[DataVersion]:
            return [one for one in versions if name in one.tables and one.tables[name].sha256 == digest]

        if not (undone := holding(self._undone)) or holding(self._standing):
            return set()
        # Later imports of other tables hold it too. The one to name is the one that wrote it.
        writer = next((one for one in undone[::-1] if one.tables[name].version == one.id), undone[0])
        return set() if self._imported_again(name, writer) else {Cause(writer.id, writer.note)}

    def _imported_again(self, name: str, withdrawn: DataVersion) -> bool:
        """The table differs from the withdrawn one if other rows came in before its file came again."""
        now = self._versions[-1]
        if name not in now.tables or now.tables[name].version < withdrawn.id:
            return False
        before = next((one.id for one in self._standing[::-1] if one.id < withdrawn.id), None)
        try:
            return _given_again(self._store.root, name, before, withdrawn.id, now.id)
        except SrjpeError:  # a damaged table is one reason to withdraw an import
            return False


def rests_on_withdrawn(results: Results) -> dict[str, str]:
    """For each of any run's results that now rests on a withdrawn import, a sentence that names it."""
    found = Withdrawals(results.workspace, results.run).behind_results()
    return {name: f"It rests on {in_words(causes)}." for name, causes in found.items()}
