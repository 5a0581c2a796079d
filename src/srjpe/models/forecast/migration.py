"""Each tributary's journey: when its fish leave, how long they take, and how many survive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.fit import Fit, Fits, label_draws
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.forecast._facts import journey_facts
from srjpe.models.forecast._fry import Fry
from srjpe.models.forecast.course import Course
from srjpe.models.forecast.integrated import DRAWS
from srjpe.models.forecast.settings import AVERAGE_YEAR, Conditions
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._fry import usual_lengths
from srjpe.models.run_timing import passage_draws
from srjpe.models.run_timing._few_years import rough_timing, weekly_passage
from srjpe.models.survival import (
    FlowScenario,
    SurvivalSettings,
    own_covariates,
)
from srjpe.models.survival.seasons import FlowHistory
from srjpe.models.tributaries import tributary_table

_OFTEN_AT_FLOOR = 0.25
_USUAL_LENGTH_WORTH = 3
"""The measured fish at which a week's own median length counts as much as past years'."""


def _season_lengths(usual: list[float], so_far: Fit) -> list[float]:
    """The weeks so far at their own median length, as far as it was measured; the others at the `usual`."""
    known = abundance_facts(so_far)
    own, measured = (
        np.array(known.get("median_length", []), float),
        np.array(known.get("measured", []), float),
    )
    lengths = np.array(usual)
    past = lengths[: len(own)]
    past += (own - past) * measured / (measured + _USUAL_LENGTH_WORTH)
    return list(lengths.round(1).tolist())


def _past_passage(history: pd.DataFrame, season: Season) -> np.ndarray:
    shares = np.exp(history.pivot(index="run_year", columns="week", values="log_weekly_mean")[season.weeks])
    return np.asarray(shares.div(shares.sum(axis=1), axis=0))


def _labelled(passage: np.ndarray, season: Season) -> xr.Dataset:
    """Draws of the share of a run that passes the trap in each week, as many as the forecast has."""
    passage = passage[np.arange(DRAWS) * len(passage) // DRAWS]
    return label_draws({"passage": passage[None]}, {"passage": ["week"]}, {"week": season.weeks})


def _passage_draws(
    timing: Mapping[str, Fit], history: pd.DataFrame, sites: pd.DataFrame, season: Season, seed: int
) -> Fits:
    """Journeys that end at the trap: they have `passage`, and no survival."""
    journeys = {}
    for tributary in tributary_table(sites).index:
        if len(past := history[history["tributary"] == tributary]):
            lengths = past.groupby("week")["median_length"].median().reindex(season.weeks)
            info = {"fork_length": [None if np.isnan(length) else length for length in lengths]}
            fit, rng = timing.get(tributary), generator_for(seed, "passage", tributary)
            passage = (
                passage_draws(fit, seed) if fit else weekly_passage(*rough_timing(past, season), DRAWS, rng)
            )
            drawn = Diagnostics("numpy", 0.0, DRAWS, 1.0, float(DRAWS))
            journeys[tributary] = Fit("migration", tributary, _labelled(passage, season), drawn, info=info)
    return journeys


def _reach_delta(journeys: Fits) -> bool:
    """Whether the journeys go on from the traps."""
    return any("survival" in journey.posterior for journey in journeys.values())


def _days(fry: Fry | None, survival: Mapping[str, np.ndarray], days: np.ndarray) -> dict[str, np.ndarray]:
    """The mean days of each week's survivors, from those of its smolts."""
    if fry is None:
        return {"travel_days": days}
    reared = fry.share * survival["fry_survival"][:, None] / survival["survival"]
    return {"travel_days": reared * fry.days(days).mean(axis=0) + (1 - reared) * days, "smolt_days": days}


