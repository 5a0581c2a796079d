"""Splits the move between two forecasts among its causes, by changing one cause at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season, week_end
from srjpe.data.tables import TABLES
from srjpe.models._to_date.groups import WHOLE_RECORD
from srjpe.models.forecast import TOTAL, _account
from srjpe.models.forecast._account import Draws, Part
from srjpe.models.forecast._facts import forecast_facts
from srjpe.project.results import Results
from srjpe.project.run._recomputing import Recomputer, Value, by_this_code
from srjpe.project.run._settings_behind import changed_settings
from srjpe.project.run.records import damage

_RECORDS = {
    "spawners": ("spawners", "covariates"),
    "catch": ("measured_lengths", "record_ends", "cap_overrides"),
    "trials": (),
    "genetics": ("genetics",),
    "flow": ("weekly_flow", "weekly_conditions"),
}
"""The kinds of record, in the order in which they are changed, with the tables that each brings whole."""
_CAUSES = (*_RECORDS, "fits", "settings")
_GROUPING = ("params:abundance", "params:assumptions", "sites")
"""What decides the groups into which the catch and the trials are divided. It changes with the settings."""
_WEEK, _FLOW = ["site", "run_year", "week"], ["flow_cfs", "flow_filled"]


@dataclass(frozen=True)
class _Side:
    """One of the two forecasts."""

    results: Results
    as_of: str
    inputs: dict[str, Value]


def _median(draws: Draws) -> float:
    return float(np.median(draws.delta[TOTAL]))


def _on(table: pd.DataFrame, day: str, called: str) -> pd.DataFrame:
    return table[table["as_of"] == day].assign(as_of=called).reset_index(drop=True)


def _in_all_and_on(trials: pd.DataFrame, day: str, called: str) -> pd.DataFrame:
    return pd.concat([_on(trials, WHOLE_RECORD, WHOLE_RECORD), _on(trials, day, called)], ignore_index=True)


def _with_flows_of(table: pd.DataFrame, other: pd.DataFrame, day: str, season: Season) -> pd.DataFrame:
    """A weekly table with another's flows, in the weeks that had ended by a day."""
    last = date.fromisoformat(day)
    recent = other[other["run_year"] >= last.year]
    later = [week_end(*when, season) > last for when in zip(recent["run_year"], recent["week"], strict=True)]
    known = other.drop(index=recent.index[later]).set_index(_WEEK)[_FLOW]
    rows = known.index.get_indexer(pd.MultiIndex.from_frame(table[_WEEK]))
    if known.empty:
        return table
    return table.assign(**{name: table[name].mask(rows >= 0, known[name].to_numpy()[rows]) for name in _FLOW})


