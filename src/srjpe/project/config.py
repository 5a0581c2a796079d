"""Configuration in layers: the package's defaults, the workspace's conf, then `--params`.

A workspace holds only what its user changed, so it picks up the datasets and settings of later releases.
"""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kedro.config import MissingConfigException, OmegaConfigLoader

from srjpe.errors import SrjpeError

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
        if key not in ("catalog", "parameters"):
            return super().__getitem__(key)
        try:
            own = super().__getitem__(key)
        except MissingConfigException:
            own = {}
        defaults = self._defaults[key]
        if key == "catalog":
            return defaults | own
        own = merge(own, self.runtime_params or {})
        for name in own.keys() - defaults.keys():
            nearest = difflib.get_close_matches(str(name), defaults, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else "`srjpe settings` lists them."
            raise SrjpeError(f"There is no setting named {name!r}. {hint}")
        return merge(defaults, own)
