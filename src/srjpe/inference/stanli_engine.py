"""Runs Stan through stanli, which needs no compiler."""

import threading
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import stanli

from srjpe.errors import SrjpeError
from srjpe.inference._program import INCLUDES as INCLUDES
from srjpe.inference._program import Program
from srjpe.inference.sampler import EngineResult, Sampler

_compiler = threading.Lock()
_LOADED_ON = threading.current_thread()


def _fewest_at_once() -> int:
    """The fewest chains that can safely be run at once from this thread.

    For some functions, such as `hypot` and `fmax`, stanli 0.24 needs memory that it sets up only on the
    thread that loaded it, and on those that it starts to run two chains at once. On any other it crashes.
    """
    return 1 if threading.current_thread() is _LOADED_ON else 2


@cache
def _translate(program: Path | Program) -> str:
    """A mistake gives Stan's message, with the file and line."""
    whole = program if isinstance(program, Program) else Program(program)
    text = whole.path.read_text(encoding="utf-8") if whole.own is None else whole.own
    try:
        return str(stanli.stan_to_mir(text, include_paths=[whole.path.parent, INCLUDES]))
    except RuntimeError as error:
        said = str(error).replace("'string'", f"'{whole.label}'").strip()
        raise SrjpeError(f"Stan cannot read {whole.label}.\n{said}") from None


def _check(program: Path | Program) -> None:
    with _compiler:
        _translate(program)


def build(program: Path | Program, data: Mapping[str, Any]) -> stanli.Model:
    """A model bound to its data. It must not be pickled or copied: that crashes the process."""
    with _compiler:
        return stanli.Model(mir=_translate(program), data=dict(data))


def run(
    program: Path | Program,
    data: Mapping[str, Any],
    variables: Iterable[str],
    sampler: Sampler,
    *,
    cores: int,
    dense: bool,
    init_radius: float,
) -> EngineResult:
    """Samples a program."""
    result = build(program, data).sample(
        chains=sampler.chains,
        seed=sampler.seed,
        warmup=sampler.warmup,
        samples=sampler.draws,
        delta=sampler.adapt_delta,
        max_depth=sampler.max_depth,
        metric="dense_e" if dense else "diag_e",
        init_radius=init_radius,
        parallel_chains=max(min(cores, sampler.chains), _fewest_at_once()),
        refresh=0,
    )
    draws = {name: result.draws(name) for name in variables if name in result.variables}
    return EngineResult(draws, int(result.divergences.sum()))
