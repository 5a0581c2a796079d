"""Computes one quantity of a Stan program for new data and a fit's draws, to predict by the user's code."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import stanli

from srjpe.errors import SrjpeError
from srjpe.inference._stan_text import behind, statements
from srjpe.inference.stanli_engine import _compiler


@cache
def _function(source: str, name: str, given: frozenset[str], known: frozenset[str]) -> tuple[Any, list[str]]:
    """A Stan function that repeats the statements behind `name` for each draw; and its arguments."""
    program = statements(source)
    declarations = {variable: one for one in program for variable in one.declared}
    steps = [one for one in behind(program, [name], given) if one.block != "functions"]
    used = {variable for one in steps for variable in one.names}
    data = sorted(one for one in used if one in declarations and declarations[one].block == "data")
    lacking = [one for step in steps if step.block == "parameters" for one in step.declared]
    for variable in [*lacking, *(one for one in data if one not in known)]:
        line = next((one.line for one in steps if one.block != "parameters" and variable in one.names), 0)
        raise SrjpeError(f"line {line}: `{name}` uses `{variable}`, which is not known for a prediction")
    drawn = sorted(used & given)
    arguments = [f"{declarations[one].unsized()} {one}" for one in data]
    arguments += [f"{declarations[one].unsized(1)} {one}_draws" for one in drawn]
    inner = [f"{declarations[one].unsized()} {one}" for one in [*data, *drawn]]
    passed = ", ".join([*data, *(f"{one}_draws[draw_]" for one in drawn)])
    functions = "\n".join(" ".join(one.tokens) for one in program if one.block == "functions")
    text = f"""functions {{
        {functions}
        vector one_draw_({", ".join(inner)}) {{
            {" ".join(" ".join(one.unconstrained) for one in steps)}
            return {name};
        }}
        matrix every_draw_({", ".join(["int draws_", "int size_", *arguments])}) {{
            matrix[size_, draws_] found_;
            for (draw_ in 1:draws_) found_[:, draw_] = one_draw_({passed});
            return found_;
        }}
    }}"""
    return stanli.Function("every_draw_", stan_code=text), [*data, *drawn]


def evaluate(
    source: str, name: str, size: int, data: Mapping[str, Any], draws: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The transformed parameter `name`, a vector of this `size`, as `(draws, size)`.

    `draws` are shaped `(draws, ...)`. A `SrjpeError` says if the vector needs more than those and `data`.
    """
    count = len(next(iter(draws.values())))
    try:
        with _compiler:
            function, takes = _function(source, name, frozenset(draws) - {name}, frozenset(data))
            arguments = {one: data[one] for one in takes if one not in draws}
            arguments |= {f"{one}_draws": np.asarray(draws[one], float) for one in takes if one in draws}
            return np.asarray(function(draws_=count, size_=size, **arguments)).T
    except (RuntimeError, ValueError) as error:
        raise SrjpeError(f"`{name}` cannot be computed for a prediction. Stan says: {error}") from error
