"""Computes a stored forecast again in memory, from its own inputs or from a mixture of two forecasts'.

It runs the update's own steps, and changes nothing in the workspace.
"""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import pandas as pd
from kedro.framework.project import pipelines
from kedro.pipeline import Node
from kedro.validation.parameter_validator import ParameterValidator
from pydantic import TypeAdapter

from srjpe.data.conforming import default_table
from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError
from srjpe.inference.storage import rounded
from srjpe.project.config import merge, packaged, resolve
from srjpe.project.results import Results
from srjpe.project.run.fingerprint import code_digest, digest_of
from srjpe.project.run.records import Stored, damage

_SETTING = "params:"


@dataclass(frozen=True)
class Value:
    """A dataset that is loaded or computed when it is first needed."""

    key: str
    """Values with the same key are equal."""
    get: Callable[[], Any]

    def then(self, function: Callable[..., Any], *others: "Value | str") -> "Value":
        """A function of this value, and of any others."""
        values = [
            other if isinstance(other, Value) else Value(other, partial(str, other)) for other in others
        ]
        key = digest_of([function.__name__, self.key, [value.key for value in values]])
        return Value(key, cache(lambda: function(self.get(), *(value.get() for value in values))))


def by_this_code(stored: Stored) -> bool:
    """Whether the code that made a result is the code that is running."""
    return bool(stored.code) and all(code_digest(module) == was for module, was in stored.code.items())


class Recomputer:
    """The steps from the imported tables and the historical fits to `jpe`.

    A step is not run if one of the `known` runs stored what it makes of the same inputs.
    """

    def __init__(self, known: Sequence[Results] = ()) -> None:
        self.steps = pipelines["update"].to_outputs("jpe")
        self._makers = {name: node for node in self.steps.nodes for name in node.outputs}
        self._known, self._catalog = known, packaged("catalog")
        self._loaded: dict[tuple[str, str], Value] = {}
        self._made: dict[str, Callable[[], dict[str, Any]]] = {}

    def inputs_of(self, results: Results) -> dict[str, Value]:
        """The imported tables, fits and settings from which a forecast was made."""
        datasets = results.run.datasets
        read = ChainMap(*(datasets[name].parameters for name in self._makers if name in datasets))
        defaults = resolve(packaged("parameters"))  # for settings that a later release added
        settings = ParameterValidator({"update": self.steps}).validate_raw_params(
            merge(defaults, results.run.parameters) | dict(read)
        )
        found = {}
        for name in self.steps.inputs():
            if name.startswith(_SETTING):
                value = settings[name.removeprefix(_SETTING)]
                key = digest_of(TypeAdapter(Any).dump_python(value, mode="json"))
                found[name] = Value(key, partial(lambda value: value, value))
            elif name in datasets:
                found[name] = self._stored(results, name)
            else:
                found[name] = Value(name, partial(self._lacking, name))
        return found

    def value(self, name: str, given: Mapping[str, Value]) -> Value:
        """A dataset, made from those that are `given`."""
        found = dict(given)

        def visit(name: str) -> Value:
            if name not in found:
                node = self._makers[name]
                inputs = {source: visit(source) for source in node.inputs}
                found[name] = self._reused(name, inputs) or self._computed(name, node, inputs)
            return found[name]

        return visit(name)

    def _lacking(self, name: str) -> Any:
        """What stands for an input that the release behind a forecast did not have."""
        if name in TABLES:
            return default_table(name)
        if (entry := self._catalog.get(name, {})).get("metadata", {}).get("optional"):
            return pd.DataFrame() if entry["type"].endswith("Table") else {}
        raise SrjpeError(f"This release of srjpe needs {name}, and the forecast was made without it.")

    def _stored(self, results: Results, name: str) -> Value:
        stored = results.run.datasets[name]
        value = Value(stored.digest, cache(partial(results.load, name)))
        if damage(results.workspace.root, stored):
            return self._loaded.get((name, stored.digest), value)
        return self._loaded.setdefault((name, stored.digest), value)

    def _reused(self, name: str, inputs: Mapping[str, Value]) -> Value | None:
        keys = {source: value.key for source, value in inputs.items()}
        for results in self._known:
            if stored := results.run.datasets.get(name):
                read = stored.inputs | {
                    _SETTING + key: digest_of(was) for key, was in stored.parameters.items()
                }
                if read == keys and by_this_code(stored) and not damage(results.workspace.root, stored):
                    return self._stored(results, name)
        return None

    def _computed(self, name: str, node: Node, inputs: Mapping[str, Value]) -> Value:
        def run() -> dict[str, Any]:
            made = node.run({source: _own_copy(value.get()) for source, value in inputs.items()})
            return {output: self._as_stored(output, data) for output, data in made.items()}

        key = digest_of([node.name, {source: value.key for source, value in inputs.items()}])
        outputs = self._made.setdefault(key, cache(run))
        return Value(digest_of([key, name]), lambda: outputs()[name])

    def _as_stored(self, name: str, data: Any) -> Any:
        """In a run, the next step reads a result as it was saved."""
        if wanted := self._catalog.get(name, {}).get("save_args", {}).get("rounded"):
            return {key: rounded(fit, None if wanted is True else wanted) for key, fit in data.items()}
        return data.reset_index(drop=True) if isinstance(data, pd.DataFrame) else data


def _own_copy(data: Any) -> Any:
    return data.copy(deep=False) if isinstance(data, pd.DataFrame) else data