class Split:
    """The forecasts that lie between an old and a new one."""

    def __init__(self, old: Results, old_date: str, new: Results, new_date: str) -> None:
        self._steps = Recomputer([new, old])
        self._new = _Side(new, new_date, self._steps.inputs_of(new))
        self._old = _Side(old, old_date, self._steps.inputs_of(old))
        self._history = sorted(
            name for name in self._new.inputs if name not in TABLES and not name.startswith("params:")
        )

    def parts(self) -> tuple[list[Part], float, dict[str, float]]:
        """Each cause that differs, with what it did; the noise in the whole move, and in each trap's."""
        causes = dict(self._causes())
        first, last = self._stored(self._old), self._stored(self._new)
        sides = dict.fromkeys(_CAUSES, self._old)
        start = before = first if first and self._same_code(self._old) else self._draws(sides)
        end = last if last and self._same_code(self._new) else self._draws(dict.fromkeys(_CAUSES, self._new))
        parts = []
        for place, (cause, names) in enumerate(causes.items(), start=1):
            sides[cause] = self._new
            after = end if place == len(causes) else self._draws(sides)
            parts.append(_account.part(cause, before, after, names))
            before = after
        first, last = first or start, last or end
        if _median(first) != _median(start):
            parts.insert(0, _account.part("code", first, start, []))
        if _median(before) != _median(last):
            parts.append(_account.part("other" if end is last else "code", before, last, []))
        at_traps = {
            name: _account.noise_between(first.trap[name], fish)
            for name, fish in last.trap.items()
            if name in first.trap
        }
        return parts, _account.noise_between(first.delta[TOTAL], last.delta[TOTAL]), at_traps

    def _of(self, side: _Side, name: str) -> Value:
        return self._steps.value(name, side.inputs)

    def _differ(self, *names: str) -> list[str]:
        old, new = (side.results.run.datasets for side in (self._old, self._new))
        return [
            name for name in names if name in old and name in new and old[name].digest != new[name].digest
        ]

    def _trials(self, side: _Side, called: str) -> Value:
        return self._of(side, "season_trials").then(_on, side.as_of, called)

    def _causes(self) -> Iterator[tuple[str, list[str]]]:
        """Those that differ, in order, with the names of the fits or settings."""
        later = self._old.as_of != self._new.as_of
        if self._differ("spawners", "covariates"):
            yield "spawners", []
        if later or self._differ("catch", "trap_visits", "yearling_cutoffs", "cap_overrides"):
            yield "catch", []
        counted = [*_WEEK, "released", "recaptured"]
        old, new = (self._trials(side, "").get()[counted].to_numpy() for side in (self._old, self._new))
        if self._differ("releases", "recaptures") or (
            not np.array_equal(old, new) and (later or self._differ("catch"))
        ):
            yield "trials", []
        if self._differ("genetics"):
            yield "genetics", []
        if later or self._differ("weekly_flow", "environment"):
            yield "flow", []
        pair = self._old.results, self._new.results
        fits = self._differ(*self._history)
        # Fits that new settings made cannot be used under the old ones, so the two change together.
        if fits and not changed_settings(*pair, fits):
            yield "fits", fits
        if settings := [*changed_settings(*pair), *(f"the table {name}" for name in self._differ("sites"))]:
            yield "settings", settings

    def _same_code(self, side: _Side) -> bool:
        made = self._steps.steps.all_outputs() & side.results.run.datasets.keys()
        return all(by_this_code(side.results.run.datasets[name]) for name in made)

    @staticmethod
    def _stored(side: _Side) -> Draws | None:
        stored = side.results.run.datasets.get("forecast_draws")
        if stored is None or damage(side.results.workspace.root, stored):
            return None
        fits = side.results.load("forecast_draws").values()
        return next(_account.draws_of(fit) for fit in fits if forecast_facts(fit)["as_of"] == side.as_of)

    def _draws(self, sides: Mapping[str, _Side]) -> Draws:
        """The forecast with each cause as one side or the other has it."""
        given = dict(sides["settings"].inputs)
        given |= {name: sides["fits"].inputs[name] for name in self._history}
        for cause, names in _RECORDS.items():
            given |= {name: self._of(sides[cause], name) for name in names}
        catch, flow, day = sides["catch"], sides["flow"], sides["catch"].as_of
        given["season_dates"] = self._of(catch, "season_dates").then(_on, day, day)
        given["season_year"] = self._of(catch, "season_year")
        given["weekly_catch"] = self._of(catch, "weekly_catch")
        given["weekly_trials"] = self._of(sides["trials"], "weekly_trials")
        given["season_trials"] = self._trials(sides["trials"], day)
        grouping = {name: given[name] for name in _GROUPING}
        given["season_group_catch"] = self._steps.value("season_group_catch", catch.inputs | grouping)
        of_groups = self._steps.value("season_group_trials", sides["trials"].inputs | grouping)
        given["season_group_trials"] = of_groups.then(_in_all_and_on, sides["trials"].as_of, day)
        for name in ("weekly_catch", "weekly_trials", "season_trials"):
            if flow is not sides["catch" if name == "weekly_catch" else "trials"]:
                gauged = self._of(flow, "weekly_catch"), flow.as_of, self._of(flow, "params:season")
                given[name] = given[name].then(_with_flows_of, *gauged)
        evidence, journeys, season_fits, seed = (
            self._steps.value(name, given).get()
            for name in ("evidence", "migration_draws", "season_fits", "params:seed")
        )
        return _account.draws_of(_account.draw_one_date(evidence, journeys, season_fits, seed, flow.as_of))
