"""What is known of the move between two forecasts: its size, its causes, and how much could be noise."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri
from typing_extensions import TypedDict

from srjpe.data.calendar import Season, run_year_on
from srjpe.inference.fit import Fit, Fits
from srjpe.models._scope import final_location
from srjpe.models.forecast._drawing import Ingredients, draw_forecast
from srjpe.models.forecast._draws import locations_of
from srjpe.models.forecast._facts import forecast_facts, journey_facts
from srjpe.models.forecast.changes import monte_carlo_noise
from srjpe.models.forecast.integrated import ESTIMATORS
from srjpe.models.forecast.migration import _with_course
from srjpe.models.forecast.production import _fish
from srjpe.models.forecast.settings import ALL, AVERAGE_YEAR, TOTAL

_BLOCKS, _RESAMPLES = 40, 300


class Standing(TypedDict):
    """One tributary, or the total, in one forecast. Each is a median, or None where there is none."""

    trap: float | None
    delta: float | None
    from_spawners: float | None
    """The fish at the trap, by stock-recruit alone."""
    counted: bool
    """Whether it is in the total."""
    through: str | None
    """The end of the last whole week that the trap sampled."""
    so_far: float | None
    """The fish that had passed the trap by then."""
    share: float | None
    """The share of the run that past years say should have passed by then."""
    none_caught: bool
    filled_in: float
    """The share of `so_far` that passed while the trap was not fishing."""
    flag: str
    note: str


class Part(TypedDict):
    """What one cause did to the median total at Delta entry, or at the traps if there is no Delta."""

    cause: str
    before: float
    after: float
    noise: float
    """The log ratio that other random draws alone would exceed one time in twenty."""
    tributary: str
    """The one whose fish it moved most."""
    at_trap: float | None
    """The log ratio by which it moved that one's fish at the trap."""
    at_delta: float | None
    names: list[str]
    """Of the settings or fits that changed."""


class Account(TypedDict):
    """The move from one forecast to another of the same run year, as JSON values."""

    dates: list[str]
    old: dict[str, Standing]
    new: dict[str, Standing]
    noise: float | None
    trap_noise: dict[str, float]
    """The noise in each tributary's move at its trap, where the draws were at hand."""
    parts: list[Part]
    """Each starts where the one before it ended, so together they are the whole move."""
    unsplit: str
    """Why there are no parts, if they could not be computed."""


class Draws(NamedTuple):
    """One date's draws of the integrated forecast, by tributary and for the total."""

    trap: dict[str, np.ndarray]
    delta: dict[str, np.ndarray]
    """Of the total and the tributaries in it. On a river without a Delta, they are the fish at the traps."""
    at_delta: bool = True


@dataclass(frozen=True)
class Dated:
    """A forecast's tables, and the date in them that is meant."""

    jpe: pd.DataFrame
    season_to_date: pd.DataFrame
    evidence: pd.DataFrame
    as_of: str
    season: Season | None = None

    def _rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["as_of"] == self.as_of] if "as_of" in table else table

    def _medians(self, location: str, estimator: str = "integrated") -> pd.DataFrame:
        rows = self._rows(self.jpe)
        wanted = (rows["location"] == location) & (rows.get("estimator", "integrated") == estimator)
        return rows[wanted & (rows["tributary"] != ALL)].set_index("tributary")

    def _end_of(self, weeks: float | None) -> str | None:
        if self.season is None or not (count := _number(weeks)):
            return None
        run_year = run_year_on(date.fromisoformat(self.as_of), self.season)
        return self.season._end_of(run_year, int(count)).isoformat()

    def standing(self) -> dict[str, Standing]:
        """By tributary, and for the total."""

        def column(table: pd.DataFrame, name: str) -> pd.Series:
            return self._rows(table).set_index("tributary")[name] if name in table else pd.Series()

        trap, delta = (self._medians(location)["median"] for location in ("trap", "delta"))
        from_spawners = self._medians("trap", "stock_recruit")["median"]
        counted = column(self._medians("trap").reset_index(), "headline")
        so_far, weeks, limit, filled_in, flag = (
            column(self.season_to_date, name)
            for name in ("median", "weeks", "limit_mean", "share_imputed", "flag")
        )
        notes = column(self.evidence, "note")
        share = column(self.evidence, "share_mean").astype(float).map(expit)
        return {
            str(name): Standing(
                trap=_number(trap[name]),
                delta=_number(delta.get(name)),
                from_spawners=_number(from_spawners.get(name)),
                counted=bool(counted.get(name, True)),
                through=self._end_of(weeks.get(name)),
                so_far=_number(so_far.get(name)),
                share=_number(share.get(name)),
                none_caught=_number(limit.get(name)) is not None,
                filled_in=_number(filled_in.get(name)) or 0.0,
                flag=str(flag.dropna().get(name, "")),
                note=str(notes.get(name, "")),
            )
            for name in trap.index
        }


