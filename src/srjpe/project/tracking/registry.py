"""MLflow's model registry: a registered model for each model and key, and a version for each fit.

A registered model belongs to the workspace that made it. Any other in the store adds its id to the name.
"""

import re
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.project.approval.approvals import Approval, Approvals, _approvable_as, fit_id
from srjpe.project.run.records import RunLog, Stored
from srjpe.project.tracking._identity import workspace_id
from srjpe.project.tracking.entries import DRAWS, as_text
from srjpe.project.tracking.store import _is_own, every

ALIAS = "approved"
_OWNER = "workspace"
_ABOUT_THE_FIT = ("candidate", "passed", "fit", "fit_id", "dataset", "dataset_version")
"""The tags of a version that no decision changes."""


def registered_name(model: str, key: str, simulated: bool) -> str:
    """Such as `stock_recruit.butte creek`. The example's fits have names of their own."""
    return "simulated." * simulated + re.sub(r"[^\w.\- ]", "_", f"{model}.{key}")


class Registry:
    """Registers the fits that a forecast can rest on, and shows the workspace's approvals on them."""

    def __init__(self, root: Path, client: MlflowClient) -> None:
        self._root, self._client, self._approvals = root, client, Approvals(root)
        self._id = workspace_id(root)
        self._names: dict[str, str] = {}

    def _versions(self, name: str, also: str = "") -> list[Any]:
        return every(self._client.search_model_versions, f"name = '{name}'{also}")

    def _model(self, name: str) -> Any:
        try:
            return self._client.get_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return None

    def _create(self, name: str) -> None:
        try:
            self._client.create_registered_model(name, {_OWNER: self._id}, f"Workspace: {self._root.name}")
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise

    def _made_here(self, versions: list[Any]) -> list[Any]:
        """Those that this workspace's runs fitted, oldest first. A result's version is its run's id."""
        runs = {*RunLog(self._root).ids(), *(folder.name for folder in self._root.glob("data/*/*.nc/*"))}
        ours = [version for version in versions if version.tags.get("dataset_version") in runs]
        return sorted(ours, key=lambda version: (version.name, int(version.version)))

    def _claim(self, model: Any) -> bool:
        """Takes a registered model if it is this workspace's, and says whether it is.

        Earlier releases named no owner: theirs goes to the maker of its approved version, or else its first.
        """
        if (owner := model.tags.get(_OWNER)) == self._id:
            return True
        versions = sorted(self._versions(model.name), key=lambda version: int(version.version))
        if _is_own(self._root):  # a copy of a workspace takes over its copy of the store
            ours = owner is None or bool(self._made_here(versions))
        else:
            approved = [one for one in versions if str(one.version) == str(model.aliases.get(ALIAS))]
            ours = owner is None and (not versions or bool(self._made_here((approved or versions)[:1])))
        if ours:
            self._client.set_registered_model_tag(model.name, _OWNER, self._id)
        return ours

    def _name(self, model: str, key: str, simulated: bool) -> str | None:
        """The name of this workspace's registered model. `None` if the plain one is still free."""
        plain = registered_name(model, key, simulated)
        if plain not in self._names:
            if self._model(name := f"{plain}.{self._id}") is None:
                if (found := self._model(plain)) is None:
                    return None
                name = plain if self._claim(found) else name
            self._names[plain] = name
            if name != plain:
                self._create(name)
                self._bring_over(plain, name)
                if approval := self._approvals.in_force(simulated).get((model, key)):
                    self.mirror(approval)
        return self._names[plain]

    def _bring_over(self, plain: str, name: str) -> None:
        """Registers again the fits that were logged before the workspace had a name of its own."""
        there = {version.run_id for version in self._versions(name)}
        for version in self._made_here(every(self._client.search_model_versions, f"name LIKE '{plain}%'")):
            if version.run_id not in there and re.fullmatch(rf"{re.escape(plain)}(\.\w{{8}})?", version.name):
                there.add(version.run_id)
                tags = {tag: value for tag, value in version.tags.items() if tag in _ABOUT_THE_FIT}
                tags["status"] = "unapproved"
                self._client.create_model_version(
                    name, version.source, version.run_id, tags, description=version.description
                )

    def register(self, fit: Fit, label: str, dataset: str, stored: Stored, run: Any) -> None:
        """Makes a logged fit a version, unless it is one already."""
        if (model := _approvable_as(fit, dataset, stored)) is None:
            return
        while (name := self._name(model, fit.key, stored.simulated)) is None:
            self._create(registered_name(model, fit.key, stored.simulated))  # another may get there first
        if self._versions(name, f" and run_id = '{run.run_id}'"):
            return
        tags = {"candidate": fit.candidate, "passed": as_text(fit.diagnostics.passed), "status": "unapproved"}
        tags |= {"fit": label, "fit_id": fit_id(fit), "dataset": dataset, "dataset_version": stored.version}
        source = f"{run.artifact_uri}/{DRAWS}"
        self._client.create_model_version(name, source, run.run_id, tags, description=fit.name)
        approval = self._approvals.in_force(stored.simulated).get((model, fit.key))
        if approval and approval.fit_id == tags["fit_id"]:
            self.mirror(approval)

    def mirror(self, decision: Approval) -> bool:
        """Shows the latest decision for a model and key, and says whether its fit is registered."""
        if (name := self._name(decision.model, decision.key, decision.simulated)) is None:
            return False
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
        name = self._name(model, key, simulated) or registered_name(model, key, simulated)
        versions = {int(found.version): found.tags for found in self._versions(name)}
        if version not in versions:
            known = (
                f"Its last is {max(versions)}." if versions else "`srjpe approvals` lists models and keys."
            )
            raise SrjpeError(f"The registry has no version {version} of {name!r}. {known}")
        tags = versions[version]
        return tags["dataset"], tags["dataset_version"], tags["fit"]
