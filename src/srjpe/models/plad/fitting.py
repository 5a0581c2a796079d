"""Fits PLAD to the genetic samples, and compares structures."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference._retry import until_passed
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, label_draws, predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.inference.stan import Draws, sample
from srjpe.models.plad._facts import PladFacts
from srjpe.models.plad.design import Layout, class_probabilities, layouts, sample_counts, sampled_pairs
from srjpe.models.plad.hamiltonian import sample_regression
from srjpe.models.plad.held_out import overall_scores, predict_held_out
from srjpe.models.plad.laplace import Laplace, approximate
from srjpe.models.plad.locations import location_notes
from srjpe.models.plad.samples import read_samples, record_of
from srjpe.models.plad.settings import DEFAULT_CANDIDATE, PladSettings, Structure
from srjpe.models.plad.shares import typical_lengths

PROGRAM = Path(__file__).with_name("plad.stan")
MIN_DRAWS = 1000
"""Per chain. With fewer, one of some hundreds of coefficients often misses the R-hat limit by chance."""
_BLOCK_HEIGHT = 32
_KEY, _ENGINE = "all locations", "numpy"


def fit_plad(genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, sampler: Sampler) -> Fit:
    """Fits the probability of each run given fork length, date, location and season.

    `info["notes"]` counts the samples left out. With two seasons or more, `info["scores"]` and the `elpd`
    in `observations` come from leaving out one season at a time. A row of `observations` sums the fish of one
    location and season: they share their errors, and counting them singly would shrink standard errors.
    """
    samples, notes = read_samples(genetics, settings)
    sampled = sampled_pairs(samples)
    laid_out = layouts(settings, sampled, sample_counts(samples))
    stages = {name: approximate(layout, samples, name) for name, layout in laid_out.items()}
    sampler = sampler.at_least(draws=MIN_DRAWS)
    ways = [_sample_directly, _sample_in_stan] if sampler.engine == "auto" else [_sample_in_stan]
    fit = until_passed(lambda way: way(stages, sampler), ways)
    fit.settings |= {"plad": settings.model_dump(mode="json", exclude={"candidates"})}
    facts = PladFacts(
        sampled=[list(pair) for pair in sampled],
        sample_counts=sample_counts(samples),
        seen=record_of(samples),
        scales={
            name: dict(zip([term.name for term in stage.layout.terms], stage.scales.tolist(), strict=True))
            for name, stage in stages.items()
        },
        typical_lengths=typical_lengths(samples, settings),
        complexity=len(settings.spring.terms),
        notes=notes + location_notes(sites, sampled),
        scores={},
    )
    fit.observations = _check_shares(fit, samples, laid_out, sampler.seed)
    if samples["season"].nunique() > 1:
        held_out = predict_held_out(samples, settings)
        fit.observations["elpd"] = held_out.groupby(["location", "season"])["elpd"].sum().to_numpy()
        facts["scores"] = overall_scores(held_out)
    else:
        facts["notes"].append(
            "The genetic samples come from one season: PLAD could not be tested on a held-out season, and "
            "its variation between seasons rests on the prior."
        )
    fit.info = dict(facts)
    return fit


def _sample_directly(stages: dict[str, Laplace], sampler: Sampler) -> Fit:
    """The posterior that `_sample_in_stan` gives, several times sooner."""
    started = time.perf_counter()
    draws, divergences = {}, 0
    for name, stage in stages.items():
        draws[name], diverged = sample_regression(stage, sampler, generator_for(sampler.seed, "plad", name))
        divergences += diverged
    verdict = diagnose(draws, engine=_ENGINE, seconds=time.perf_counter() - started, divergences=divergences)
    posterior = label_coefficients(draws, {name: stage.layout for name, stage in stages.items()})
    return Fit("plad", _KEY, posterior, verdict, settings=sampler.model_dump() | {"engine": _ENGINE})


def label_coefficients(draws: Draws, stages: dict[str, Layout]) -> xr.Dataset:
    """Each regression's draws, `(chain, draw, coefficient)`, as a fit holds them."""
    dims = {name: [f"{name}_coefficient"] for name in stages}
    return label_draws(draws, dims, {dims[name][0]: layout.labels for name, layout in stages.items()})


