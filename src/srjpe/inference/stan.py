"""Fits a Stan program with whichever engine is available, checks it, and retries once."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from srjpe.errors import SrjpeError
from srjpe.inference import cmdstan_engine, stanli_engine
from srjpe.inference._priors import Priors
from srjpe.inference._program import Program
from srjpe.inference._retry import until_passed
from srjpe.inference._stan_text import statements
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.executor import free_cores
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for, seed_for

Draws = dict[str, np.ndarray]
_Direct = Callable[[tuple[int, int], np.random.Generator], Draws]
_MOST_ADDED = 500
"""The most elements that a parameter of the user's may have, and still be kept."""


def engine_for(sampler: Sampler) -> str:
    """The engine that these settings will use on this machine."""
    if sampler.engine == "stanli":
        return "stanli"
    if cmdstan_engine.installed():
        return "cmdstan"
    if sampler.engine == "cmdstan":
        raise SrjpeError("CmdStan was not found. Run `install_cmdstan`, or set the engine to auto.")
    return "stanli"


def sample(
    program: Path | Program,
    data: Mapping[str, Any],
    sampler: Sampler,
    *,
    model: str,
    key: str,
    variables: Mapping[str, Sequence[str]],
    coords: Mapping[str, Sequence[Any]] | None = None,
    candidate: str = "",
    dense: bool = False,
    init_radius: float = 1.0,
    derive: tuple[Sequence[str], Callable[[Draws], Draws]] | None = None,
    direct: _Direct | None = None,
    priors: Priors | None = None,
    sizes: Mapping[str, str] | None = None,
) -> Fit:
    """Samples `program`, and keeps and checks `variables`, a mapping from name to dimension names.

    A fit that fails its checks is run once more with stricter settings, then thinned to the size asked
    for. `derive` pairs the Stan variables to read with a function that computes `variables` from them, for
    transforms that are cheaper in NumPy. `direct` draws so many chains and draws of the same posterior
    without Stan; `engine: auto` uses those if they pass the checks, unless the program was edited.

    `priors` join the data. What an edit adds to the program is kept too, and `sizes` names its dimensions:
    `{"S": "site"}`. Such a fit has facts already, so add to `fit.info` and do not replace it.
    """
    labels, variables = dict(coords or {}), dict(variables)
    whole = program if isinstance(program, Program) else Program(program)
    usual = list(derive[0] if derive else variables)
    data = (priors.as_data() if priors else {}) | dict(data)

    def checked(draws: Draws, engine: str, started: float, divergences: int = 0, step: int = 1) -> Fit:
        verdict = diagnose(
            draws, engine=engine, seconds=time.perf_counter() - started, divergences=divergences
        )
        posterior = label_draws(
            {name: values[:, ::step] for name, values in draws.items()}, variables, labels
        )
        fit = Fit(model, key, posterior, verdict, candidate, sampler.model_dump() | {"engine": engine})
        fit.settings |= priors.record() if priors else {}
        whole.sign(fit)
        return fit

    def with_added(found: Draws) -> Draws:
        added = {name: found[name] for name in whole.added if name in found}
        added = {name: values for name, values in added.items() if values[0, 0].size <= _MOST_ADDED}
        for name, values in added.items():
            dims = [(sizes or {}).get(size, "") for size in whole.added[name].sizes()]
            if len(set(dims)) != values.ndim - 2 or not all(dim in labels for dim in dims):
                dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
                labels.update(zip(dims, (range(1, size + 1) for size in values.shape[2:]), strict=True))
            variables[name] = dims
        return (derive[1](found) if derive else found) | added

    def attempt(effort: Sampler | _Direct) -> Fit:
        if not isinstance(effort, Sampler):
            started, rng = time.perf_counter(), generator_for(sampler.seed, model, key, candidate)
            return checked(effort((sampler.chains, sampler.draws), rng), "numpy", started)
        engine, started = engine_for(sampler), time.perf_counter()
        run = cmdstan_engine.run if engine == "cmdstan" else stanli_engine.run
        seeded = effort.model_copy(update={"seed": seed_for(sampler.seed, model, key, candidate)})
        wanted = [*usual, *whole.added]
        with _blaming(whole, f"{model} for {key}"):
            result = run(
                whole, data, wanted, seeded, cores=free_cores(), dense=dense, init_radius=init_radius
            )
            found, draws = with_added(result.draws), {}
            for name, dims in variables.items():
                shape = (effort.chains, effort.draws, *(len(labels[dim]) for dim in dims))
                draws[name] = np.empty(shape) if 0 in shape else found[name].reshape(shape)
        return checked(draws, engine, started, result.divergences, effort.draws // sampler.draws)

    fast = sampler.engine == "auto" and not whole.edited
    first: list[Sampler | _Direct] = [direct] if direct and fast else []
    return until_passed(attempt, [*first, sampler, sampler.stricter()])


@contextmanager
def _blaming(program: Program, what: str) -> Iterator[None]:
    """Explains what goes wrong with a user's program. A fault in the package's stays an error in the code."""
    if program.own is None:
        yield
        return
    stanli_engine._check(program)  # CmdStan would say the same, but of its own copy
    try:
        yield
    except KeyError as error:
        raise SrjpeError(
            f"{program.label} no longer has {error}, which the fit keeps. Put it back, as a parameter or "
            "a transformed parameter."
        ) from None
    except (RuntimeError, ValueError) as error:
        said = str(error).strip()[-1500:]
        for one in statements(program.source):
            if one.block == "data" and any(said.endswith(f"data variable {name}") for name in one.declared):
                said += f"\nLine {one.line} asks for data that srjpe does not give: `{one.text}`"
        raise SrjpeError(f"Stan could not fit {program.label} ({what}). It says:\n{said}") from None
