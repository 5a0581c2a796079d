"""Fits a Stan program with whichever engine is available, checks it, and retries once."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from srjpe.errors import SrjpeError
from srjpe.inference import cmdstan_engine, stanli_engine
from srjpe.inference._retry import until_passed
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.executor import free_cores
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for, seed_for

Draws = dict[str, np.ndarray]
_Direct = Callable[[tuple[int, int], np.random.Generator], Draws]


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
    program: Path,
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
) -> Fit:
    """Samples `program`, and keeps and checks `variables`, a mapping from name to dimension names.

    A fit that fails its checks is run once more with stricter settings, then thinned to the size asked
    for. `derive` pairs the Stan variables to read with a function that computes `variables` from them, for
    transforms that are cheaper in NumPy. `direct` draws so many chains and draws of the same posterior
    without Stan; `engine: auto` uses those if they pass the checks.
    """
    labels = coords or {}

    def checked(draws: Draws, engine: str, started: float, divergences: int = 0, step: int = 1) -> Fit:
        verdict = diagnose(
            draws, engine=engine, seconds=time.perf_counter() - started, divergences=divergences
        )
        posterior = label_draws(
            {name: values[:, ::step] for name, values in draws.items()}, variables, labels
        )
        return Fit(model, key, posterior, verdict, candidate, sampler.model_dump() | {"engine": engine})

    def attempt(effort: Sampler | _Direct) -> Fit:
        if not isinstance(effort, Sampler):
            started, rng = time.perf_counter(), generator_for(sampler.seed, model, key, candidate)
            return checked(effort((sampler.chains, sampler.draws), rng), "numpy", started)
        engine, started = engine_for(sampler), time.perf_counter()
        run = cmdstan_engine.run if engine == "cmdstan" else stanli_engine.run
        seeded = effort.model_copy(update={"seed": seed_for(sampler.seed, model, key, candidate)})
        wanted = derive[0] if derive else list(variables)
        result = run(program, data, wanted, seeded, cores=free_cores(), dense=dense, init_radius=init_radius)
        found = derive[1](result.draws) if derive else result.draws
        draws = {}
        for name, dims in variables.items():
            shape = (effort.chains, effort.draws, *(len(labels[dim]) for dim in dims))
            draws[name] = np.empty(shape) if 0 in shape else found[name].reshape(shape)
        return checked(draws, engine, started, result.divergences, effort.draws // sampler.draws)

    first: list[Sampler | _Direct] = [direct] if direct and sampler.engine == "auto" else []
    return until_passed(attempt, [*first, sampler, sampler.stricter()])
