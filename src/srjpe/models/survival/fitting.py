"""Fits the survival model, and compares its candidates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference import stan
from srjpe.inference._program import UNEDITED, Program, ignored_by_prediction
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, predictive_check
from srjpe.inference.loo import leave_one_out, log_mean_exp
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models._stated_priors import record_priors, unscored_note
from srjpe.models.survival import _joining, _priors, tags
from srjpe.models.survival._facts import SurvivalFacts, survival_facts
from srjpe.models.survival.cjs import Histories, NewHistories
from srjpe.models.survival.cohorts import flood_notes, left_out_notes
from srjpe.models.survival.design import Design, build_design, covariate_scales
from srjpe.models.survival.flows import gauge_tagged_fish
from srjpe.models.survival.new_group import SCORED_DRAWS, Posterior, joined, score_notes, study_log_likelihood
from srjpe.models.survival.pooling import joint_verdict, pool_groupings
from srjpe.models.survival.preconditioning import _warmup_for
from srjpe.models.survival.river import DELTA_ENTRY, KEY, LAST_FLOW, LAST_REACH, N_DETECTED, SEEN, STATIONS
from srjpe.models.survival.routes import describe_routes, length_note, unheard_notes
from srjpe.models.survival.settings import Grouping, SurvivalSettings, candidate_name
from srjpe.models.survival.tagged import tagged_fish

PROGRAM = Path(__file__).with_name("survival.stan")
STAN_VARIABLES = ["fixed_effect", "effect_sd", "random_effect"]
"""The stacks that the sampler moves in. The fit reads the named quantities that are cut from them."""
ADAPT_DELTA = 0.9
VARIABLES = {
    "intercept": ["reach"],
    "slope": ["covariate"],
    "group_sd": ["group_reach"],
    "detection_mean": ["station"],
    "detection_sd": ["station"],
}
_PACKAGED = Program(PROGRAM)


def fit_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    *,
    user_covariates: pd.DataFrame | None = None,
    flows: pd.DataFrame | None = None,
    cohorts: pd.DataFrame | None = None,
) -> Fit:
    """Fits the Cormack-Jolly-Seber model with `settings.covariates`, together with any coded-wire tags.

    `flows` is from `route_flows`; without it, the tables' monthly peaks are the flows. `cohorts` is from
    `tag_cohorts`.

    `observations` has a row for each study, predicted as a new one: the share of its fish heard at Delta
    entry or below, and its leave-one-out score by PSIS alone. It is None if a program has an edit that
    prediction would ignore.
    """
    data = _Data(tagged_sacramento, tagged_tributaries, user_covariates, flows, cohorts)
    # In shorter chains, one of the R-hats too often passes 1.01 by chance.
    if settings.survival_groups != "both":
        sampler = sampler.at_least(draws=2 * sampler.draws)
        return _fit(data, settings, sampler, settings.covariates, settings.survival_groups)
    groupings: list[Grouping] = ["study", "month"]
    fit = partial(_fit, data, settings, sampler.at_least(draws=3 * sampler.draws // 2), settings.covariates)
    by_study, by_month = run_tasks(fit, groupings, "Survival groupings")
    return pool_groupings(by_study, by_month, sampler.seed)


def compare_survival(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    *,
    user_covariates: pd.DataFrame | None = None,
    flows: pd.DataFrame | None = None,
) -> Fits:
    """Fits each of `settings.candidates` to the acoustic fish, refitting without any study that PSIS cannot
    score. Releases are grouped by month, unless the settings say by study.

    If survival.stan is edited they all use it, and the package's, with `settings.covariates`, is one more.
    """
    tables = (tagged_sacramento, tagged_tributaries, user_covariates)
    grouping: Grouping = "study" if settings.survival_groups == "study" else "month"
    for covariates in settings.candidates:  # a misspelt covariate stops the search before it starts
        covariate_scales(tagged_fish(*tables, covariates, grouping)[0], covariates)
    fit = partial(_fit, _Data(*tables, flows, None), grouping=grouping, refit=True)
    fits = list(run_tasks(partial(fit, settings, sampler), settings.candidates, "Survival candidates"))
    if _PACKAGED.or_own("survival", settings.stan_programs).edited:
        unedited = settings.model_copy(update={"stan_programs": {}})
        fits.append(replace(fit(unedited, sampler, settings.covariates), candidate=UNEDITED))
    return by_name(fits)


@dataclass(frozen=True)
class _Data:
    sacramento: pd.DataFrame
    tributaries: pd.DataFrame
    user_covariates: pd.DataFrame | None
    flows: pd.DataFrame | None
    cohorts: pd.DataFrame | None


@dataclass(frozen=True)
class SurvivalModel:
    """Tagged fish, ready to fit with one set of covariates."""

    fish: pd.DataFrame
    histories: Histories
    candidate: str
    scales: dict[str, list[float]]
    program: Program = _PACKAGED

    @classmethod
    def prepare(
        cls, fish: pd.DataFrame, covariates: Sequence[str], settings: SurvivalSettings | None = None
    ) -> "SurvivalModel":
        """Interpolates over fork length, unless that would move the estimates.

        `fish` is from `tagged_fish`. The `settings` give the priors, and any edited program.
        """
        scales, settings = covariate_scales(fish, covariates), settings or SurvivalSettings()
        histories = Histories.count(fish, build_design(fish, covariates, scales), stated=settings.priors)
        if "size" in covariates:
            exact = Histories.count(
                fish, build_design(fish, covariates, scales, exact=True), stated=settings.priors
            )
            if not histories.approximation.agrees(histories.score, exact.score):
                histories = exact
        program = _PACKAGED.or_own("survival", settings.stan_programs)
        return cls(fish, histories, candidate_name(tuple(covariates)), scales, program)

    @property
    def design(self) -> Design:
        """The rows that stand for the fish."""
        return self.histories.design

    def name_draws(self, draws: stan.Draws) -> stan.Draws:
        """`VARIABLES` and the logit of `detection` by station and year, from Stan's draws of them.

        Draws of `STAN_VARIABLES` are split as the packaged program splits them.
        """
        if "fixed_effect" not in draws:
            shape = draws["intercept"].shape[:2]
            draws = draws if self.design.slopes else draws | {"slope": np.empty((*shape, 0))}
            named = {name: draws[name] for name in VARIABLES}
            return named | {"detection": draws["detection"].reshape(*shape, N_DETECTED, -1)}
        fixed, sd, reaches = draws["fixed_effect"], draws["effect_sd"], len(self.design.reaches)
        by_year = draws["random_effect"][..., len(self.design.sd_of) :].reshape(
            *fixed.shape[:2], N_DETECTED, -1
        )
        return {
            "intercept": fixed[..., :reaches],
            "slope": fixed[..., reaches:-N_DETECTED],
            "group_sd": sd[..., :-N_DETECTED],
            "detection_mean": fixed[..., -N_DETECTED:],
            "detection_sd": sd[..., -N_DETECTED:],
            "detection": fixed[..., -N_DETECTED:, None] + by_year,
        }

    @property
    def coords(self) -> dict[str, list[str]]:
        """The labels of `VARIABLES`, on the whole river."""
        labels = self.design.coords | {"station": STATIONS[:N_DETECTED]}
        return {dimension: list(names) for dimension, names in labels.items()}

    def above_delta(self, draws: stan.Draws) -> stan.Draws:
        """The `VARIABLES` of named draws, without their last reach."""
        return {
            name: draws[name][:, :, [LAST_REACH not in label for label in self.coords[dims[0]]]]
            for name, dims in VARIABLES.items()
        }

    def sample(self, sampler: Sampler) -> tuple[Fit, stan.Draws]:
        """The fit as far as Delta entry, and the draws of the whole river.

        No forecast uses the reach below Delta entry, nor any one year's detection, so the fit neither keeps
        nor checks them.
        """
        whole_river: stan.Draws = {}

        def above_delta(draws: stan.Draws) -> stan.Draws:
            whole_river.update(self.name_draws(draws))
            return self.above_delta(whole_river)

        fit = stan.sample(
            self.program,
            self.histories.stan_data(),
            _warmup_for(self.program, sampler).at_least(adapt_delta=ADAPT_DELTA),
            model="survival",
            key=KEY,
            candidate=self.candidate,
            variables=VARIABLES,
            coords={
                name: [each for each in own if LAST_REACH not in each] for name, own in self.coords.items()
            },
            derive=([*VARIABLES, "detection"], above_delta),
        )
        own = _priors.without(_priors.ACOUSTIC, "slope", absent=not self.design.slopes)
        record_priors(fit, self.program, self.histories.stated, own)
        step = whole_river["intercept"].shape[1] // fit.posterior.sizes["draw"]  # a retry is thinned
        return fit, {name: values[:, ::step] for name, values in whole_river.items()}

    def add_tags(
        self,
        fit: Fit,
        whole_river: stan.Draws,
        cohorts: pd.DataFrame,
        settings: SurvivalSettings,
        sampler: Sampler,
    ) -> stan.Draws:
        """Updates the acoustic `fit` with the tags, in place, and returns the whole river's draws."""
        draws, coords, facts = joined(whole_river, None), self.coords, survival_facts(fit)
        reaches = [coords["reach"].index(name) for name in tags.UPPER_REACHES]
        slopes = [coords["covariate"].index(name) for name in tags.shared_slopes(facts)]
        before = np.hstack([draws["intercept"][:, reaches], draws["slope"][:, slopes]])
        sds = draws["group_sd"][:, [coords["group_reach"].index(name) for name in tags.UPPER_REACHES]]
        prior = facts["acoustic_prior"] = tags.acoustic_prior(before, sds)
        tagged = tags.TagModel(cohorts, facts, prior, settings).sample(sampler, fit.settings["groups"])
        after, moved = tagged["coefficient"][:, :-1], {}
        if self.program.edited:
            names = tagged.labels("coefficient_name")[:-1]
            _joining.refuse_lost_bounds(names, before, after, self.program.label)
        for name, values in draws.items():
            if name.endswith("_sd"):
                values = np.exp(tags.moved_with(np.log(values), before, after))
            else:
                values = tags.moved_with(values, before, after)
            moved[name] = values.reshape(whole_river[name].shape)
        added = {
            str(name): _joining.moved_in_range(fit[str(name)], before, after).reshape(values.shape)
            for name, values in fit.posterior.items()
            if name not in VARIABLES
        }
        fit.posterior = fit.posterior.copy(data=self.above_delta(moved) | added)
        _joining.join_tags(fit, tagged)
        fit.diagnostics = joint_verdict(fit.diagnostics, tagged.diagnostics)
        return moved

    def without(self, study: str, sampler: Sampler) -> Fit:
        """Draws of a study's `log_likelihood`, from a fit that does not know how far its fish got."""

        def score(draws: stan.Draws) -> stan.Draws:
            groups = self.new_groups(joined(self.name_draws(draws), None), study)
            return {"log_likelihood": study_log_likelihood(groups, sampler.seed)}

        return stan.sample(
            self.program,
            Histories.count(self.fish, self.design, study, self.histories.stated).stan_data(),
            _warmup_for(self.program, sampler).at_least(adapt_delta=ADAPT_DELTA),
            model="survival",
            key=f"{KEY} without {study}",
            candidate=self.candidate,
            variables={"log_likelihood": []},
            derive=([*VARIABLES, "detection"], score),
        )

    def new_groups(self, posterior: Posterior, study: str) -> list[NewHistories]:
        """A study's release groups, each as a new one."""
        return [NewHistories(posterior, self.histories, group) for group in self.design.studies[study]]