def _sample_in_stan(stages: dict[str, Laplace], sampler: Sampler) -> Fit:
    centre = np.concatenate([stage.mean() for stage in stages.values()])
    root = sparse.block_diag([sparse.csr_array(stage.root) for stage in stages.values()], format="csr")
    ends = np.cumsum([len(stage.mode) for stage in stages.values()])

    def coefficients(draws: Draws) -> Draws:
        joined = centre + draws["z"] @ root.T.toarray()
        return dict(zip(stages, np.split(joined, ends[:-1], axis=-1), strict=True))

    return sample(
        PROGRAM,
        stan_data(list(stages.values()), centre, root),
        sampler,
        model="plad",
        key=_KEY,
        variables={name: [f"{name}_coefficient"] for name in stages},
        coords={f"{name}_coefficient": stage.layout.labels for name, stage in stages.items()},
        derive=(["z"], coefficients),
    )


def _check_shares(fit: Fit, samples: pd.DataFrame, stages: dict[str, Layout], seed: int) -> pd.DataFrame:
    """The spring share of each location's samples in each season, and its posterior predictive interval.

    The fit keeps the replicates, and the log probability of each of these groups' runs.
    """
    rng = generator_for(seed, "plad", "predictive check")
    thinned = {name: fit[name][:: max(1, fit.size // 400)].T.copy() for name in stages}
    chance = {name: expit(layout.matrix(samples)[0] @ thinned[name]) for name, layout in stages.items()}
    classes = class_probabilities(chance)
    spring = classes["spring"]
    units = [samples["location"], samples["season"]]
    observed = (samples["run"] == "spring").groupby(units).mean()
    simulated = pd.DataFrame(rng.random(spring.shape) < spring).groupby(units).mean()
    labels = [f"{location} {season}" for location, season in observed.index]
    of_truth = np.select([samples[["run"]] == run for run in classes], list(classes.values()))
    fit.keep_pointwise(
        simulated.to_numpy().T, pd.DataFrame(np.log(of_truth)).groupby(units).sum().to_numpy().T
    )
    return predictive_check(labels, observed.to_numpy(), simulated.to_numpy().T)


def stan_data(stages: list[Laplace], centre: np.ndarray, root: Any) -> dict[str, Any]:
    """The data block of plad.stan."""
    design = sparse.block_diag([stage.design for stage in stages], format="csr")
    data = {
        "n_rows": design.shape[0],
        "n_coefficients": len(centre),
        "fish": np.concatenate([stage.fish for stage in stages]).astype(int),
        "hits": np.concatenate([stage.hits for stage in stages]).astype(int),
        "prior_sd": np.concatenate([stage.layout.prior_sd(stage.scales) for stage in stages]),
        "centre": centre,
    }
    return data | {"height": _BLOCK_HEIGHT} | _blocks("design", design) | _blocks("root", root)


def _blocks(name: str, matrix: Any) -> dict[str, Any]:
    """A sparse matrix as the dense blocks that plad.stan describes."""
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


def compare_plad(
    genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, sampler: Sampler
) -> Fits:
    """Fits `settings.spring` (named "default") and each of `settings.candidates`, scored on the same fish."""
    if read_samples(genetics, settings)[0]["season"].nunique() < 2:
        raise SrjpeError("Comparing PLAD models needs genetic samples from two seasons. Import another.")
    structures = {DEFAULT_CANDIDATE: settings.spring} | settings.candidates
    fit_one = partial(_fit_candidate, genetics, sites, settings, sampler)
    return by_name(run_tasks(fit_one, structures.items(), "PLAD candidates"))


def _fit_candidate(
    genetics: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PladSettings,
    sampler: Sampler,
    candidate: tuple[str, Structure],
) -> Fit:
    name, structure = candidate
    fit = fit_plad(genetics, sites, settings.model_copy(update={"spring": structure}), sampler)
    return replace(fit, candidate=name)
