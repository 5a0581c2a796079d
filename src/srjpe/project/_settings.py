"""Reads a group of settings outside a run, where Kedro does not validate it."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from srjpe.errors import SrjpeError

_Group = TypeVar("_Group", bound=BaseModel)


def settings_under(name: str, kind: type[_Group], parameters: Mapping[str, Any]) -> _Group:
    """One group of settings, or an error that names the wrong one."""
    try:
        return kind.model_validate(parameters.get(name) or {})
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, (name, *e['loc'])))}: {e['msg']}" for e in error.errors()]
        raise SrjpeError("Correct these settings in conf:\n" + "\n".join(faults)) from None
