"""Fits the survival model, and compares its candidates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference import stan
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.loo import leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.survival.cjs import Histories, NewHistories
from srjpe.models.survival.design import Design, build_design, covariate_scales
from srjpe.models.survival.new_group import Posterior, joined, score_notes, study_log_likelihood
from srjpe.models.survival.preconditioning import approximate
from srjpe.models.survival.river import DELTA_ENTRY, KEY, LAST_REACH, N_STATIONS, SEEN, STATIONS
from srjpe.models.survival.routes import describe_routes, length_note, unheard_notes
from srjpe.models.survival.settings import SurvivalSettings, candidate_name
from srjpe.models.survival.tagged import tagged_fish

PROGRAM = Path(__file__).with_name("survival.stan")
STAN_VARIABLES = ["fixed_effect", "effect_sd", "detection_logit"]
ADAPT_DELTA = 0.9
VARIABLES = {
    "intercept": ["reach"],
    "slope": ["covariate"],
    "group_sd": ["group_reach"],
    "detection_mean": ["station"],
    "detection_sd": ["station"],
}


def fit_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    *,
    user_covariates: pd.DataFrame | None = None,
) -> Fit:
    """Fits the Cormack-Jolly-Seber model with `settings.covariates`.

    `observations` has a row for each study, predicted as a new one: the share of its fish heard at Delta
    entry or below, and its leave-one-out score by PSIS alone.
    """
    tables = (tagged_sacramento, tagged_tributaries, user_covariates)
    return _fit(*tables, settings, sampler, settings.covariates, refit=False)


def compare_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    *,
    user_covariates: pd.DataFrame | None = None,
) -> Fits:
    """Fits each of `settings.candidates`, refitting without any study that PSIS cannot score."""
    tables = (tagged_sacramento, tagged_tributaries, user_covariates)
    for covariates in settings.candidates:  # a misspelt covariate stops the search before it starts
        covariate_scales(tagged_fish(*tables, covariates, settings.survival_groups)[0], covariates)
    fit = partial(_fit, *tables, settings, sampler, refit=True)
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

    @property
    def design(self) -> Design:
        """The rows that stand for the fish."""
        return self.histories.design

    def name_draws(self, draws: stan.Draws) -> stan.Draws:
        """Stan's vectors, split into `VARIABLES` and the logit of `detection` by station and year."""
        fixed, sd, reaches = draws["fixed_effect"], draws["effect_sd"], len(self.design.reaches)
        return {
            "intercept": fixed[..., :reaches],
            "slope": fixed[..., reaches:-N_STATIONS],
            "group_sd": sd[..., :-N_STATIONS],
            "detection_mean": fixed[..., -N_STATIONS:],
            "detection_sd": sd[..., -N_STATIONS:],
            "detection": draws["detection_logit"].reshape(*fixed.shape[:2], N_STATIONS, -1),
        }

    def sample(self, sampler: Sampler) -> tuple[Fit, stan.Draws]:
        """The fit as far as Delta entry, and the draws of the whole river.

        Below Delta entry only the priors tell survival from detection. No forecast uses either, nor any
        one year's detection, so the fit neither keeps nor checks them.
        """
        coords = self.design.coords | {"station": STATIONS}
        above = coords | {
            "reach": [name for name in coords["reach"] if name != LAST_REACH],
            "group_reach": [name for name in coords["group_reach"] if not name.startswith(LAST_REACH)],
            "station": STATIONS[: DELTA_ENTRY + 1],
        }
        whole_river: stan.Draws = {}

        def above_delta(draws: stan.Draws) -> stan.Draws:
            whole_river.update(self.name_draws(draws))
            return {
                name: whole_river[name][:, :, np.isin(coords[dims[0]], above[dims[0]])]
                for name, dims in VARIABLES.items()
            }

        fit = stan.sample(
            PROGRAM,
            self.histories.stan_data(),
            # In shorter chains, one of the R-hats too often passes 1.01 by chance.
            sampler.at_least(draws=2 * sampler.draws, adapt_delta=ADAPT_DELTA),
            model="survival",
            key=KEY,
            candidate=self.candidate,
            variables=VARIABLES,
            coords=above,
            derive=(STAN_VARIABLES, above_delta),
        )
        return fit, whole_river

    def without(self, study: str, sampler: Sampler) -> Fit:
        """Draws of a study's `log_likelihood`, from a fit that does not know how far its fish got."""

        def score(draws: stan.Draws) -> stan.Draws:
            groups = self.new_groups(joined(self.name_draws(draws), None), study)
            return {"log_likelihood": study_log_likelihood(groups, sampler.seed)}

        return stan.sample(
            PROGRAM,
            Histories.count(self.fish, self.design, held_out=study).stan_data(),
            sampler.at_least(adapt_delta=ADAPT_DELTA),
            model="survival",
            key=f"{KEY} without {study}",
            candidate=self.candidate,
            variables={"log_likelihood": []},
            derive=(STAN_VARIABLES, score),
        )

    def new_groups(self, posterior: Posterior, study: str) -> list[NewHistories]:
        """A study's release groups, each as a new one."""
        return [NewHistories(posterior, self.histories, group) for group in self.design.studies[study]]


def _fit(
    sacramento: pd.DataFrame,
    tributaries: pd.DataFrame,
    user_covariates: pd.DataFrame | None,
    settings: SurvivalSettings,
    sampler: Sampler,
    covariates: tuple[str, ...],
    *,
    refit: bool,
) -> Fit:
    fish, notes = tagged_fish(sacramento, tributaries, user_covariates, covariates, settings.survival_groups)
    if not fish[SEEN[-1]].any():
        raise SrjpeError(
            f"No tagged fish was heard at {STATIONS[-1]}, the last digit of ch, so dying before Delta entry "
            "cannot be told from passing it unheard. Check ch, or import more tagged fish."
        )
    notes += unheard_notes(fish, fish[SEEN].to_numpy())
    model = SurvivalModel.prepare(fish, covariates)
    fit, whole_river = model.sample(sampler)
    posterior, studies = joined(whole_river), list(model.design.studies)

    def exact_score(unit: int) -> float:
        without = model.without(studies[unit], sampler)
        if problems := without.diagnostics.problems:
            notes.append(f"The score of {studies[unit]} is doubtful. In its refit, {'; '.join(problems)}.")
        return float(log_mean_exp(without["log_likelihood"]))

    generator = generator_for(sampler.seed, "survival check")
    log_likelihood, heard = [], []
    for study in studies:
        groups = model.new_groups(posterior, study)
        log_likelihood.append(study_log_likelihood(groups, sampler.seed))
        heard.append(np.sum([group.heard_in_delta(generator) for group in groups], axis=0))
    scores = leave_one_out(np.transpose(log_likelihood), exact_score if refit else None)
    seen = fish[SEEN[DELTA_ENTRY:]].any(axis=1).groupby(fish["study"]).agg(["mean", "size"]).loc[studies]
    check = predictive_check(studies, seen["mean"].to_numpy(), np.transpose(heard) / seen["size"].to_numpy())
    fit.observations = check.join(scores)
    fit.settings |= {"covariates": list(covariates), "groups": settings.survival_groups}
    fit.info = {
        "covariates": list(covariates),
        "scales": model.scales,
        "routes": describe_routes(fish),
        "complexity": len(model.design.slopes),
        "refits": int(scores["refitted"].sum()),
        "notes": [*notes, length_note(fish, "Survival"), *score_notes(scores)],
    }
    return fit
