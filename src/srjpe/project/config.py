"""Configuration in layers: the package's defaults, the workspace's conf, then `--params`.

A workspace holds only what its user changed, so it picks up the datasets and settings of later releases.
"""

import difflib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kedro.config import MissingConfigException, OmegaConfigLoader

from srjpe.errors import SrjpeError
from srjpe.models.method import named_method

# Kedro 1.7 calls a function that OmegaConf has renamed; there is nothing for a user to do about it.
warnings.filterwarnings("ignore", message=r"\s*register_new_resolver")

_PACKAGE = Path(__file__).parents[1]
DEFAULTS = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
"""Inside the package in a wheel; the repository's own conf in a checkout."""


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, at every depth."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if nested else value
    return merged


class LayeredConfigLoader(OmegaConfigLoader):
    """Kedro's loader, with the package's catalog and parameters underneath."""

    def __init__(self, conf_source: str, env: str | None = None, runtime_params: Any = None, **options: Any):
        options.setdefault("merge_strategy", {"parameters": "soft"})
        super().__init__(conf_source, env, runtime_params, **options)
        self._defaults = OmegaConfigLoader(str(DEFAULTS), base_env="base", default_run_env="base")
        for name in ("base", "local"):  # git and zip files do not keep empty folders
            if Path(conf_source).is_dir():
                (Path(conf_source) / name).mkdir(exist_ok=True)

    def __getitem__(self, key: str) -> dict[str, Any]:
        if key == "catalog":
            return dict(self._defaults[key] | self._own(key))
        if key != "parameters":
            return super().__getitem__(key)
        parameters = self.as_written()
        parameters["sampler"] |= {"seed": parameters["seed"], "engine": parameters["engine"]}
        parameters["assumptions"] = named_method(parameters["method"], parameters["assumptions"]).model_dump()
        if "forecast" in parameters:  # a step that reads this copy is reused when only the date changes
            parameters["undated_forecast"] = parameters["forecast"] | {"as_of": None, "run_year": None}
        return parameters

    def _own(self, key: str) -> dict[str, Any]:
        try:
            return super().__getitem__(key)
        except MissingConfigException:
            return {}

    def as_written(self) -> dict[str, Any]:
        """The parameters, before `method`, `seed` and `engine` are worked into the others."""
        defaults = self._defaults["parameters"]
        own = merge(self._own("parameters"), self.runtime_params or {})
        for name in own.keys() - defaults.keys():
            nearest = difflib.get_close_matches(str(name), defaults, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else "`srjpe settings` lists them."
            raise SrjpeError(f"There is no setting named {name!r}. {hint}")
        for name in own.get("sampler", {}).keys() & {"seed", "engine"}:
            raise SrjpeError(f"Set {name} at the top level, not under sampler.")
        return merge(defaults, own)
