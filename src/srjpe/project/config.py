"""Configuration in layers: the package's defaults, the workspace's conf, then `--params`.

A workspace holds only what its user changed, so it picks up the datasets and settings of later releases.
"""

import difflib
import json
import re
import warnings
from collections.abc import Iterable, Mapping
from copy import deepcopy
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from kedro.config import MissingConfigException, OmegaConfigLoader
from omegaconf.errors import InterpolationResolutionError

from srjpe.data.intake.settings import IntakeSettings
from srjpe.data.species import CHINOOK, _kept
from srjpe.errors import SrjpeError
from srjpe.inference._priors import CONF
from srjpe.models._programs import OFFERED
from srjpe.models.method import named_method
from srjpe.project import _own_programs
from srjpe.project._conf_files import check_files, explaining
from srjpe.project._own_settings import YIELDED, is_foreign, own_name, shared_groups
from srjpe.project.run.fingerprint import OWN, digest_of
from srjpe.project.run.records import Run
from srjpe.project.workspace import STAMP

# Kedro 1.7 calls a function that OmegaConf has renamed; there is nothing for a user to do about it.
warnings.filterwarnings("ignore", message=r"\s*register_new_resolver")

DEFAULTS = CONF
"""The package's own conf."""


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, at every depth. A group's Stan programs are replaced together."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if nested and key != _own_programs.SETTING else value
    return merged


