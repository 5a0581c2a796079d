"""Capture probability that drifts within a season: its fit, and its weekly draws."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.inference._program import refuse_ignored
from srjpe.inference._retry import until_passed
from srjpe.inference.diagnostics import diagnose
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap._own_terms import added_logit
from srjpe.models.pcap.covariates import (
    _GROUP_TERM,
    FLOW,
    beyond_trials,
    design,
    empirical_logit,
    site_scales,
)
from srjpe.models.pcap.covariates import weeks_into_year as weeks_into_year
from srjpe.models.weekly._first_week import first_week_of

CORRELATION = 0.85
"""The default of `pcap.drift_correlation`, and its value in fits that do not record one."""
BEYOND_SD = 0.5
"""Likewise for `pcap.beyond_trials_sd`. It applies once to all such weeks together, and once to each."""
_RETRY_SWEEPS = 5


def _decay(times: np.ndarray, correlation: float) -> np.ndarray:
    """The drift's correlation with the time before. Two groups' trials in one week count as a day apart."""
    gaps = np.abs(np.diff(times, prepend=times[:1]))
    gaps[1:] = np.maximum(gaps[1:], 1 / 7)
    return np.asarray(correlation**gaps)


def sample_drifting(
    data: Mapping[str, Any],
    weeks: pd.Series,
    sampler: Sampler,
    *,
    key: str,
    candidate: str,
    variables: Mapping[str, Sequence[str]],
    coords: Mapping[str, Sequence[Any]],
) -> Fit:
    """The posterior of pcap.stan with drift, for `stan_data` whose priors are all normal, without Stan.

    `weeks` is not read, since `data` holds the drift's decay. A failure gets one retry.
    """
    terms, sites = data["P"], data["S"]
    starts = np.append(data["first_trial"] - 1, data["N"])
    fixed = (
        np.array([data["released"], data["recaptured"]], dtype=float),
        np.ascontiguousarray(data["x"].T),
        data["drift_kept"],
        starts,
        np.searchsorted(data["site"][starts[:-1]], np.arange(sites + 1) + 1),
        data["exchangeable"],
        np.ascontiguousarray(data["prior_mean_coefficient"][:, 1:3].T),
    )
    # A trial with few recaptures holds the others' steps back. Small fits are cheap, and get the most sweeps.
    sweeps = int(np.clip(2000 // data["N"], 3, 12))
    settings = sampler.model_dump(include={"seed", "chains", "warmup", "draws"}) | {"engine": "numba"}

    def attempt(effort: int) -> Fit:
        started = time.perf_counter()
        chain = partial(_chain, fixed, data, sampler, effort * sweeps, (key, candidate))
        kept = np.array(run_tasks(chain, range(sampler.chains), "Chains"))
        edges = np.cumsum([terms * sites, terms, terms, 1, 1, 1, 1, sites])
        names = [
            "coefficient",
            "mean_coefficient",
            "sd_coefficient",
            "year_sd",
            "drift_sd",
            "mean_log_trial_sd",
        ]
        found = dict(
            zip(
                [*names, "sd_log_trial_sd", "trial_sd", "year_effect"],
                np.split(kept, edges, axis=2),
                strict=True,
            )
        )
        found["trial_sd"] = np.exp(found["trial_sd"])
        draws = {
            name: found[name].reshape(*kept.shape[:2], *(len(coords[dim]) for dim in dims))
            for name, dims in variables.items()
        }
        verdict = diagnose(draws, engine="numba", seconds=time.perf_counter() - started)
        return Fit("pcap", key, label_draws(draws, variables, coords), verdict, candidate, settings)

    return until_passed(attempt, (1, _RETRY_SWEEPS))


def _chain(
    fixed: tuple[np.ndarray, ...],
    data: Mapping[str, Any],
    sampler: Sampler,
    sweeps: int,
    labels: tuple[str, str],
    chain: int,
) -> np.ndarray:
    from srjpe.models.pcap.drift_sampler import sample_chain  # Numba is slow to import

    rng = generator_for(sampler.seed, "pcap", *labels, chain)
    scales = rng.uniform(0.2, 1, 4) * [data["has_year_effect"], 1, -1, data["sd_by_site"]]
    kept = np.empty((sampler.draws, data["P"] * (data["S"] + 2) + 4 + data["S"] + data["Y"]))
    arguments: tuple[Any, ...] = (*fixed, scales, sampler.warmup // 2, sweeps, kept, rng, data)
    sample_chain(*arguments)
    return kept


@dataclass(frozen=True)
class WeeklyEfficiency:
    """What the trials say of one season. Arrays are `(draws, weeks)` unless noted."""

    level: np.ndarray
    """The logit around which a trial in that week would scatter."""
    trial_sd: np.ndarray
    """That scatter, by draw."""
    beyond: np.ndarray
    """By week, how far log flow is outside the range of the site's trials."""
    counts: np.ndarray
    """Released and recaptured: `(2, weeks)`."""
    trial_logit: np.ndarray
    """Meaningful where fish were released."""
    beyond_sd: float = BEYOND_SD
    """The doubt about a week's logit, for each unit of `beyond`."""

    def logit(self, rng: np.random.Generator) -> np.ndarray:
        """Each week's logit for marked fish."""
        sd = np.hypot(self.trial_sd[:, None], self.beyond_sd * self.beyond)
        return np.where(self.counts[0] > 0, self.trial_logit, rng.normal(self.level, sd))


