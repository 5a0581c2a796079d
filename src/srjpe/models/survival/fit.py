"""Fits the survival model, and compares its candidates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference import stan
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.loo import MAX_PARETO_K, leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.cjs import N_STATIONS, Histories
from srjpe.models.survival.design import build_design, covariate_scales
from srjpe.models.survival.new_group import NewGroup
from srjpe.models.survival.preconditioning import approximate
from srjpe.models.survival.river import DELTA_ENTRY, KEY, SEEN, STATIONS
from srjpe.models.survival.settings import SurvivalSettings, candidate_name
from srjpe.models.survival.tagged import describe_routes, tagged_fish

PROGRAM = Path(__file__).with_name("survival.stan")
VARIABLES = {
    "intercept": ["reach"],
    "slope": ["covariate"],
    "group_sd": ["group_reach"],
    "detection_mean": ["station"],
    "detection_sd": ["station"],
    "detection": ["station", "year"],
}


def fit_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fit:
    """Fits the Cormack-Jolly-Seber model with `settings.covariates`.

    `observations` has a row for each release group, predicted as a new group: the share of its fish heard
    at Delta entry or below, and its leave-one-out score by PSIS alone.
    """
    return _fit(tagged_sacramento, tagged_tributaries, sampler, settings.covariates, refit=False)


def compare_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
) -> Fits:
    """Fits each of `settings.candidates`, refitting without any release group that PSIS cannot score."""
    fit = partial(_fit, tagged_sacramento, tagged_tributaries, sampler, refit=True)
    return by_name(run_tasks(fit, settings.candidates, "Survival candidates"))


@dataclass(frozen=True)
class SurvivalModel:
    """Tagged fish, ready to fit with one set of covariates."""

    fish: pd.DataFrame
    histories: Histories
    candidate: str
    scales: dict[str, list[float]]

    @classmethod
    def prepare(cls, fish: pd.DataFrame, covariates: Sequence[str]) -> "SurvivalModel":
        """Interpolates over fork length, unless that would move the estimates."""
        scales = covariate_scales(fish, covariates)
        histories = Histories.count(fish, build_design(fish, covariates, scales))
        if "size" in covariates:
            exact = Histories.count(fish, build_design(fish, covariates, scales, exact=True))
            if not approximate(histories.score, histories.priors).agrees(histories.score, exact.score):
                histories = exact
        return cls(fish, histories, candidate_name(tuple(covariates)), scales)

    def stan_data(self, held_out: str | None = None) -> dict[str, Any]:
        """The data of `survival.stan`."""
        return Histories.count(self.fish, self.histories.design, held_out).stan_data()

    def sample(self, sampler: Sampler, held_out: str | None = None) -> Fit:
        """The posterior, optionally without the fate of one release group."""
        design, data = self.histories.design, self.stan_data(held_out)

        def name(draws: stan.Draws) -> stan.Draws:
            fixed, sd = draws["fixed_effect"], draws["effect_sd"]
            return {
                "intercept": fixed[..., : len(design.reaches)],
                "slope": fixed[..., len(design.reaches) : -N_STATIONS],
                "group_sd": sd[..., :-N_STATIONS],
                "detection_mean": fixed[..., -N_STATIONS:],
                "detection_sd": sd[..., -N_STATIONS:],
                "detection": draws["detection_logit"],
            }

        return stan.sample(
            PROGRAM,
            data,
            # Detection at the last station mixes slowly: a draw is worth about a quarter of an independent one.
            sampler.at_least(draws=3 * sampler.draws, adapt_delta=0.9),
            model="survival",
            key=KEY if held_out is None else f"{KEY} without {held_out}",
            candidate=self.candidate,
            variables=VARIABLES,
            coords=design.coords | {"station": STATIONS, "year": self.histories.years},
            derive=(["fixed_effect", "effect_sd", "detection_logit"], name),
        )

    def log_likelihood(self, fit: Fit, group: str, seed: int) -> np.ndarray:
        """By draw, the log likelihood of one group as a new group."""
        generator = generator_for(seed, "survival score", group)
        return NewGroup.under(fit, self.histories, group).log_likelihood(generator)

    def check(self, fit: Fit, seed: int) -> pd.DataFrame:
        """The predictive check of each group as a new group."""
        groups = self.histories.design.groups
        seen = self.fish[SEEN[DELTA_ENTRY:]].any(axis=1).groupby(self.fish["group"]).mean()
        generator = generator_for(seed, "survival check")
        shares = [NewGroup.under(fit, self.histories, name).share_seen_in_delta(generator) for name in groups]
        return predictive_check(groups, seen[groups].to_numpy(), np.column_stack(shares))


def _fit(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    sampler: Sampler,
    covariates: tuple[str, ...],
    *,
    refit: bool,
) -> Fit:
    fish, notes = tagged_fish(sacramento, tributaries, covariates)
    model = SurvivalModel.prepare(fish, covariates)
    groups = model.histories.design.groups
    fit = model.sample(sampler)

    def exact_score(unit: int) -> float:
        without = model.sample(sampler, held_out=groups[unit])
        if problems := without.diagnostics.problems:
            notes.append(f"The score of {groups[unit]} is doubtful. In its refit, {'; '.join(problems)}.")
        return float(log_mean_exp(model.log_likelihood(without, groups[unit], sampler.seed)))

    log_likelihood = np.column_stack([model.log_likelihood(fit, group, sampler.seed) for group in groups])
    scores = leave_one_out(log_likelihood, exact_score if refit else None)
    if unreliable := int((scores["pareto_k"] > MAX_PARETO_K).sum()):
        remedy = "were scored by exact refits" if refit else "have rough scores; the comparison refits them"
        notes.append(
            f"{unreliable} of {len(groups)} release groups, with Pareto k above {MAX_PARETO_K}, {remedy}."
        )
    fit.observations = model.check(fit, sampler.seed).join(scores)
    fit.settings["covariates"] = list(covariates)
    fit.info = {
        "covariates": list(covariates),
        "scales": model.scales,
        "routes": describe_routes(fish),
        "complexity": len(model.histories.design.slopes),
        "refits": int(scores["refitted"].sum()),
        "notes": notes,
    }
    return fit
