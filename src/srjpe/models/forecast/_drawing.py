"""Draws the forecast, once: each tributary's fish at its trap, and those of them that reach the Delta."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end
from srjpe.errors import SrjpeError
from srjpe.inference.diagnostics import Diagnostics
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits, by_name, label_draws
from srjpe.inference.sampler import Sampler
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.forecast._arrivals import LONGEST_JOURNEY, carry
from srjpe.models.forecast._draws import LOCATIONS, SURVIVAL, WEIGHTS
from srjpe.models.forecast._facts import ForecastFacts, JourneyNotes, Tributary, journey_facts
from srjpe.models.forecast.integrated import (
    DRAWS,
    ESTIMATORS,
    fit_integrated,
    log_abundance_draws,
    weekly_fish,
)
from srjpe.models.forecast.migration import _on_date, _reach_delta
from srjpe.models.forecast.settings import AVERAGE_YEAR

_Variable = tuple[str, tuple[str, ...], np.ndarray]
"""Its name, its dimensions after the draws, and its values."""


@dataclass(frozen=True)
class Ingredients:
    """What the forecast is drawn from, beside its evidence."""

    paper_fits: Fits
    """The forecast paper's model on each date, by `key_of`."""
    journeys: Fits
    season_fits: Fits | None
    """The draws of the fish so far. With `None`, their log is taken as normal."""
    seed: int

    @property
    def locations(self) -> tuple[str, ...]:
        """Where the fish are counted: at the traps, and at the Delta if the journeys lead there."""
        return LOCATIONS if _reach_delta(self.journeys) else LOCATIONS[:1]


def key_of(evidence: pd.DataFrame) -> str:
    """The name of the scenario and date of some rows of evidence."""
    return f"{evidence['scenario'].iloc[0]} as of {evidence['as_of'].iloc[0]}"