def _travelled(journey: Fit, scenario: str, as_of: str, lengths: list[float], timed: bool = True) -> Fit:
    """A journey with the survival of one scenario and date, for fish of these `lengths`.

    It has their travel time too, if it is `timed`.
    """
    course = Course.of(journey)
    course = replace(course, facts=course.facts | {"fork_lengths": lengths})
    cfs, recorded = course.flows(scenario, as_of)
    survival = course.predict(course.survival, scenario, cfs)
    found, passage = {"survival": survival}, journey["passage"]
    notes, floor = course.notes(scenario, as_of, recorded), expit(course.facts["settings"]["logit_floor"])
    as_tagged, info = passage.mean(axis=0), journey_facts(journey).copy()
    if fry := Fry.of(journey, course):
        of_fry = fry.survival(fry.flow(scenario, as_of))
        found = {
            "survival": fry.with_smolts(of_fry, survival),
            "fry_survival": of_fry,
            "smolt_survival": survival,
        }
        found["as_smolts"] = survival @ passage.mean(axis=0)
        as_tagged = as_tagged * (1 - fry.share)
        smolts = (survival @ as_tagged).mean() / (found["survival"] @ passage.mean(axis=0)).mean()
        info |= {"fry_share": fry.share.tolist(), "smolt_part": float(smolts), "stand_in": fry.stand_in}
    if (survival <= floor).mean(axis=0) @ as_tagged > _OFTEN_AT_FLOOR:
        notes.append(
            f"Survival is often at its floor of {floor:.2%}, so the low end of its range is assumed."
        )
    notes += [fry.stand_in] if fry and fry.stand_in else []
    if timed:
        found |= _days(fry, found, course.predict(course.travel_time, scenario, cfs))
    season = found["season_survival"] = (passage * found["survival"]).sum(axis=1) / passage.sum(axis=1)
    draws = {name: (("chain", "draw", "week")[: each.ndim + 1], each[None]) for name, each in found.items()}
    info |= {
        "course": course.facts,
        "fork_length": lengths,
        "logit_survival_mean": float(logit(season).mean()),
        "logit_survival_sd": float(logit(season).std()),
        "flow_cfs": None if cfs is None or np.isnan(cfs).any() else np.median(cfs, axis=0).round().tolist(),
        "flow_recorded": recorded.tolist(),
        "notes": notes,
    }
    posterior = journey.posterior.drop_vars(["travel_days", "smolt_days"], errors="ignore").assign(draws)
    return replace(journey, posterior=posterior, info={**info})


def migration_draws(
    timing: Mapping[str, Fit],
    survival: Fit,
    travel_time: Fit,
    history: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    flow: FlowScenario,
    settings: SurvivalSettings,
    seed: int,
    flows: pd.DataFrame | None = None,
    run_year: int | None = None,
    covariates: Mapping[str, float | str] | None = None,
    state_average_year: bool = True,
    rearing: Fit | None = None,
    rearing_settings: RearingSettings | None = None,
) -> Fits:
    """By tributary, an average year's weekly draws of `passage`, `survival` and `travel_days`, and the
    `season_survival`. `journey_for` gives those of a run year.

    Where there is no timing model, past years' passage stands in. `flows` is from `route_flows`, and an
    average year has those of the years before `run_year`. The stated `flow` and `covariates` apply to run
    years, and to the average year too unless `state_average_year` is false.

    With a `rearing` fit, fry rear and survive as it says, and the tags speak only for smolts. Without one, or
    if `rearing_settings` choose the tags, fry travel at once and survive as tagged fish of their length.
    """
    rearing_settings = rearing_settings or RearingSettings()
    rearing = rearing if rearing_settings.fry_survival == "adults" else None
    packed = {fit.model: Course.pack(fit) for fit in (survival, travel_time)}
    gauges = {"routes": []} if flows is None else FlowHistory.of(flows, season.weeks).to_json()
    shared = {model: facts for model, (_, facts) in packed.items()} | {
        "flows": gauges,
        "run_year": run_year,
        "season": season.model_dump(),
        "settings": settings.model_dump(mode="json", exclude={"stan_programs"}),
        **_stated(survival, flow, covariates or {}),
        "state_average_year": state_average_year,
        "seed": seed,
    }
    worst = min(
        filter(None, (survival, travel_time, rearing)), key=lambda part: part.diagnostics.passed
    ).diagnostics
    journeys = {}
    for tributary, site in tributary_table(sites).iterrows():
        past = history[history["tributary"] == tributary]
        if past.empty:
            continue
        if pd.isna(site["route"]) or pd.isna(site["distance_km"]):
            raise SrjpeError(
                f"Table sites, row {site['site']}: a forecast site needs a route and distance_km."
            )
        lengths = usual_lengths(past, season).tolist()
        fit = timing.get(tributary)
        passage = _labelled(passage_draws(fit, seed) if fit else _past_passage(past, season), season)
        posterior = xr.merge([passage, *(draws for draws, _ in packed.values())])
        course = shared | {
            "route": site["route"],
            "distance_km": float(site["distance_km"]),
            "fork_lengths": lengths,
        }
        if rearing is not None:
            of_fry, course["rearing"] = Fry.pack(rearing, tributary, rearing_settings, seed)
            posterior = posterior.merge(of_fry)
        info = {"course": course}
        journey = Fit("migration", tributary, posterior, replace(worst, seconds=0.0), info=info)
        journeys[tributary] = _travelled(journey, AVERAGE_YEAR, "", lengths)
    return journeys