def weekly_efficiency(
    fit: Fit,
    site: str,
    run_year: int,
    weeks: pd.DataFrame,
    trials: pd.DataFrame,
    *,
    draws: int,
    seed: int,
    sampled_flow: pd.Series | None = None,
) -> WeeklyEfficiency:
    """Joint draws for `weeks[week, flow_cfs]`, with the year's effect and drift given that season's `trials`.

    The site's parameters are the fit's, whether or not it saw those trials. Seasons given the same `seed`
    share them draw by draw, also at a site without trials. Steady efficiency is a drift of zero.
    """
    from srjpe.models.pcap.drift_sampler import follow_season

    refuse_ignored(fit)
    rows, names = np.arange(draws) * fit.size // draws, fit.labels("term")[1:]
    trials = trials[trials["released"] > 0]
    year_sd, drift_sd = (
        fit[name][rows] if name in fit.posterior else np.zeros(draws) for name in ("year_sd", "drift_sd")
    )
    if site in fit.labels("site"):
        column = fit.labels("site").index(site)
        coefficient, trial_sd = fit["coefficient"][rows, :, column], fit["trial_sd"][rows, column]
        scales = pcap_facts(fit)["scales"][site]
    else:
        own = generator_for(seed, "site without trials", site).standard_normal((draws, len(names) + 2))
        spread = fit["sd_coefficient"][rows]
        if len(trials):  # they can inform the site's level, so it joins the year's effect
            year_sd, spread[:, 0] = np.hypot(year_sd, spread[:, 0]), 0
        coefficient = fit["mean_coefficient"][rows] + spread * own[:, 1:]
        varies = fit["sd_log_trial_sd"][rows] if "sd_log_trial_sd" in fit.posterior else 0
        trial_sd = np.exp(fit["mean_log_trial_sd"][rows] + varies * own[:, 0])
        flow = weeks["flow_cfs"] if sampled_flow is None else sampled_flow
        scales = site_scales(
            flow.to_frame("flow_cfs"), names, drifting=fit.settings.get("efficiency") == "drifting"
        )

    # The season's weeks and any others with trials, in order. A trial's week has that trial's covariates.
    numbers = np.concatenate([trials["week"], weeks["week"]]).astype(int)
    first = np.flatnonzero((np.arange(len(numbers)) < len(trials)) | ~pd.Index(numbers).duplicated())
    first = first[np.argsort(weeks_into_year(numbers[first], first_week_of(fit.settings)), kind="stable")]
    numbers = numbers[first]
    of_trials, of_weeks = (design(part.assign(site=site), {site: scales}, names) for part in (trials, weeks))
    x = np.hstack([of_trials, of_weeks])[:, first]
    flows = np.concatenate([part["flow_cfs"].to_numpy(float, na_value=np.nan) for part in (trials, weeks)])[
        first
    ]
    counts = np.pad(trials[["released", "recaptured"]].to_numpy(float).T, ((0, 0), (0, len(weeks))))[:, first]
    beyond = beyond_trials(flows, scales[FLOW]) if FLOW in names else np.zeros(len(flows))
    beyond_sd = fit.settings.get("beyond_trials_sd", BEYOND_SD)
    bend = generator_for(seed, "beyond the trials", site).normal(0, beyond_sd, (draws, 1))
    expected = coefficient @ x + bend * beyond
    if "own_terms" in pcap_facts(fit):
        season = pd.DataFrame({"run_year": run_year, "week": numbers, "flow_cfs": flows})
        expected += added_logit(fit, site, season, x, rows, sampled_flow)

    information = empirical_logit(*counts[:, counts[0] > 0])[1]
    unsettled = np.mean(1 / (1 + information * np.median(trial_sd) ** 2)) if len(trials) else 0.0
    states, logits = follow_season(
        expected,
        np.column_stack([year_sd, drift_sd, trial_sd]),
        _decay(
            weeks_into_year(numbers, first_week_of(fit.settings)),
            fit.settings.get("drift_correlation", CORRELATION),
        ),
        np.ascontiguousarray(counts),
        int(np.clip(np.ceil(np.log(0.1) / np.log(max(unsettled, 1e-9))), 1, 10)),
        generator_for(seed, "drift", site, run_year),
    )
    # A week may have a trial for each group of fish. Another group's gives only the level.
    ours = np.append(trials.get("of_group", np.ones(len(trials))), np.ones(len(weeks))).astype(bool)[first]
    preferred = pd.Series(np.arange(len(numbers)), numbers).iloc[np.argsort(~ours, kind="stable")]
    at = preferred[~preferred.index.duplicated()].loc[weeks["week"].to_numpy(int)].to_numpy()
    level = (expected + states)[:, at]
    if offsets := [k for k, name in enumerate(names, start=1) if name.startswith(_GROUP_TERM)]:
        level += coefficient[:, offsets] @ (of_weeks - x[:, at])[offsets]
    return WeeklyEfficiency(level, trial_sd, beyond[at], (counts * ours)[:, at], logits[:, at], beyond_sd)


