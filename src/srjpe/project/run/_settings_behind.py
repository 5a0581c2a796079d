"""Which of the settings behind two forecasts differ."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from srjpe.errors import SrjpeError
from srjpe.project.results import Results
from srjpe.project.run.currency import _FORECAST_DATE, _differences
from srjpe.project.run.lineage import Lineage

_WORKED_IN = {"sampler.seed": "seed", "sampler.engine": "engine"}


def _read(results: Results, names: Sequence[str]) -> dict[tuple[str, str], Any]:
    """By result and group, the settings that the steps behind the named results read, with defaults."""
    lineage, found = Lineage(results.workspace.root, results.run), dict[tuple[str, str], Any]()
    for name in names:
        with suppress(SrjpeError):  # an old run's record may have been deleted
            for source, stored in lineage.sources(name, results.run.datasets[name]):
                found |= {(source, group): value for group, value in stored.parameters.items()}
    return found


def _shared(was: Any, now: Any) -> tuple[Any, Any]:
    """Without the settings that only one of two releases has."""
    if not (isinstance(was, dict) and isinstance(now, dict)):
        return was, now
    return {key: was[key] for key in was if key in now}, {key: now[key] for key in now if key in was}


def changed_settings(old: Results, new: Results, behind: Sequence[str] = ("jpe",)) -> list[str]:
    """The names of the settings that differ `behind` some results. The forecast's date is not one."""
    was, now = _read(old, behind), _read(new, behind)
    names = {
        _WORKED_IN.get(name, name)
        for key in was.keys() & now.keys()
        for name in _differences(key[1], *_shared(was[key], now[key]))
    }
    pins = [results.run.parameters.get("use_approved", False) for results in (old, new)]
    return sorted(names - set(_FORECAST_DATE)) + ["use_approved"] * (pins[0] != pins[1] and "jpe" in behind)
