"""Runs Stan through cmdstanpy, where CmdStan is installed."""

import hashlib
import logging
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import cmdstanpy
from filelock import FileLock

from srjpe.inference.sampler import EngineResult, Sampler

INCLUDES = Path(__file__).parent / "include"


@cache
def installed() -> bool:
    """Whether cmdstanpy finds a CmdStan."""
    try:
        cmdstanpy.cmdstan_path()
    except ValueError:
        return False
    return True


@cache
def _compiled(program: Path) -> cmdstanpy.CmdStanModel:
    """Compiles in the user's cache, because the installed package may be read-only."""
    sources = [*sorted(INCLUDES.glob("*.stan")), *sorted(program.parent.glob("*.stan"))]
    content = b"".join(source.read_bytes() for source in sources) + cmdstanpy.cmdstan_path().encode()
    folder = Path.home() / ".cache" / "srjpe" / hashlib.sha256(content).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "compile.lock"):
        for source in sources:
            if not (folder / source.name).exists():
                shutil.copyfile(source, folder / source.name)
        return cmdstanpy.CmdStanModel(stan_file=folder / program.name)


def run(
    program: Path,
    data: Mapping[str, Any],
    variables: Iterable[str],
    sampler: Sampler,
    *,
    cores: int,
    dense: bool,
    init_radius: float,
    executable: Path | None = None,
) -> EngineResult:
    """Samples a program, compiling it first unless its `executable` is given."""
    model = cmdstanpy.CmdStanModel(exe_file=executable) if executable else _compiled(program)
    logging.getLogger("cmdstanpy").setLevel(logging.ERROR)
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