def among_other_trials(fit: Fit, trials: pd.DataFrame, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD `(draws, trials)` of each trial's logit, given the logits of its season's other trials.

    Its own effect, the year's and the drift are integrated out. A row with no release is only predicted.
    """
    rows, names = np.arange(draws) * fit.size // draws, fit.labels("term")[1:]
    correlation = fit.settings.get("drift_correlation", CORRELATION)
    mean, sd = np.empty((2, draws, len(trials)))
    year = (fit["year_sd"][rows] if "year_sd" in fit.posterior else np.zeros(draws))[:, None, None] ** 2
    for (site, run_year), at in trials.groupby(["site", "run_year"]).indices.items():
        own, column = trials.iloc[at], fit.labels("site").index(site)
        found = weekly_efficiency(fit, site, run_year, own, own, draws=draws, seed=fit.settings["seed"])
        logit = found.logit(generator_for(fit.settings["seed"], "left-out trials", site, run_year))
        times = weeks_into_year(own["week"], first_week_of(fit.settings))
        covariance = year + fit["drift_sd"][rows, None, None] ** 2 * correlation ** np.abs(
            times[:, None] - times
        )
        precision = np.linalg.inv(covariance + found.trial_sd[:, None, None] ** 2 * np.eye(len(at)))
        x = design(own, pcap_facts(fit)["scales"], names)
        residual = logit - fit["coefficient"][rows, :, column] @ x - added_logit(fit, site, own, x, rows)
        variance = 1 / np.einsum("dii->di", precision)
        mean[:, at], sd[:, at] = (
            logit - variance * np.einsum("dij,dj->di", precision, residual),
            np.sqrt(variance),
        )
    return mean, sd
