"""Fits a Stan program with whichever engine is available, checks it, and retries once."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from srjpe.errors import SrjpeError
from srjpe.inference import cmdstan_engine, stanli_engine
from srjpe.inference.diagnostics import Diagnostics, diagnose
from srjpe.inference.executor import free_cores
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for, seed_for

Draws = dict[str, np.ndarray]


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
    direct: Callable[[tuple[int, int], np.random.Generator], Draws] | None = None,
) -> Fit:
    """Samples `program`, and keeps and checks `variables`, a mapping from name to dimension names.

    A fit that fails its checks is run once more with stricter settings, then thinned to the size asked
    for. `derive` pairs the Stan variables to read with a function that computes `variables` from them, for
    transforms that are cheaper in NumPy. `direct` draws so many chains and draws of the same posterior
    without Stan; `engine: auto` uses those if they pass the checks.
    """
    labels = coords or {}
    if direct and sampler.engine == "auto":
        started = time.perf_counter()
        draws = direct((sampler.chains, sampler.draws), generator_for(sampler.seed, model, key, candidate))
        verdict = diagnose(draws, engine="numpy", seconds=time.perf_counter() - started)
        if verdict.passed:
            settings = sampler.model_dump() | {"engine": "numpy"}
            return Fit(model, key, label_draws(draws, variables, labels), verdict, candidate, settings)
    engine = engine_for(sampler)
    run = cmdstan_engine.run if engine == "cmdstan" else stanli_engine.run

    def attempt(settings: Sampler) -> tuple[Draws, Diagnostics]:
        started = time.perf_counter()
        seeded = settings.model_copy(update={"seed": seed_for(sampler.seed, model, key, candidate)})
        wanted = derive[0] if derive else list(variables)
        result = run(program, data, wanted, seeded, cores=free_cores(), dense=dense, init_radius=init_radius)
        found = derive[1](result.draws) if derive else result.draws
        draws = {}
        for name, dims in variables.items():
            shape = (settings.chains, settings.draws, *(len(labels[dim]) for dim in dims))
            draws[name] = np.empty(shape) if 0 in shape else found[name].reshape(shape)
        seconds = time.perf_counter() - started
        return draws, diagnose(draws, engine=engine, seconds=seconds, divergences=result.divergences)

    draws, verdict = attempt(sampler)
    if not verdict.passed:
        stricter = sampler.stricter()
        draws, second = attempt(stricter)
        verdict = replace(second, seconds=verdict.seconds + second.seconds, retried=True)
        draws = {name: values[:, :: stricter.draws // sampler.draws] for name, values in draws.items()}
    settings = sampler.model_dump() | {"engine": engine}
    return Fit(model, key, label_draws(draws, variables, labels), verdict, candidate, settings)
