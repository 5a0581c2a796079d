"""Runs Stan through cmdstanpy, where CmdStan is installed."""

import hashlib
import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import cmdstanpy
from cmdstanpy.utils import EXTENSION
from filelock import FileLock

from srjpe.errors import SrjpeError
from srjpe.inference._program import INCLUDES as INCLUDES
from srjpe.inference._program import Program
from srjpe.inference.sampler import EngineResult, Sampler

OLDEST = (2, 37)
_COMPILE = (
    "import sys, cmdstanpy as c; c.set_cmdstan_path(sys.argv[1]); c.compile_stan_file(sys.argv[2], True)"
)


@cache
def installed() -> bool:
    """Whether there is a CmdStan that cmdstanpy accepts. It finds, and then refuses, older ones."""
    try:
        cmdstanpy.cmdstan_path()
    except ValueError:
        return False
    return (cmdstanpy.cmdstan_version() or OLDEST) >= OLDEST


def _build(copy: Path) -> None:
    """In a process of its own, because cmdstanpy changes the working folder while it compiles."""
    print(f"CmdStan is compiling {copy.name}, once only. It takes a minute or two.", file=sys.stderr)
    command = [sys.executable, "-P", "-c", _COMPILE, cmdstanpy.cmdstan_path(), str(copy)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(done.stderr)


@cache
def _compiled(given: Path | Program) -> cmdstanpy.CmdStanModel:
    """Compiles in the user's cache, because the installed package may be read-only.

    Includes are written out, because make splits an include path at a space.
    """
    whole = given if isinstance(given, Program) else Program(given)
    program, source, cmdstan = Path(whole.label), whole.source.encode(), cmdstanpy.cmdstan_path()
    store = Path.home() / ".cache" / "srjpe"
    copy = store / hashlib.sha256(source + cmdstan.encode()).hexdigest()[:16] / program.name
    built = copy.with_suffix(".built")
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(copy.with_suffix(".lock")):
            if not (built.exists() and copy.with_suffix(EXTENSION).exists()):
                copy.write_bytes(source)
                with FileLock(store / "compile.lock") as shared:
                    # Until CmdStan has built its own parts, each build would write them in its folder.
                    if any(Path(cmdstan, "src", "cmdstan").glob("main*.o")):
                        shared.release()
                    _build(copy)
                built.touch()
        return cmdstanpy.CmdStanModel(exe_file=copy.with_suffix(EXTENSION))
    except (OSError, RuntimeError, ValueError) as error:
        raise SrjpeError(
            f"CmdStan could not compile {program.name} in {store}. Repair CmdStan and its C++ compiler, or "
            f"use --params engine=stanli, which needs neither.\n{str(error)[-1000:]}"
        ) from error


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
    """Samples a program, compiling it on first use."""
    logging.getLogger("cmdstanpy").setLevel(logging.ERROR)
    model = _compiled(program)
    with tempfile.TemporaryDirectory() as folder:
        result = model.sample(
            data=dict(data),
            chains=sampler.chains,
            parallel_chains=min(cores, sampler.chains),
            seed=sampler.seed,
            inits=init_radius,
            iter_warmup=sampler.warmup,
            iter_sampling=sampler.draws,
            adapt_delta=sampler.adapt_delta,
            max_treedepth=sampler.max_depth,
            metric="dense_e" if dense else "diag_e",
            output_dir=folder,
            sig_figs=12,
            show_progress=False,
        )
        found = result.stan_variables()
        divergences = int(result.method_variables()["divergent__"].sum())
    draws = {
        name: found[name].reshape(sampler.chains, sampler.draws, *found[name].shape[1:])
        for name in variables
        if name in found
    }
    return EngineResult(draws, divergences)
