"""Runs Stan with a cut: another fit's draws go in as data, and nothing flows back to them.

Each chain warms up on one of those draws. It then takes them in turn, with a few iterations on each from
where it left off, and keeps the last iteration. So every draw kept has an upstream draw of its own, and R-hat
and effective sample size mean what they usually do. A few iterations are enough only if the program's
parameters barely move from one upstream draw to the next (Plummer 2015), so write it in standard scores.
"""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from srjpe.inference import cmdstan_engine, stanli_engine
from srjpe.inference._program import Program
from srjpe.inference._stan_text import statements
from srjpe.inference.executor import current
from srjpe.inference.sampler import EngineResult, Sampler
from srjpe.inference.seeds import seed_for
from srjpe.inference.stan import _blaming, engine_for

_Data = Mapping[str, Any]
_ADAPT_DELTA = 0.9
"""At least: one step size has to suit every upstream draw."""
_INIT_RADIUS = 0.5


@dataclass(frozen=True)
class _Run:
    """Where a short run of one chain ended."""

    values: dict[str, Any]
    """Its last iteration, by variable."""
    diverged: bool
    step_size: float
    inv_metric: np.ndarray


def _in_stanli(
    program: Program, names: Sequence[str], sampler: Sampler, data: _Data, iterations: int, last: _Run | None
) -> _Run:
    model = stanli_engine.build(program, data)
    start: dict[str, Any] = {
        "warmup": sampler.warmup,
        "delta": sampler.adapt_delta,
        "init_radius": _INIT_RADIUS,
    }
    if last:
        start = {
            "warmup": 0,
            "adapt_engaged": False,
            "step_size": last.step_size,
            "inv_metric": last.inv_metric,
        }
        start["inits"] = model.unconstrain(_parameters(program, last))
    chains = stanli_engine._fewest_at_once()  # only the first is used
    start |= {"chains": chains, "parallel_chains": chains}
    result = model.sample(
        seed=sampler.seed, samples=iterations, max_depth=sampler.max_depth, refresh=0, **start
    )
    values = {name: result.draws(name)[0, -1] for name in names if name in result.variables}
    return _Run(values, bool(result.divergences[0]), float(result.step_size[0]), result.inv_metric[0])


def _in_cmdstan(
    program: Program, names: Sequence[str], sampler: Sampler, data: _Data, iterations: int, last: _Run | None
) -> _Run:
    logging.getLogger("cmdstanpy").setLevel(logging.ERROR)
    start: dict[str, Any] = {"iter_warmup": sampler.warmup, "adapt_delta": sampler.adapt_delta}
    if last:
        start = {"iter_warmup": 0, "adapt_engaged": False, "step_size": last.step_size}
        start["inv_metric"] = last.inv_metric
    with tempfile.TemporaryDirectory() as folder:
        result = cmdstan_engine._compiled(program).sample(
            data=dict(data),
            chains=1,
            seed=sampler.seed,
            inits=_parameters(program, last) if last else _INIT_RADIUS,
            iter_sampling=iterations,
            max_treedepth=sampler.max_depth,
            output_dir=folder,
            sig_figs=12,
            show_progress=False,
            **start,
        )
        found, diverged = result.stan_variables(), bool(result.method_variables()["divergent__"].any())
        tuned: Any = (last.step_size, last.inv_metric) if last else _tuning(result)
    return _Run({name: found[name][-1] for name in names if name in found}, diverged, *tuned)


def _tuning(result: Any) -> tuple[float, np.ndarray]:
    return float(result.step_size[0]), result.inv_metric[0]


@cache
def _parameter_names(program: Program) -> list[str]:
    return [name for one in statements(program.source) if one.block == "parameters" for name in one.declared]


def _parameters(program: Program, run: _Run) -> dict[str, Any]:
    """A parameter with no elements has no draws."""
    return {name: run.values.get(name, []) for name in _parameter_names(program)}


def _chain(
    run: Callable[..., _Run], sampler: Sampler, data: Iterable[_Data], iterations: int
) -> Iterator[_Run]:
    last, stop = None, current().stop
    for number, one in enumerate(data):
        if stop and stop.is_set():
            raise KeyboardInterrupt
        seeded = sampler.model_copy(update={"seed": seed_for(sampler.seed, number)})
        yield (last := run(seeded, one, iterations, last))


def sample_cut(
    program: Program,
    data: _Data,
    upstream: Callable[[int, int], _Data],
    shape: tuple[int, ...],
    variables: Sequence[str],
    sampler: Sampler,
    iterations: int,
    *,
    what: str,
) -> tuple[EngineResult, str]:
    """Draws of `variables`, and of any that an edit added, shaped `(*shape, ...)`; and the engine's name.

    `shape` is the chains and the draws of each, and `upstream(chain, draw)` adds that draw's part to `data`.
    A draw counts as divergent if any of its `iterations` was. The engine is stanli unless CmdStan is named,
    which has to start a process for every draw.
    """
    engine = "stanli" if sampler.engine == "auto" else engine_for(sampler)
    names = list(dict.fromkeys([*variables, *program.added, *_parameter_names(program)]))
    run = partial(_in_cmdstan if engine == "cmdstan" else _in_stanli, program, names)
    draws: dict[str, np.ndarray] = {}
    divergences = 0
    with _blaming(program, what):
        for chain in range(shape[0]):
            own = sampler.model_copy(update={"seed": seed_for(sampler.seed, "chain", chain)})
            inputs = ({**data, **upstream(chain, draw)} for draw in range(shape[1]))
            for draw, one in enumerate(
                _chain(run, own.at_least(adapt_delta=_ADAPT_DELTA), inputs, iterations)
            ):
                for name in [*variables, *(name for name in program.added if name in one.values)]:
                    if name not in draws:
                        draws[name] = np.empty((*shape, *np.shape(one.values[name])), np.float32)
                    draws[name][chain, draw] = one.values[name]
                divergences += one.diverged
    return EngineResult(draws, divergences), engine
