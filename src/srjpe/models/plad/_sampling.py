"""Draws PLAD's coefficients: through plad.stan, or by the fast sampler that stands in for it."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from srjpe.inference._program import Program
from srjpe.inference._retry import until_passed
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import Draws, sample
from srjpe.models.plad._facts import plad_facts
from srjpe.models.plad.design import STAGES, Layout, layouts, sample_counts, sampled_pairs
from srjpe.models.plad.hamiltonian import sample_regression
from srjpe.models.plad.laplace import Laplace, approximate
from srjpe.models.plad.settings import _FIXED_TERMS, PladSettings

PROGRAM = Path(__file__).with_name("plad.stan")
PACKAGED = Program(PROGRAM, tested="bd2475ba6945")
MIN_DRAWS = 1000
"""Per chain. With fewer, one of some hundreds of coefficients often misses the R-hat limit by chance."""
_BLOCK_HEIGHT = 32
_KEY, _ENGINE = "all locations", "numpy"


def program_for(settings: PladSettings) -> Program:
    """The package's program, or the workspace's edited copy."""
    return PACKAGED.or_own("plad", settings.stan_programs, settings.priors)


def fit_samples(samples: pd.DataFrame, settings: PladSettings, sampler: Sampler) -> Fit:
    """A fit of `samples[location, season, day, fork_length, run]` that can predict, but has no scores."""
    sampled, counts = sampled_pairs(samples), sample_counts(samples)
    stages = {
        name: approximate(layout, samples, name)
        for name, layout in layouts(settings, sampled, counts).items()
    }
    fit = draw(stages, program_for(settings), sampler)
    fit.settings |= {"plad": settings.model_dump(mode="json", exclude={"candidates", "stan_programs"})}
    facts = plad_facts(fit)
    facts["sampled"], facts["sample_counts"] = [list(pair) for pair in sampled], counts
    facts["scales"] = {
        name: dict(zip([term.name for term in stage.layout.terms], stage.scales.tolist(), strict=True))
        for name, stage in stages.items()
    }
    return fit


def draw(stages: dict[str, Laplace], program: Program, sampler: Sampler) -> Fit:
    """The posterior of the three regressions. Stan runs if it is named or edited, or the fast draws fail."""
    fast = sampler.engine == "auto" and not program.edited
    ways = [_sample_directly, _sample_in_stan] if fast else [_sample_in_stan]
    return until_passed(lambda way: way(stages, program, sampler.at_least(draws=MIN_DRAWS)), ways)


def _sample_directly(stages: dict[str, Laplace], program: Program, sampler: Sampler) -> Fit:
    started = time.perf_counter()
    draws, divergences = {}, 0
    for name, stage in stages.items():
        draws[name], diverged = sample_regression(stage, sampler, generator_for(sampler.seed, "plad", name))
        divergences += diverged
    verdict = diagnose(draws, engine=_ENGINE, seconds=time.perf_counter() - started, divergences=divergences)
    posterior = label_coefficients(draws, {name: stage.layout for name, stage in stages.items()})
    fit = Fit("plad", _KEY, posterior, verdict, settings=sampler.model_dump() | {"engine": _ENGINE})
    fit.settings |= stages["spring"].layout.priors.record()
    program.sign(fit)
    return fit


def _sample_in_stan(stages: dict[str, Laplace], program: Program, sampler: Sampler) -> Fit:
    laid_out = {name: stage.layout for name, stage in stages.items()}
    centre = np.concatenate([stage.mean() for stage in stages.values()])
    root = sparse.block_diag([sparse.csr_array(stage.root) for stage in stages.values()], format="csr")
    ends = np.cumsum([len(stage.mode) for stage in stages.values()])
    terms = _terms(list(stages.values()))
    estimated = list(terms["label"][terms["estimated"]])
    sds = {"term_sd": ["sd_term"]} if program.edited and estimated else {}

    def by_regression(draws: Draws) -> Draws:
        parts = np.split(draws["coefficients"], ends[:-1], axis=-1)
        return dict(zip(stages, parts, strict=True)) | {name: draws[name] for name in sds}

    fit = sample(
        program,
        stan_data(list(stages.values()), centre, root),
        sampler,
        model="plad",
        key=_KEY,
        variables={name: [f"{name}_coefficient"] for name in stages} | sds,
        coords={f"{name}_coefficient": layout.labels for name, layout in laid_out.items()}
        | {"sd_term": estimated},
        derive=(["coefficients", *sds], by_regression),
        priors=laid_out["spring"].priors,
        sizes={"T": "sd_term"},
    )
    fit.posterior.update(label_coefficients({name: fit.posterior[name].values for name in stages}, laid_out))
    return fit


def label_coefficients(draws: Draws, stages: dict[str, Layout]) -> xr.Dataset:
    """Each regression's draws, `(chain, draw, coefficient)`, as a fit holds them.

    `shared_level` and `shared_trend` repeat the coefficients that have priors of their own, by regression.
    """
    draws, dims = dict(draws), {name: [f"{name}_coefficient"] for name in stages}
    coords = {dims[name][0]: layout.labels for name, layout in stages.items()}
    for name, variable in _FIXED_TERMS.items():
        found = {
            stage: draws[stage][..., term.start]
            for stage, layout in stages.items()
            for term in layout.terms
            if term.name == name
        }
        if found:
            draws[variable], dims[variable] = np.stack(list(found.values()), axis=-1), [f"{variable}_of"]
            coords[f"{variable}_of"] = list(found)
    return label_draws(draws, dims, coords)


def _terms(stages: list[Laplace]) -> pd.DataFrame:
    """Each term of each regression: its `label`, `kind` in plad.stan, `sd`, and count of `coefficients`."""
    kinds = {"shared.level": "level", "shared.trend": "trend", "shared": "curves"}
    return pd.DataFrame(
        {
            "label": f"{name} {term.name}",
            "kind": kinds.get(term.name) or kinds.get(term.grouping, term.grouping),
            "estimated": term.name not in _FIXED_TERMS,
            "sd": sd,
            "coefficients": term.width * len(term.groups),
        }
        for name, stage in zip(STAGES, stages, strict=True)
        for term, sd in zip(stage.layout.terms, stage.scales, strict=True)
    )


def stan_data(stages: list[Laplace], centre: np.ndarray, root: Any) -> dict[str, Any]:
    """The data block of plad.stan.

    Args:
        stages: The winter, heterozygote and spring regressions, in that order.
        centre: `(coefficients,)`, roughly the posterior mean of all three, end to end.
        root: Sparse, `(coefficients, coefficients)`, roughly a square root of their covariance.
    """
    data: dict[str, Any] = dict(stages[0].layout.priors.as_data())
    for name, stage in zip(STAGES, stages, strict=True):
        data |= {f"N_{name}": len(stage.fish), f"K_{name}": len(stage.mode)}
        data |= {f"{name}_fish": stage.fish.astype(int), f"{name}_hits": stage.hits.astype(int)}
    terms = _terms(stages)
    kind_of = np.repeat(terms["kind"].to_numpy(), terms["coefficients"])
    term_of = np.repeat(terms["estimated"].cumsum().to_numpy(), terms["coefficients"])
    for kind in ("level", "trend", "curves", "location", "season", "location_season"):
        at = np.flatnonzero(kind_of == kind)
        data |= {f"K_{kind}": len(at), f"at_{kind}": at + 1, f"{kind}_term": term_of[at]}
    widenings = np.concatenate([stage.layout.widenings for stage in stages])
    data |= {
        "T": int(terms["estimated"].sum()),
        "estimated_sd": terms["sd"][terms["estimated"]].to_numpy(),
        "widening": widenings[kind_of == "location_season"],
        "centre": centre,
        "height": _BLOCK_HEIGHT,
    }
    design = sparse.block_diag([stage.design for stage in stages], format="csr")
    return data | _blocks("design", design) | _blocks("root", root)


def _blocks(name: str, matrix: Any) -> dict[str, Any]:
    """A sparse matrix as `sparse_product` in plad.stan takes it."""
    columns, values = [], []
    for first in range(0, matrix.shape[0], _BLOCK_HEIGHT):
        rows = matrix[first : first + _BLOCK_HEIGHT]
        used = np.unique(rows.indices)
        block = np.zeros((_BLOCK_HEIGHT, len(used)))
        block[: rows.shape[0]] = rows[:, used].toarray()
        columns.append(used + 1)
        values.append(block.ravel(order="F"))
    return {
        f"{name}_blocks": len(columns),
        f"{name}_starts": np.cumsum([0, *map(len, columns)]),
        f"{name}_columns": np.concatenate(columns),
        f"{name}_values": np.concatenate(values),
    }
