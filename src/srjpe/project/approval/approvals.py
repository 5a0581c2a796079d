"""Which fits are approved. The workspace keeps the record and a copy of each fit; the registry mirrors it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.files import atomic_path, read_json, write_json
from srjpe.errors import SrjpeError
from srjpe.inference._facts import common_facts
from srjpe.inference.fit import Fit
from srjpe.models.method import METHODS
from srjpe.project._ranking import own_pipeline
from srjpe.project.results import read_stored
from srjpe.project.run.records import Stored

MODELS = {
    "pcap": "pcap_fits",
    "pcap_before_season": "pcap_before_season",
    "plad": "plad_fits",
    "survival": "survival_fits",
    "travel_time": "travel_time_fits",
    "rearing": "rearing_fits",
    "stock_recruit": "stock_recruit_fits",
    "null_stock_recruit": "null_stock_recruit_fits",
    "inseason": "inseason_fits",
}
"""The models that a forecast rests on, by the name under which each is approved, and their datasets."""
STATUS_COLUMNS = [
    "model",
    "key",
    "candidate",
    "status",
    "approved_by",
    "approved_at",
    "passed",
    "made_under",
    "origin",
    "approved_instead",
]


def model_of(dataset: str) -> str | None:
    """The model whose fits or candidates a dataset holds, if a forecast can rest on them."""
    return next((model for model, fits in MODELS.items() if dataset in (fits, f"{model}_candidates")), None)


def _approvable_as(fit: Fit, dataset: str, stored: Stored) -> str | None:
    """The model under whose name a fit can be approved. A fit of the user's own pipeline says so itself."""
    if not own_pipeline(stored):
        return model_of(dataset)
    return fit.model if fit.model in MODELS and stored.metadata.get("compared", True) else None


def _origin(fit: Fit, pipeline: str) -> str:
    """What of the user's made a fit, if anything did: their `pipeline`, or a program that they edited."""
    program = common_facts(fit).get("program")
    made_by = [pipeline and f"your pipeline {pipeline}", program and f"the edited program {program['file']}"]
    return " and ".join(filter(None, made_by))


def fit_id(fit: Fit) -> str:
    """A digest of all that prediction reads from a stored fit. A refit with equal draws has the same id."""
    digest = hashlib.sha256(json.dumps([fit.model, fit.key, fit.info], sort_keys=True, default=str).encode())
    for name in sorted(map(str, fit.posterior.variables)):
        values = fit.posterior.variables[name].values
        numeric = values.dtype.kind in "biuf"
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(values).tobytes() if numeric else repr(values.tolist()).encode())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Approval:
    """One person's decision about one fit. It replaces any earlier one for the same model and key."""

    model: str
    key: str
    candidate: str
    simulated: bool
    fit_id: str
    by: str
    at: str
    note: str
    passed: bool
    dataset: str
    version: str
    """The version of `dataset` that held the fit."""
    data_version: str
    assumed: dict[str, Any]
    """The shared settings under which the fit was made, and which a forecast from it must keep."""
    withdrawn: bool = False
    origin: str = ""
    """The user's own pipeline or edited Stan program behind the fit, in words."""

    @property
    def by_former_default(self) -> bool:
        """Whether the fit was made under the default method of 0.1.0, which is now named `cut`."""
        was, cut = self.assumed.get("assumptions", {}), METHODS["cut"].model_dump()
        return bool(was) and "abundance" not in was and all(cut.get(name) == was[name] for name in was)

    @property
    def _made_under(self) -> str:
        """The earlier default method that made the fit, if one did."""
        if self.by_former_default:
            return "0.1.0's default"
        was = self.assumed.get("assumptions", {})
        return "0.2.0's default" * (was.get("abundance") == "pooled" and "summed_catch" not in was)


class Approvals:
    """The decisions under a workspace's `data/approved`. Writers must hold the workspace's lock."""

    def __init__(self, root: Path) -> None:
        self._folder = root / "data" / "approved"
        self._record = self._folder / "approvals.json"

    def history(self) -> list[Approval]:
        """Every approval and withdrawal, oldest first."""
        try:
            return [Approval(**entry) for entry in read_json(self._record)]
        except FileNotFoundError:
            return []
        except (ValueError, TypeError) as error:
            raise SrjpeError(f"{self._record} is damaged ({error}). Restore it from a backup.") from error

    def latest(self, simulated: bool) -> list[Approval]:
        """The last decision on each model and key, among those of real data or of the example."""
        history = [entry for entry in self.history() if entry.simulated == simulated]
        return list({(entry.model, entry.key): entry for entry in history}.values())

    def in_force(self, simulated: bool) -> dict[tuple[str, str], Approval]:
        """The approved fit of each model and key."""
        return {(entry.model, entry.key): entry for entry in self.latest(simulated) if not entry.withdrawn}

    def keep(self, fit: Fit) -> None:
        """Stores a copy of a fit, which outlives the version that it came from."""
        from srjpe.inference.storage import write_fits

        with atomic_path(self._folder / f"{fit_id(fit)}.nc") as partial:
            write_fits(partial, {fit.name: fit})

    def add(self, decisions: Iterable[Approval]) -> None:
        """Records decisions, all or none."""
        write_json(self._record, [asdict(entry) for entry in (*self.history(), *decisions)])

    def load(self, approval: Approval) -> Fit:
        """The fit that was approved."""
        path = self._folder / f"{approval.fit_id}.nc"
        fits = list(read_stored("fits", path).values()) if path.is_file() else []
        if len(fits) != 1 or fit_id(fits[0]) != approval.fit_id:
            raise SrjpeError(
                f"{path}, the approved {approval.model} fit for {approval.key}, is missing or was changed. "
                "Restore it from a backup, or approve a fit again."
            )
        return fits[0]


def fit_status(root: Path, datasets: Mapping[str, Stored]) -> pd.DataFrame:
    """Whether each fit that a forecast rests on is approved, among these `datasets`."""
    rows = []
    for model, name in MODELS.items():
        if (stored := datasets.get(name)) is None or not stored.path:
            continue
        approved = Approvals(root).in_force(stored.simulated)
        for fit in read_stored("fits", root / stored.path, draws=bool(approved)).values():
            approval = approved.get((model, fit.key))
            made_under, origin, instead = "", _origin(fit, ""), ""
            if approval and approval.fit_id == fit_id(fit):
                made_under, origin = approval._made_under, approval.origin
                status = "approved", approval.by, approval.at
            else:
                status = "unapproved", "", ""
                if approval:
                    other = "another fit" if approval.candidate in ("", fit.candidate) else approval.candidate
                    instead = f"{other}, by {approval.by}, {approval.at}"
            about = fit.diagnostics.passed, made_under, origin, instead
            rows.append((model, fit.key, fit.candidate, *status, *about))
    return pd.DataFrame(rows, columns=STATUS_COLUMNS)