def by_date(evidence: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each scenario and date."""
    return [rows for _, rows in evidence.groupby(["scenario", "as_of"], sort=False)]


def fit_each_date(evidence: pd.DataFrame, sampler: Sampler) -> Fits:
    """The forecast paper's model, on each date that has a catch so far."""
    fits = run_tasks(partial(_fit_date, sampler), by_date(evidence), "Forecast dates")
    return by_name(filter(None, fits))


def _fit_date(sampler: Sampler, evidence: pd.DataFrame) -> Fit | None:
    return fit_integrated(evidence, key_of(evidence), sampler)


def _so_far(row: pd.Series, season_fits: Fits | None) -> Fit | None:
    if season_fits is None or row["scenario"] == AVERAGE_YEAR or pd.isna(row["observed_mean"]):
        return None
    for fit in season_fits.values():
        known = abundance_facts(fit)
        if (known["tributary"], known["as_of"]) == (row["tributary"], row["as_of"]):
            return fit
    raise SrjpeError(
        f"The evidence counts fish at {row['tributary']} by {row['as_of']}, and season_fits has no draws of "
        "them. The two come from different runs. Use `srjpe run`."
    )


def _notes_of(journey: Fit) -> JourneyNotes:
    kept = {
        key: value for key, value in journey_facts(journey).items() if key in JourneyNotes.__annotations__
    }
    return cast(JourneyNotes, kept)


def _tributary(
    row: pd.Series, paper: Fit | None, journey: Fit, so_far: Fit | None, seed: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """Fish `(draws, estimators)` at the trap and at any Delta; and at the trap by week `(draws, weeks)`."""
    known = so_far["spring"].astype(float) if so_far else None
    logs = log_abundance_draws(row, paper, seed, known)
    weekly = weekly_fish(row, logs["integrated"], journey["passage"], seed, known)
    trap = np.exp(np.column_stack([logs[name] for name in ESTIMATORS]))
    if "survival" not in journey.posterior:
        return [trap], weekly
    delta = trap * journey["season_survival"][:, None]
    delta[:, ESTIMATORS.index("integrated")] = (weekly * journey["survival"]).sum(axis=1)
    return [trap, delta], weekly


def _by_week(
    rows: pd.DataFrame, journeys: Fits, fish: Mapping[str, np.ndarray], season: Season, run_year: int
) -> Iterator[_Variable]:
    """The fish that pass the traps and reach the Delta in each week, with each variable's dimensions.

    In an average year, and without a forecast, a tributary's own weeks are shares of past years' run.
    """
    onward = _reach_delta(journeys)
    weeks, locations = len(season.weeks) + LONGEST_JOURNEY * onward, LOCATIONS[: 1 + onward]
    own = np.empty((len(locations), DRAWS, len(journeys), weeks), np.float32)
    sums = np.zeros((len(locations), DRAWS, len(WEIGHTS), weeks), np.float32)
    for column, (name, journey) in enumerate(journeys.items()):
        row = rows[rows["tributary"] == name].iloc[0]
        counted, follows = name in fish and row["headline"], name in fish and row["scenario"] != AVERAGE_YEAR
        runs = [journey["passage"]] if counted or not follows else []
        runs += [fish[name]] if counted or follows else []
        carried = carry(journey, season, run_year, runs) if onward else [{"trap": run} for run in runs]
        usual, drawn = carried[0], carried[-1]
        for at, location in enumerate(locations):
            own[at, :, column] = (drawn if follows else usual)[location]
            if counted:
                sums[at, :, 0] += np.exp(row["prior_mean"]) * usual[location]
                sums[at, :, 1] += drawn[location]
    for at, location in enumerate(locations):
        yield f"weekly_{location}", ("tributary", "week_ending"), own[at]
        yield f"weekly_total_{location}", ("weights", "week_ending"), sums[at]


def _one_date(given: Ingredients, task: tuple[pd.DataFrame, tuple[Season, int] | None]) -> tuple[Fit, Fits]:
    rows, calendar = task
    paper, journeys, weekly, standing = given.paper_fits.get(key_of(rows)), {}, {}, list[Tributary]()
    names = [name for name in rows["tributary"] if name in given.journeys]
    fish = np.full((len(given.locations), DRAWS, len(names), len(ESTIMATORS)), np.nan, np.float32)
    for _, row in rows.iterrows():
        name, journey = row["tributary"], None
        if name in names:
            so_far = _so_far(row, given.season_fits)
            when = row["scenario"], row["as_of"]
            journey = journeys[name] = _on_date(given.journeys[name], *when, so_far, timed=bool(calendar))
            if pd.notna(row["prior_mean"]):
                at = names.index(name)
                fish[:, :, at], weekly[name] = _tributary(row, paper, journey, so_far, given.seed)
        standing.append(
            Tributary(
                tributary=name,
                headline=bool(row["headline"]),
                forecast=name in weekly,
                passed=bool(row["passed"]),
                note=row["note"],
                journey_passed=journey is None or journey.diagnostics.passed,
                journey=_notes_of(journey) if journey else {},
            )
        )
    variables: list[_Variable] = [
        (location, ("tributary", "estimator"), own)
        for location, own in zip(given.locations, fish, strict=True)
    ]
    labels: dict[str, Any] = {"tributary": names, "estimator": ESTIMATORS, "weights": WEIGHTS}
    if calendar and journeys:
        season, run_year = calendar
        ends = [week_end(run_year, week, season) for week in season.weeks]
        ends += [
            ends[-1] + timedelta(weeks=later + 1) for later in range(LONGEST_JOURNEY * _reach_delta(journeys))
        ]
        labels["week_ending"] = [day.isoformat() for day in ends]
        variables += _by_week(rows, journeys, weekly, season, run_year)
        variables += [
            (name, ("tributary",), np.column_stack([journey[name] for journey in journeys.values()]))
            for name in SURVIVAL
            if all(name in journey.posterior for journey in journeys.values())
        ]
    posterior = label_draws(
        {name: values[None] for name, _, values in variables},
        {name: dims for name, dims, _ in variables},
        labels,
    )
    scenario, as_of = rows[["scenario", "as_of"]].iloc[0]
    passed = paper is None or paper.diagnostics.passed
    known = ForecastFacts(scenario=scenario, as_of=as_of, paper_passed=passed, tributaries=standing)
    drawn = Diagnostics("numpy", 0.0, DRAWS, 1.0, float(DRAWS))  # nothing here is a Markov chain
    return Fit("forecast", key_of(rows), posterior, drawn, info=dict(known)), journeys if calendar else {}


def draw_forecast(
    evidence: pd.DataFrame, given: Ingredients, season: Season | None = None, run_year: int = 0
) -> tuple[Fits, Fits]:
    """The draws of each scenario and date of `evidence`; and the journeys of its last date.

    Without a `season` there are neither weekly draws nor journeys. The weeks are those of `run_year`.
    """
    last = evidence.groupby("scenario")["as_of"].last()
    tasks = [
        (
            rows,
            (season, run_year)
            if season and last[rows["scenario"].iloc[0]] == rows["as_of"].iloc[0]
            else None,
        )
        for rows in by_date(evidence)
    ]
    results = run_tasks(partial(_one_date, given), tasks[::-1], "Forecast dates")[::-1]  # the longest first
    return by_name(fit for fit, _ in results), results[-1][1] if results else {}
