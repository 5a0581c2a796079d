"""MLflow's model registry: a registered model for each model and key, and a version for each fit."""

import re
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.project.approval.approvals import Approval, Approvals, fit_id, model_of
from srjpe.project.run.records import Stored
from srjpe.project.tracking.entries import DRAWS, as_text
from srjpe.project.tracking.store import every

ALIAS = "approved"


def registered_name(model: str, key: str, simulated: bool) -> str:
    """Such as `stock_recruit.butte creek`. The example's fits have names of their own."""
    return "simulated." * simulated + re.sub(r"[^\w.\- ]", "_", f"{model}.{key}")


class Registry:
    """Registers the fits that a forecast can rest on, and shows the workspace's approvals on them."""

    def __init__(self, root: Path, client: MlflowClient) -> None:
        self._client, self._approvals = client, Approvals(root)

    def _versions(self, name: str, also: str = "") -> list[Any]:
        return every(self._client.search_model_versions, f"name = '{name}'{also}")

    def register(self, fit: Fit, label: str, dataset: str, stored: Stored, run: Any) -> None:
        """Makes a logged fit a version, unless it is one already."""
        if (model := model_of(dataset)) is None:
            return
        name = registered_name(model, fit.key, stored.simulated)
        if self._versions(name, f" and run_id = '{run.run_id}'"):
            return
        try:
            self._client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        tags = {"candidate": fit.candidate, "passed": as_text(fit.diagnostics.passed), "status": "unapproved"}
        tags |= {"fit": label, "fit_id": fit_id(fit), "dataset": dataset, "dataset_version": stored.version}
        source = f"{run.artifact_uri}/{DRAWS}"
        self._client.create_model_version(name, source, run.run_id, tags, description=fit.name)
        approval = self._approvals.in_force(stored.simulated).get((model, fit.key))
        if approval and approval.fit_id == tags["fit_id"]:
            self.mirror(approval)

    def mirror(self, decision: Approval) -> bool:
        """Shows the latest decision for a model and key, and says whether its fit is registered."""
        name = registered_name(decision.model, decision.key, decision.simulated)
        status = "withdrawn" if decision.withdrawn else "approved"
        same = self._versions(name, f" and tags.fit_id = '{decision.fit_id}'")
        for version in self._versions(name, " and tags.status = 'approved'"):
            if version.tags["fit_id"] != decision.fit_id:
                self._client.set_model_version_tag(name, version.version, "status", "superseded")
                self._client.delete_registered_model_alias(name, ALIAS)
        tags = {f"{status}_by": decision.by, f"{status}_at": decision.at, "note": decision.note}
        for version in same:
            for tag, value in (tags | {"status": status}).items():
                if as_text(value) != version.tags.get(tag, ""):
                    self._client.set_model_version_tag(name, version.version, tag, as_text(value))
        if not same:
            return False
        source = decision.dataset, decision.version
        chosen = max(same, key=lambda v: (v.tags["dataset"], v.tags["dataset_version"]) == source)
        if decision.withdrawn:
            self._client.delete_registered_model_alias(name, ALIAS)
        else:
            self._client.set_registered_model_alias(name, ALIAS, chosen.version)
        return True

    def locate(self, model: str, key: str, simulated: bool, version: int) -> tuple[str, str, str]:
        """The dataset that holds a registered version, the dataset's own version, and the fit's name."""
        name = registered_name(model, key, simulated)
        versions = {int(found.version): found.tags for found in self._versions(name)}
        if version not in versions:
            known = (
                f"Its last is {max(versions)}." if versions else "`srjpe approvals` lists models and keys."
            )
            raise SrjpeError(f"The registry has no version {version} of {name!r}. {known}")
        tags = versions[version]
        return tags["dataset"], tags["dataset_version"], tags["fit"]