def _with_whole_priors(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Inside braces, YAML cuts `{productivity: normal(6, 3)}` at the comma. This joins the pieces again."""
    mended = dict(settings)
    for group, inner in settings.items():
        if group in _WITH_PRIORS and isinstance(inner, Mapping) and isinstance(inner.get("priors"), Mapping):
            priors: dict[Any, Any] = {}
            for name, text in inner["priors"].items():
                last = next(reversed(priors), None)
                if text is None and str(priors.get(last)).count("(") > str(priors.get(last)).count(")"):
                    priors[last] += f", {name}"
                else:
                    priors[name] = text
            mended[group] = {**inner, "priors": priors}
    return mended


_WITH_PRIORS = {"yearlings", *(offered.group for offered in OFFERED.values())}
_DERIVED = {
    "sampler": ("seed", "engine"),
    "assumptions": (
        "method",
        "abundance",
    ),
    "undated_forecast": ("forecast",),
    "weekly": ("intake",),
    **{own_name(name): (name,) for name in YIELDED},
}
"""Groups of settings that `resolve` fills in, and from which."""
_SHARED = "worked out for the workspace's own pipelines"


def _species_kept(intake: Mapping[str, Any]) -> tuple[str, ...]:
    """The species that an import keeps, unless that is only Chinook."""
    names = {name: intake[name] for name in ("species", "chinook_names", "other_species") if name in intake}
    kept = _kept(IntakeSettings.read(names))
    return () if kept == (CHINOOK,) else kept


def resolve(written: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with `method`, `seed` and `engine` worked into the others."""
    parameters = dict(written)
    parameters["sampler"] = written["sampler"] | {"seed": written["seed"], "engine": written["engine"]}
    parameters["assumptions"] = named_method(
        str(written["method"]), written["assumptions"], written.get("abundance")
    ).model_dump()
    if "weekly" in written and (kept := _species_kept(written.get("intake") or {})):
        counted = written["weekly"].get("species") or []
        counted = [counted] if isinstance(counted, str) else counted
        parameters["weekly"] = written["weekly"] | {"species": list(dict.fromkeys([*counted, *kept]))}
    if "forecast" in written:  # a step that reads this copy is reused when only the date changes
        parameters["undated_forecast"] = written["forecast"] | {"as_of": None, "run_year": None}
    for name in YIELDED:
        if written.get(own_name(name)) == _SHARED:
            parameters[own_name(name)], defaults = written[name], packaged("parameters")[name]
            if is_foreign(written[name], defaults):
                parameters[name] = defaults
    return parameters


def groups_behind(names: Iterable[str]) -> set[str]:
    """The top-level settings that decide the values of these, such as `seed` for `sampler.seed`."""
    groups = {name.partition(".")[0] for name in names}
    return groups.union(*(_DERIVED.get(group, ()) for group in groups))


def setting(parameters: Mapping[str, Any], name: str) -> Any:
    """The value of a dotted name, or all of them for `parameters`, as a record would hold it."""
    value: Any = parameters
    for key in () if name == "parameters" else name.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return json.loads(json.dumps(value, default=str))


@cache
def _packaged(folder: Path, key: str) -> dict[str, Any]:
    return dict(OmegaConfigLoader(str(folder), base_env="base", default_run_env="base")[key])


def packaged(key: str) -> dict[str, Any]:
    """The package's own `catalog` or `parameters`."""
    return deepcopy(_packaged(DEFAULTS, key))


class LayeredConfigLoader(OmegaConfigLoader):
    """Kedro's loader, with the package's catalog and parameters underneath."""

    def __init__(self, conf_source: str, env: str | None = None, runtime_params: Any = None, **options: Any):
        options.setdefault("merge_strategy", {"parameters": "soft"})
        self._conf = Path(conf_source)
        folder = self._conf.resolve()
        self._root = next(
            (one for one in (*folder.parents, Path.cwd()) if (one / STAMP).is_file()), folder.parent
        )
        self._folders = [self._conf / name for name in ("base", env or "local")]
        check_files([*self._files("globals"), *self._files("credentials")])
        with explaining(self._files("globals")):
            super().__init__(conf_source, env, runtime_params, **options)
        for name in ("base", "local"):  # git and zip files do not keep empty folders
            if self._conf.is_dir():
                (self._conf / name).mkdir(exist_ok=True)

    def __getitem__(self, key: str) -> dict[str, Any]:
        if key == "catalog":
            return self._catalog()
        if key == "parameters":
            return resolve(self.as_written())
        with explaining(self._files(key)):
            return super().__getitem__(key)

    def _files(self, key: str) -> list[Path]:
        return sorted(
            file
            for folder in self._folders
            for file in folder.rglob("*")
            if file.suffix in (".yml", ".yaml", ".json") and file.is_file()
            if any(part.startswith(key) for part in file.relative_to(folder).parts)
        )

    def _where(self, key: str, name: str) -> str:
        """The file that sets a top-level name."""
        if key == "parameters" and name in (self.runtime_params or {}):
            return "--params"
        files = [file for file in self._files(key) if name in file.read_text(encoding="utf-8")]
        return str(files[-1] if files else self._conf)

    def own(self, key: str) -> dict[str, Any]:
        """The workspace's own `catalog` or `parameters`."""
        check_files(self._files(key))
        try:
            with explaining(self._files(key)):
                return super().__getitem__(key)
        except MissingConfigException:
            return {}

    def _catalog(self) -> dict[str, Any]:
        """An entry that replaces a packaged one is still exported, and needs no `type` if that stays."""
        catalog = packaged("catalog")
        for name, entry in self.own("catalog").items():
            if not isinstance(entry, Mapping) or not ("type" in entry or name in catalog):
                raise SrjpeError(f"{self._where('catalog', name)}: the entry {name} needs a `type`.")
            if not isinstance((entry.get("metadata") or {}).get("export", ""), str):
                where = self._where("catalog", name)
                raise SrjpeError(f"{where}: `export` of {name} must be a file's name, such as {name}.csv.")
            default = catalog.get(name, {})
            inherited = {"metadata": default["metadata"]} if "metadata" in default else {}
            catalog[name] = merge(inherited if "type" in entry else default, entry)
        return catalog

    def _belongs_to_own_pipeline(self, name: str, near_a_setting: bool) -> bool:
        sources = (self._conf.resolve().parent / OWN).rglob("*.py")
        mention = re.compile(rf"""(params:|["']){re.escape(name)}["'.]""")
        if any(file.parent.name == name or mention.search(file.read_text("latin-1")) for file in sources):
            return True
        return not near_a_setting and Path(self._where("parameters", name)).name.startswith("parameters_")

    def as_written(self) -> dict[str, Any]:
        """The parameters, before `method`, `seed` and `engine` are worked into the others."""
        defaults = packaged("parameters")
        own = merge(self.own("parameters"), self.runtime_params or {})
        for name in map(str, own.keys() - defaults.keys()):
            nearest = difflib.get_close_matches(name, defaults, n=1)
            if not self._belongs_to_own_pipeline(
                name, bool(difflib.get_close_matches(name, defaults, 1, 0.85))
            ):
                hint = f"Did you mean {nearest[0]!r}?" if nearest else "`srjpe settings` lists them."
                raise SrjpeError(f"There is no setting named {name!r}. {hint}")
        for name in shared_groups(self._root):
            own.setdefault(own_name(name), _SHARED)
            if is_foreign(own.get(name), defaults[name]):
                del defaults[name]
        for name, value in list(own.items()):
            if isinstance(group := defaults.get(name), Mapping) and not isinstance(value, Mapping):
                if value is not None or name in (self.runtime_params or {}):
                    raise SrjpeError(
                        f"{self._where('parameters', name)}: the group of settings {name} was given a single "
                        f"value. Name one inside it, such as {name}.{next(iter(group), 'name')}."
                    )
                del own[name]  # a heading whose lines are all commented out
        for name in own.get("sampler", {}).keys() & {"seed", "engine"}:
            raise SrjpeError(f"Set {name} at the top level, not under sampler.")
        return merge(merge(defaults, _own_programs.as_settings(self._root)), _with_whole_priors(own))


class RunConf:
    """The conf that a run read, as it is now."""

    def __init__(self, root: Path, run: Run) -> None:
        self._source, self._run = str(root / run.conf_source), run

    def _loader(self, overrides: Mapping[str, Any]) -> LayeredConfigLoader:
        return LayeredConfigLoader(
            self._source, self._run.env, dict(overrides), base_env="base", default_run_env="local"
        )

    @cached_property
    def written(self) -> dict[str, Any]:
        """The parameters without any `--params`."""
        try:
            return self._loader({}).as_written()
        except InterpolationResolutionError:  # conf itself refers to them
            return self._loader(self._run.overrides).as_written()

    def parameters(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that the nodes would get."""
        return resolve(merge(self.written, overrides))

    def lasting(self, run: Run) -> dict[str, Any]:
        """The `--params` behind a run's results, but for settings that were edited in conf since."""
        return {
            name: value
            for name, value in (run.carried | run.overrides).items()
            if name not in run.overridden or run.overridden[name] == setting(self.written, name)
        }

    @cached_property
    def _entries(self) -> dict[str, Any]:
        own = self._loader(self._run.overrides).own("catalog")
        return {
            name: {key: value for key, value in entry.items() if key != "metadata"}
            for name, entry in own.items()
            if isinstance(entry, Mapping)
        }

    def entry(self, name: str) -> str:
        """A digest of what the workspace's own catalog says of a dataset. Empty if nothing."""
        found = self._entries.get(name)
        patterns = {key: entry for key, entry in self._entries.items() if "{" in key}
        if found is None and patterns and name not in _packaged(DEFAULTS, "catalog"):
            found = {
                key: entry for key, entry in patterns.items() if fnmatchcase(name, re.sub(r"{.*?}", "*", key))
            }
        return digest_of(found) if found else ""
