"""Fits the travel time model to the times at which tagged fish were detected."""

from pathlib import Path

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference import stan
from srjpe.inference._program import Program
from srjpe.inference.fit import Fit, predictive_check
from srjpe.inference.loo import leave_one_out
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models._stated_priors import record_priors, unscored_note
from srjpe.models.survival._facts import TravelTimeFacts
from srjpe.models.survival._priors import TRAVEL_TIME, without
from srjpe.models.survival.design import build_design, covariate_scales
from srjpe.models.survival.detections import days_since_release
from srjpe.models.survival.flows import gauge_tagged_fish
from srjpe.models.survival.lognormal import NewTravelTimes, TravelTimes
from srjpe.models.survival.new_group import joined, score_notes, study_log_likelihood
from srjpe.models.survival.preconditioning import _warmup_for
from srjpe.models.survival.river import DELTA_ENTRY, KEY
from srjpe.models.survival.routes import describe_routes, length_note, unheard_notes
from srjpe.models.survival.settings import SurvivalSettings, candidate_name
from srjpe.models.survival.tagged import tagged_fish

PROGRAM = Path(__file__).with_name("travel_time.stan")
VARIABLES = {
    "intercept": ["reach"],
    "slope": ["covariate"],
    "group_sd": ["group_reach"],
    "residual_sd": ["fish_set"],
}


def fit_travel_time(
    tagged_sacramento: pd.DataFrame,
    tagged_tributaries: pd.DataFrame,
    detections: pd.DataFrame,
    settings: SurvivalSettings,
    sampler: Sampler,
    *,
    user_covariates: pd.DataFrame | None = None,
    flows: pd.DataFrame | None = None,
) -> Fit:
    """Fits days per 100 km with `settings.covariates`. `detections` is the detection tables, concatenated.

    `flows` is from `route_flows`; without it, the tables' monthly peaks are the flows.

    `observations` has a row for each study, predicted as a new one: the geometric mean of its days to Delta
    entry (blank if no fish was heard there), and its leave-one-out score by PSIS alone. It is None
    if the program has an edit that prediction would ignore.
    """
    covariates, grouping = settings.covariates, settings.travel_time_groups
    tagged, notes = tagged_fish(tagged_sacramento, tagged_tributaries, user_covariates, covariates, grouping)
    tagged, curves, _ = gauge_tagged_fish(tagged, flows, settings)  # the survival fit has its notes
    scales = covariate_scales(tagged, covariates)
    days, dropped = days_since_release(tagged, detections)
    timed = np.isfinite(days).any(axis=1)
    if not timed.any():
        raise SrjpeError(
            " ".join(["No tagged fish has a travel time. Check the detection tables.", *dropped])
        )
    notes += dropped + unheard_notes(tagged, np.isfinite(days))
    fish, log_days = tagged[timed], np.log(days[timed])

    times = TravelTimes(build_design(fish, covariates, scales), log_days, settings.priors)
    exact = TravelTimes(build_design(fish, covariates, scales, exact=True), log_days, settings.priors)
    if not times.approximation.agrees(times.score, exact.score):
        times = exact
    design = times.design
    program = Program(PROGRAM).or_own("travel_time", settings.stan_programs)
    fit = stan.sample(
        program,
        times.stan_data(),
        _warmup_for(program, sampler).at_least(draws=2 * sampler.draws),
        model="travel_time",
        key=KEY,
        candidate=candidate_name(covariates),
        variables=VARIABLES,
        coords=design.coords | {"fish_set": times.sets[0]},
        sizes={
            "n_intercepts": "reach",
            "n_slopes": "covariate",
            "n_group_sds": "group_reach",
            "n_sets": "fish_set",
        },
    )
    notes.append(length_note(tagged, "Travel time"))
    if program.ignored:
        notes.append(unscored_note(program.ignored))
    else:
        fit.observations = _observations(fit, times, fish["study"].to_numpy(), sampler.seed)
        notes += score_notes(fit.observations)
    fit.settings |= {"covariates": list(covariates), "groups": grouping}
    # All tagged fish define a scenario's flows, so that survival and travel time assume the same ones.
    routes = {
        route: facts
        for route, facts in describe_routes(tagged, curves).items()
        if route in set(fish["route"])
    }
    described = TravelTimeFacts(
        covariates=list(covariates),
        scales=scales,
        routes=routes,
        complexity=len(design.slopes),
        detections=int(np.isfinite(days).sum()),
        notes=notes,
    )
    fit.info |= described
    record_priors(fit, program, settings.priors, without(TRAVEL_TIME, "slope", absent=not design.slopes))
    return fit


def _observations(fit: Fit, times: TravelTimes, study_of: np.ndarray, seed: int) -> pd.DataFrame:
    """The predictive check and the score of each study as a new one."""
    posterior = joined({name: fit.posterior[name].to_numpy() for name in VARIABLES})
    generator = generator_for(seed, "travel time check")
    studies = list(times.design.studies)
    log_likelihood, totals = [], []
    for names in times.design.studies.values():
        groups = [NewTravelTimes(posterior, times, name) for name in names]
        log_likelihood.append(study_log_likelihood(groups, seed))
        totals.append(np.sum([group.log_days_to_delta(generator) for group in groups], axis=0))
    heard = pd.Series(times.log_days[:, DELTA_ENTRY]).groupby(study_of).agg(["mean", "count"]).loc[studies]
    predicted = np.exp(np.transpose(totals) / heard["count"].replace(0, np.nan).to_numpy())
    check = predictive_check(studies, np.exp(heard["mean"].to_numpy()), predicted)
    fit.keep_pointwise(predicted, np.transpose(log_likelihood))
    return check.join(leave_one_out(np.transpose(log_likelihood)))