def _on_date(journey: Fit, scenario: str, as_of: str, so_far: Fit | None, timed: bool = True) -> Fit:
    """A tributary's journey in one scenario and on one date, for the fish whose fit is `so_far`.

    The weeks that have ended by then have their recorded flows and measured lengths. The others have the
    flows of past years that resemble it, or what is stated.
    """
    if scenario == AVERAGE_YEAR or not (course := journey_facts(journey).get("course")):
        return journey
    lengths = course.get("season_lengths", {}).get(str(as_of)[:10], course["fork_lengths"])
    if so_far:
        lengths = _season_lengths(course["fork_lengths"], so_far)
    return _travelled(journey, str(scenario), as_of, lengths, timed)


def _with_course(journey: Fit, **changes: Any) -> Fit:
    facts = journey_facts(journey)
    return replace(journey, info={**facts, "course": {**facts["course"], **changes}})


def _stated(survival: Fit, flow: FlowScenario, covariates: Mapping[str, float | str]) -> dict[str, Any]:
    return {
        "stated": {"peak_cfs": dict(flow.peak_cfs), "year_type": flow.year_type},
        "covariates": {name: value for name, value in covariates.items() if name in own_covariates(survival)},
    }


def _under(journey: Fit, conditions: Conditions) -> Fit:
    """The journey under other conditions, which hold in the average year too."""
    if "survival" not in journey.posterior:
        return journey
    stated = _stated(Course.of(journey).survival, conditions.flow(), conditions.covariates)
    journey = _with_course(journey, **stated, state_average_year=True)
    return _travelled(journey, AVERAGE_YEAR, "", journey_facts(journey)["course"]["fork_lengths"])


def with_season(journeys: Fits, season_fits: Fits | None) -> Fits:
    """For `journey_for`: the journeys, with the fork lengths measured by each date of the run year."""
    told = dict(journeys)
    for fit in (season_fits or {}).values():
        name = abundance_facts(fit).get("tributary", "")
        if name in told and (course := journey_facts(told[name]).get("course")):
            lengths = {abundance_facts(fit)["as_of"]: _season_lengths(course["fork_lengths"], fit)}
            told[name] = _with_course(told[name], season_lengths=course.get("season_lengths", {}) | lengths)
    return told


def journey_for(journeys: Fits, tributary: str, scenario: str, as_of: str) -> Fit:
    """One tributary's journey in `average_year`, or in a run year on an ISO date.

    Its fish have past years' lengths, unless the journeys come from `with_season`.
    """
    return _on_date(journeys[tributary], scenario, as_of, None)


def migration_table(journeys: Fits) -> pd.DataFrame:
    """By tributary and week of leaving: length, and the median and 80% interval of each weekly quantity."""
    tables, onward = [], _reach_delta(journeys)
    for tributary, fit in journeys.items():
        facts = journey_facts(fit)
        columns: dict[str, Any] = {
            "tributary": tributary,
            "week": fit.labels("week"),
            "fork_length": np.array(facts["fork_length"], float),
        }
        for name in ("passage", "survival", "travel_days") if onward else ("passage",):
            quantiles = np.quantile(fit[name], [0.5, 0.1, 0.9], axis=0)
            columns |= dict(zip((name, f"{name}_q10", f"{name}_q90"), quantiles, strict=True))
        columns["mean_passage"] = fit["passage"].mean(axis=0)
        if onward:
            columns |= {"flow_cfs": facts.get("flow_cfs") or np.nan}
            columns |= {"flow_recorded": facts.get("flow_recorded", False)}
            columns |= {"fry_share": facts.get("fry_share", np.nan)}
            for name in ("fry_survival", "smolt_survival", "smolt_days"):
                columns[name] = np.median(fit[name], axis=0) if name in fit.posterior else np.nan
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["tributary", "week"])