def _number(value: float | None) -> float | None:
    return None if pd.isna(value) or value is None else float(value)


def last_week_counted(forecast: dict[str, Standing]) -> str | None:
    """The end of the last whole week that any trap sampled."""
    return max(filter(None, (one["through"] for one in forecast.values())), default=None)


def compare(old: Dated, new: Dated, unsplit: str = "") -> Account:
    """The account as far as the tables alone give it. Its noise is that of forecasts that share no draws."""
    totals = [side._medians(final_location(side.jpe)).reindex([TOTAL]).iloc[0] for side in (old, new)]
    return Account(
        dates=[old.as_of, new.as_of],
        old=old.standing(),
        new=new.standing(),
        noise=_number(monte_carlo_noise(*totals)),
        trap_noise={},
        parts=[],
        unsplit=unsplit,
    )


def draw_one_date(
    evidence: pd.DataFrame, journeys: Fits, season_fits: Fits, seed: int, flows_as_of: str
) -> Fit:
    """The draws of the run year's one date in `evidence`, with the river's flows as known on another."""
    known = {
        name: _with_course(journey, flows_as_of=flows_as_of)
        if "course" in journey_facts(journey)
        else journey
        for name, journey in journeys.items()
    }
    rows = evidence[evidence["scenario"] != AVERAGE_YEAR]
    (fit,) = draw_forecast(rows, Ingredients({}, known, season_fits, seed))[0].values()
    return fit


def draws_of(fit: Fit) -> Draws:
    """The draws that an account needs of one date's forecast."""
    column = ESTIMATORS.index("integrated")
    last = locations_of(fit)[-1]
    trap, delta = (
        {name: draws[:, column] for name, draws in _fish(fit, at).items()} for at in ("trap", last)
    )
    counted = {TOTAL, *(row["tributary"] for row in forecast_facts(fit)["tributaries"] if row["headline"])}
    return Draws(trap, {name: draws for name, draws in delta.items() if name in counted}, last == "delta")


def noise_between(old: np.ndarray, new: np.ndarray) -> float:
    """The log ratio of two medians that the random draws alone exceed about one time in twenty.

    Two forecasts share most of their random numbers, draw by draw, so much of their error cancels. To keep
    that, both are resampled together, and in blocks, since neighbouring draws come from one Markov chain.
    """
    blocks = np.random.default_rng(0).integers(_BLOCKS, size=(_RESAMPLES, _BLOCKS))
    medians = [
        np.median(draws[: len(draws) // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1)[blocks], axis=(1, 2))
        for draws in (old, new)
    ]
    return float(ndtri(0.975) * np.log(medians[1] / medians[0]).std())


def _log_ratio(old: np.ndarray | None, new: np.ndarray | None) -> float | None:
    return None if old is None or new is None else float(np.log(np.median(new) / np.median(old)))


def part(cause: str, old: Draws, new: Draws, names: list[str]) -> Part:
    """What one cause did, from the draws without it and with it."""
    before, after = (
        {name: float(np.median(fish)) for name, fish in side.delta.items()} for side in (old, new)
    )
    direction = np.sign(after[TOTAL] - before[TOTAL])
    gains = {name: direction * (after.get(name, 0) - before.get(name, 0)) for name in before | after}
    most = max(sorted(gains.keys() - {TOTAL}), key=gains.__getitem__)
    return Part(
        cause=cause,
        before=before[TOTAL],
        after=after[TOTAL],
        noise=noise_between(old.delta[TOTAL], new.delta[TOTAL]),
        tributary=most,
        at_trap=_log_ratio(old.trap.get(most), new.trap.get(most)),
        at_delta=_log_ratio(old.delta.get(most), new.delta.get(most)) if new.at_delta else None,
        names=names,
    )
