"""The software that computes a forecast."""

import json
import platform
from contextlib import suppress
from importlib import metadata

from srjpe import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "xarray", "pyarrow", "stanli", "cmdstanpy", "kedro")


def software() -> dict[str, str]:
    """The version of srjpe, Python and the libraries that do the arithmetic; and the kind of computer."""
    found = {"srjpe": __version__, "python": platform.python_version()}
    with suppress(metadata.PackageNotFoundError, KeyError, ValueError):
        origin = json.loads(metadata.distribution("srjpe").read_text("direct_url.json") or "{}")
        found["commit"] = origin["vcs_info"]["commit_id"]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"system": f"{platform.system()} {platform.machine()}", "processor": _processor()}


def _processor() -> str:
    """numba compiles for it, so another can round differently."""
    from llvmlite import binding

    return str(binding.get_host_cpu_name())


def differences(then: dict[str, str]) -> list[str]:
    """How the software now differs from that of an issued forecast."""
    now = software()
    return [
        f"{name} was {was} and is {now.get(name, 'absent')}"
        for name, was in then.items()
        if now.get(name) != was
    ]
