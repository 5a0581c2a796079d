"""Fits PLAD to the genetic samples, and compares structures."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.errors import SrjpeError
from srjpe.inference._program import ignored_by_prediction
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.plad._facts import plad_facts
from srjpe.models.plad._sampling import fit_samples
from srjpe.models.plad.design import class_probabilities, sampled_pairs
from srjpe.models.plad.held_out import overall_scores, predict_held_out
from srjpe.models.plad.locations import location_notes
from srjpe.models.plad.prediction import fitted_layouts
from srjpe.models.plad.samples import read_samples, record_of
from srjpe.models.plad.settings import DEFAULT_CANDIDATE, PladSettings, Structure
from srjpe.models.plad.shares import typical_lengths


def fit_plad(genetics: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings, sampler: Sampler) -> Fit:
    """Fits the probability of each run given fork length, date, location and season.

    `info["notes"]` counts the samples left out. With two seasons or more, `info["scores"]` and the `elpd`
    in `observations` come from leaving out one season at a time. A row of `observations` sums the fish of one
    location and season: they share their errors, and counting them singly would shrink standard errors.

    Args:
        genetics: The laboratory's table, a row for each sample.
        sites: The sites table. Its `genetics_location` says which samples speak for a trap.
        settings: The terms, their priors, and any edited Stan program.
        sampler: A named engine runs Stan.
    """
    samples, notes = read_samples(genetics, settings)
    fit = fit_samples(samples, settings, sampler)
    facts = plad_facts(fit)
    facts["seen"], facts["typical_lengths"] = record_of(samples), typical_lengths(samples, settings)
    facts["complexity"], facts["scores"] = len(settings.spring.terms), {}
    facts["notes"] = notes + location_notes(sites, sampled_pairs(samples))
    if ignored := ignored_by_prediction(fit):
        facts["notes"].append(f"PLAD was not scored, because prediction would ignore {'; '.join(ignored)}.")
        return fit
    fit.observations = _check_shares(fit, samples, sampler.seed)
    if samples["season"].nunique() > 1:
        held_out = predict_held_out(samples, settings, sampler)
        fit.observations["elpd"] = held_out.groupby(["location", "season"])["elpd"].sum().to_numpy()
        facts["scores"] = overall_scores(held_out)
        facts["notes"] += held_out.attrs["notes"]
    else:
        facts["notes"].append(
            "The genetic samples come from one season: PLAD could not be tested on a held-out season, and "
            "its variation between seasons rests on the prior."
        )
    return fit


def _check_shares(fit: Fit, samples: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The spring share of each location's samples in each season, and its posterior predictive interval.

    The fit keeps the replicates, and the log probability of each of these groups' runs.
    """
    stages, rng = fitted_layouts(fit), generator_for(seed, "plad", "predictive check")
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