def _fit(
    data: _Data,
    settings: SurvivalSettings,
    sampler: Sampler,
    covariates: tuple[str, ...],
    grouping: Grouping,
    *,
    refit: bool = False,
) -> Fit:
    fish, notes = tagged_fish(data.sacramento, data.tributaries, data.user_covariates, covariates, grouping)
    fish, curves, of_flows = gauge_tagged_fish(fish, data.flows, settings)
    notes += of_flows * ("flow" in covariates)
    if not fish[SEEN[-1]].any():
        raise SrjpeError(
            f"No tagged fish was heard at {STATIONS[-1]}, the last digit of ch, so dying before Delta entry "
            "cannot be told from passing it unheard. Check ch, or import more tagged fish."
        )
    notes += unheard_notes(fish, fish[SEEN].to_numpy())
    model = SurvivalModel.prepare(fish, covariates, settings)
    fit, whole_river = model.sample(sampler)
    fit.settings |= {"covariates": list(covariates), "groups": grouping}
    routes = describe_routes(fish, curves)
    fit.info |= SurvivalFacts(covariates=list(covariates), scales=model.scales, routes=routes)
    facts = survival_facts(fit)
    facts["without_tags"] = _why_no_tags(data.cohorts, facts, settings)
    if not facts["without_tags"]:
        whole_river = model.add_tags(fit, whole_river, tags.usable(data.cohorts), settings, sampler)
    elif (unused := tags._program(settings)).edited and not refit:
        notes.append(f"{unused.label} was not used: {facts['without_tags']}.")
    if data.cohorts is not None and settings.tags.use:
        notes += left_out_notes(data.cohorts) + flood_notes(data.cohorts, settings)
    notes += facts.get("notes", [])
    facts["complexity"] = sum(name != LAST_FLOW for name in model.design.slopes)
    if ignored := ignored_by_prediction(fit):
        facts["notes"] = [*notes, length_note(fish, "Survival"), unscored_note(ignored)]
        return fit
    posterior, studies = (
        joined(whole_river, SCORED_DRAWS // (1 + (settings.survival_groups == "both" and not refit))),
        list(model.design.studies),
    )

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
    predicted = np.transpose(heard) / seen["size"].to_numpy()
    fit.observations = predictive_check(studies, seen["mean"].to_numpy(), predicted).join(scores)
    fit.keep_pointwise(predicted, np.transpose(log_likelihood))
    facts |= {
        "refits": int(scores["refitted"].sum()),
        "notes": [*notes, length_note(fish, "Survival"), *score_notes(scores)],
    }
    return fit


def _why_no_tags(cohorts: pd.DataFrame | None, info: SurvivalFacts, settings: SurvivalSettings) -> str:
    """Blank if the tags can be used."""
    if not settings.tags.use:
        return "survival.tags.use is false"
    if cohorts is None or cohorts.empty:
        return "tables cwt_releases and cwt_recoveries are not both imported"
    if tags.usable(cohorts).empty:
        return "no release can be used, for the reasons in cwt_cohorts.csv"
    if tags.ROUTE not in info["routes"]:
        return f"no acoustic fish were released on the {tags.ROUTE} route"
    if "flow" in info["covariates"] and "flow_curve" not in info["routes"][tags.ROUTE]:
        return "they need flows from a gauge (survival.flow and survival.gauges)"
    return ""
