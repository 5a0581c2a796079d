"""Lets a workspace's own pipeline keep a setting whose name the package has since taken.

Such a pipeline is given the setting as `own_<name>`. If its value is none that the package could read, the
package uses its defaults.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from srjpe.project.run.fingerprint import OWN

YIELDED = ("inspect", "loss_limits", "rearing", "river", "yearlings")
"""Groups of settings whose names were free in earlier releases."""


def own_name(name: str) -> str:
    """What a setting, or a dotted name within it, is called for the workspace's pipelines."""
    return f"own_{name}"


def shared_groups(root: Path) -> list[str]:
    """Those of `YIELDED` that a workspace's pipelines read, or are named for."""
    files = list((root / OWN).rglob("*.py"))
    read = {name for file in files for name in re.findall(r"params:(\w+)", file.read_text("latin-1"))}
    return [name for name in YIELDED if name in read | {file.parent.name for file in files}]


def is_foreign(value: Any, defaults: Mapping[str, Any]) -> bool:
    """Whether a value cannot be meant for the package's group with these `defaults`."""
    return not value.keys() <= defaults.keys() if isinstance(value, Mapping) else value is not None
