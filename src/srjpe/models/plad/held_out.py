"""Tests PLAD on seasons it has not seen."""

from functools import partial

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.sampler import Sampler
from srjpe.models.plad._sampling import fit_samples, program_for
from srjpe.models.plad.design import (
    CLASSES,
    STAGES,
    class_probabilities,
    layouts,
    sample_counts,
    sampled_pairs,
)
from srjpe.models.plad.laplace import approximate
from srjpe.models.plad.prediction import _chances
from srjpe.models.plad.samples import read_samples
from srjpe.models.plad.settings import PladSettings

_Fold = tuple[dict[str, np.ndarray], list[str]]
"""Each regression's probability for the fish of a season that was held out, and any notes."""


def held_out_seasons(
    genetics: pd.DataFrame, settings: PladSettings, sampler: Sampler | None = None
) -> pd.DataFrame:
    """Each sampled fish, predicted from the other seasons alone.

    Beside the sample's `location`, `season`, genetic `run` and `crew_call` are the probability of each
    genetic class (`p_spring` holds no heterozygotes here) and `elpd`, the log probability of the true one.
    Folds use the Laplace approximation, so nothing is sampled. An edited Stan program is instead fitted
    without each season, by `sampler`, and `attrs["notes"]` tells of any such fit that failed its checks.
    """
    return predict_held_out(read_samples(genetics, settings)[0], settings, sampler)


def predict_held_out(
    samples: pd.DataFrame, settings: PladSettings, sampler: Sampler | None = None
) -> pd.DataFrame:
    """`held_out_seasons` for samples that are already read. Each fold estimates its own scales."""
    seasons = samples["season"].unique()
    if len(seasons) < 2:
        raise SrjpeError("Holding out a season needs genetic samples from two seasons. Import another.")
    if program_for(settings).edited:
        folds = run_tasks(partial(_refit, samples, settings, sampler or Sampler()), seasons, "PLAD seasons")
    else:
        folds = [_approximate(samples, settings, season) for season in seasons]
    chance = {stage: np.empty(len(samples)) for stage in STAGES}
    for season, (found, _) in zip(seasons, folds, strict=True):
        for stage in STAGES:
            chance[stage][(samples["season"] == season).to_numpy()] = found[stage]
    classes = class_probabilities(chance)
    of_truth = np.select([samples["run"] == run for run in CLASSES], [classes[run] for run in CLASSES])
    held_out = samples.drop(columns="day").assign(
        **{f"p_{run}": classes[run] for run in CLASSES}, elpd=np.log(of_truth)
    )
    held_out.attrs["notes"] = [note for _, notes in folds for note in notes]
    return held_out


def _approximate(samples: pd.DataFrame, settings: PladSettings, season: int) -> _Fold:
    held, others = samples[samples["season"] == season], samples[samples["season"] != season]
    stages = layouts(settings, sampled_pairs(others), sample_counts(others))
    return {stage: approximate(layout, others, stage).chance(held) for stage, layout in stages.items()}, []


def _refit(samples: pd.DataFrame, settings: PladSettings, sampler: Sampler, season: int) -> _Fold:
    fit = fit_samples(samples[samples["season"] != season], settings, sampler)
    notes = [f"PLAD's score for {season} is in doubt: {problem}." for problem in fit.diagnostics.problems]
    return _chances(fit, samples[samples["season"] == season]), notes


def score_held_out(held_out: pd.DataFrame, by: str = "season") -> pd.DataFrame:
    """Scores of `held_out_seasons` for each season (or location), then a row `all`. Heterozygotes aside.

    `brier` and `wrong` (a call of spring when `p_spring` is over a half) are about spring or not;
    `log_score` is the mean log probability of the true class. The `called` columns and `crews_wrong` are for
    the fish that the crews gave a run.
    """
    groups = [(str(label), group) for label, group in held_out.groupby(by)] + [("all", held_out)]
    return pd.DataFrame([{by: label} | _scores(group) for label, group in groups])


def _scores(held_out: pd.DataFrame) -> dict[str, float]:
    fish = held_out[held_out["run"] != "heterozygote"]
    spring, called = fish["run"] == "spring", fish["crew_call"].notna()
    squared_error = (fish["p_spring"] - spring) ** 2
    wrong = (fish["p_spring"] > 0.5) != spring
    return {
        "fish": len(fish),
        "brier": squared_error.mean(),
        "wrong": wrong.mean(),
        "log_score": fish["elpd"].mean(),
        "fish_called": called.sum(),
        "brier_called": squared_error[called].mean(),
        "wrong_called": wrong[called].mean(),
        "crews_wrong": ((fish["crew_call"] == "spring") != spring)[called].mean(),
    }


def overall_scores(held_out: pd.DataFrame) -> dict[str, float]:
    """The scores over all fish, without those that cannot be computed."""
    return {name: float(score) for name, score in _scores(held_out).items() if np.isfinite(score)}
