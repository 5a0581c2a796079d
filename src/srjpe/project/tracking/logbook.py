"""Writes journals to MLflow: a run for each execution, and a child run for each fit.

Every step can be repeated, and MLflow itself is asked what is done already. So logging that was cut short
is finished later, and a store that is new or was removed gets the current fits.
"""

import logging
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.project._ranking import entrants
from srjpe.project.approval.approvals import _approvable_as
from srjpe.project.export import _prepared, _to_folder
from srjpe.project.results import Results, read_stored
from srjpe.project.run.records import Run, Stored
from srjpe.project.tracking import entries
from srjpe.project.tracking._joint import joint_ranks
from srjpe.project.tracking.entries import Entry, as_key, as_text
from srjpe.project.tracking.journal import Journal, Notes
from srjpe.project.tracking.registry import Registry
from srjpe.project.tracking.store import ARTIFACTS, artifact_root, every, runs_page
from srjpe.project.tracking.views import _save_runs_view, comparison_page, save_view


def _texts(values: dict[str, Any]) -> dict[str, str]:
    return {as_key(str(name)): as_text(value) for name, value in values.items()}


def _began(run: Run) -> int:
    return int(1000 * datetime.strptime(run.id, "%Y-%m-%dT%H.%M.%S.%fZ").replace(tzinfo=UTC).timestamp())


class Logbook:
    """Logs to one store. Once `interrupted` is true, it leaves the remaining fits for a later run."""

    def __init__(self, root: Path, client: MlflowClient, interrupted: Callable[[], bool] = bool) -> None:
        self._root, self._client, self._interrupted = root, client, interrupted
        self._registry = Registry(root, client)
        self._parents: dict[str, Any] = {}
        self._logged: dict[str, set[str]] = {}

    def catch_up(self, besides: str = "") -> None:
        """Completes the journals of runs that are over."""
        for journal in Journal.waiting(self._root):
            if journal.run_id != besides and not journal.running():
                if (notes := journal.read()) is None:
                    journal.discard()
                    continue
                parent = self._parent(notes.run)
                try:
                    self.complete(journal)
                except Exception:  # one journal that cannot be logged must not block all later ones
                    logging.getLogger(__name__).exception("Run %s could not be logged.", journal.run_id)
                    # If it is the store that failed, so does this, and the journal stays.
                    self._client.set_terminated(parent.run_id, notes.status)
                    journal.discard()

    def complete(self, journal: Journal) -> None:
        """Logs all that is left of a run that is over."""
        if (notes := journal.read()) is None or self.log_run(notes):
            journal.discard()

    def log_run(self, notes: Notes) -> bool:
        """Logs a run's fits, results and status, and says whether every fit is now logged."""
        parent = self._parent(notes.run)
        if notes.status == "FINISHED":
            standing = {name: item for name, item in notes.run.datasets.items() if item.kind == "fits"}
            notes.fits = {name: item.replaces or item for name, item in standing.items()} | notes.fits
        whole = self.log_fits(notes)
        if notes.status == "FINISHED":
            self._log_results(parent, Results(self._root, notes.run.id))
        self._client.set_tag(parent.run_id, "mlflow.note.content", self._description(parent, notes))
        record = self._root / "data" / "runs" / f"{notes.run.id}.json"
        ended = int(1000 * record.stat().st_mtime) if record.is_file() else parent.end_time
        self._client.set_terminated(parent.run_id, notes.status, ended)
        return whole

    def log_fits(self, notes: Notes) -> bool:
        """Logs the fits that are not in the store yet, links the others, and says whether that is all."""
        parent = self._parent(notes.run)
        done = self._logged.setdefault(parent.run_id, set())
        for name, stored in notes.fits.items():
            if name in done or not (self._root / stored.path).is_file():
                continue
            earlier = self._search(parent, {f"logged.{name}": stored.version})
            if not earlier and not self._log_dataset(parent, notes.run, name, stored):
                return False
            if name.endswith("_candidates"):
                self._make_latest(parent, name, stored.version)
            tags = {f"fits.{name}": stored.version}
            if earlier and earlier[0].info.run_id != parent.run_id:
                tags[f"reused.{name}"] = earlier[0].info.run_id
            else:
                tags[f"logged.{name}"] = stored.version
            self._write(parent.run_id, Entry(tags=tags))
            done.add(name)
        return True

    def _parent(self, run: Run) -> Any:
        if run.id not in self._parents:
            experiment = self._experiment(run.parameters.get("tracking", {}).get("experiment", "srjpe"))
            found = self._client.search_runs([experiment], f"tags.run_id = '{run.id}'")
            entry = entries.run_entry(run)
            pipelines = ", ".join(run.pipelines).replace("__default__", "forecast")
            name = f"{pipelines} {run.id}" + " (simulated)" * run.simulated
            made = (
                found[0]
                if found
                else self._client.create_run(experiment, _began(run), _texts(entry.tags), name)
            )
            self._write(made.info.run_id, Entry(entry.params))
            self._parents[run.id] = made.info
        return self._parents[run.id]

    def _experiment(self, name: str) -> str:
        found = self._client.get_experiment_by_name(name)
        if found is None:
            # Otherwise MLflow may open the experiment on its pages for language models.
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return self._client.create_experiment(name, artifact_root(self._root), tags)
        if found.lifecycle_stage != "active":
            raise SrjpeError(
                f"The experiment {name!r} was deleted. Restore it, or change tracking.experiment."
            )
        return str(found.experiment_id)

    def _search(self, parent: Any, tags: dict[str, str], also: str = "") -> list[Any]:
        terms = " and ".join(f"tags.`{as_key(name)}` = '{value}'" for name, value in tags.items())
        return every(self._client.search_runs, [parent.experiment_id], terms + also)

    def _write(self, run_id: str, entry: Entry) -> None:
        now = int(1000 * time.time())
        finite = {name: float(value) for name, value in entry.metrics.items() if math.isfinite(value)}
        self._client.log_batch(
            run_id,
            [Metric(as_key(name), value, now, 0) for name, value in finite.items()],
            [Param(*item) for item in _texts(entry.params).items()],
            [RunTag(*item) for item in _texts(entry.tags).items()],
            synchronous=True,
        )

    def _log_dataset(self, parent: Any, run: Run, name: str, stored: Stored) -> bool:
        from srjpe.inference.loo import comparison_table

        path = self._root / stored.path
        begun = self._search(parent, {"dataset": name, "dataset_version": stored.version})
        children = {child.data.tags["fit"]: child.info for child in begun}
        fits: dict[str, Fit] = read_stored("fits", path)
        ranked = {one.label: one.fit for one in entrants({name: stored}, {name: fits})}
        table = comparison_table(ranked.values())
        scores = {(row["model"], row["key"], row["covariate"]): row for row in table.to_dict("records")}
        score = {
            label: scores.get((fit.model, fit.key, fit.candidate)) for label, fit in (fits | ranked).items()
        }
        # MLflow lists the newest run first, so start times a millisecond apart put candidates in rank order.
        order = sorted(fits, key=lambda label: (fits[label].key, (score[label] or {}).get("rank", 0)))
        for position, label in enumerate(order):
            if self._interrupted():
                return False
            fit, child = fits[label], children.get(label)
            if child is not None and child.status == "FINISHED":
                continue
            entry = entries.fit_entry(fit, name, stored, run, score[label])
            if child is None:
                title = f"{fit.model}: {fit.name}"
                if rank := entry.metrics.get("rank"):  # MLflow's list shows only the start of a name
                    title = f"{rank}. {fit.candidate} ({fit.model}: {fit.key})"
                start = int(1000 * path.stat().st_mtime) - position
                tags = _texts(entry.tags | {"fit": label, "mlflow.parentRunId": parent.run_id})
                child = self._client.create_run(parent.experiment_id, start, tags, title).info
            self._write(child.run_id, Entry(entry.params, entry.metrics))
            with self._artifacts(child) as folder:
                entries.write_artifacts(fit, folder, every_draw=_approvable_as(fit, name, stored) is not None)
            self._registry.register(fit, label, name, stored, child)
            took = int(1000 * fit.diagnostics.seconds)
            self._client.set_terminated(child.run_id, "FINISHED", child.start_time + took)
        return True

    def _make_latest(self, parent: Any, name: str, version: str) -> None:
        """Leaves the `comparison` tag on one search's candidates, so that a filter never mixes two."""
        for latest, relation in (("false", "!="), ("true", "=")):
            wrong = {"dataset": name, "latest": "true" if latest == "false" else "false"}
            for child in self._search(parent, wrong, f" and tags.dataset_version {relation} '{version}'"):
                subject = "{model}: {key}".format_map(child.data.tags)
                comparison = (
                    subject if latest == "true" else f"{subject} ({child.data.tags['dataset_version']})"
                )
                self._write(child.info.run_id, Entry(tags={"comparison": comparison, "latest": latest}))
        self.save_views(parent.experiment_id)

    def save_views(self, experiment_id: str) -> list[str]:
        """Saves a view of the runs and of each of the latest comparisons, and returns the latter's names."""
        best = every(self._client.search_runs, [experiment_id], "tags.latest = 'true' and metrics.rank = 1")
        comparisons = sorted({run.data.tags["comparison"] for run in best})
        for comparison in reversed(comparisons):  # the menu lists the last saved first
            save_view(self._client, experiment_id, comparison)
        _save_runs_view(self._client, experiment_id)
        return comparisons

    def _log_results(self, parent: Any, results: Results) -> None:
        self._write(parent.run_id, entries.results_entry(results))
        if changes := list(joint_ranks(results, lambda tags: self._search(parent, tags))):
            for run_id, entry in changes:
                self._write(run_id, entry)
            self.save_views(parent.experiment_id)
        with self._artifacts(parent) as folder:  # the explorer would add 9 MB to every run
            _to_folder(folder, *_prepared(results, explorer=False))

    @contextmanager
    def _artifacts(self, run: Any) -> Iterator[Path]:
        """A folder for a run's files: their own place if that is in the workspace, which saves a copy."""
        own = self._root / ARTIFACTS / run.run_id / "artifacts"
        if run.artifact_uri == own.as_uri():
            own.mkdir(parents=True, exist_ok=True)
            yield own
            return
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
            self._client.log_artifacts(run.run_id, folder)

    def _description(self, parent: Any, notes: Notes) -> str:
        lines = ["**SIMULATED EXAMPLE: these are not real fish.**\n"] * notes.run.simulated
        if notes.error:
            lines.append(f"Stopped by:\n\n    {' '.join(notes.error.split())[:1000]}\n")
        for name, stored in notes.fits.items():
            terms = f"tags.dataset = '{name}' and tags.dataset_version = '{stored.version}'"
            age = "fitted in this run" if stored.version == notes.run.id else f"reused from {stored.version}"
            standing = notes.run.datasets.get(name)
            pinned = "; the forecast uses approved fits instead" if standing and standing.replaces else ""
            lines.append(f"- [{name}]({runs_page(parent.experiment_id, terms)}): {age}{pinned}")
            if name.endswith("_candidates") and (self._root / stored.path).is_file():
                fits = read_stored("fits", self._root / stored.path, draws=False).values()
                lines += [
                    f"    - [{subject}, ranked]({comparison_page(parent.experiment_id, subject)})"
                    for subject in sorted({f"{fit.model}: {fit.key}" for fit in fits})
                ]
        return "\n".join(lines)[:8000]
