"""What every estimator is given, and what it returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.estimators.settings import SeasonChoices

TRIAL_COLUMNS = ["run_year", "week", "released", "recaptured", "flow_cfs", "fork_length"]
INTERVAL = (0.025, 0.975)
_OPTIONAL = {"effort": 1.0, "days": 7.0, "flow_cfs": np.nan, "fork_length": np.nan, "catch_length": np.nan}


class UnsupportedError(SrjpeError):
    """The data cannot support a method. The message is the reason."""


@dataclass(frozen=True)
class Estimate:
    """A season's unmarked abundance, with its 95% interval."""

    estimate: float
    lower: float
    upper: float
    weekly: np.ndarray
    """Abundance in each week, missing in those that the estimate leaves out."""
    notes: tuple[str, ...] = ()
    fit: Fit | None = None


@dataclass(frozen=True)
class TrapSeason:
    """One season at one trap, checked."""

    weeks: pd.DataFrame
    """One row per week, in order. `catch` is as counted and `adjusted` is scaled to the usual effort."""
    run_year: int
    other_trials: pd.DataFrame
    daily: pd.DataFrame | None
    choices: SeasonChoices
    notes: tuple[str, ...] = ()

    @property
    def trials(self) -> pd.DataFrame:
        """The weeks with a trial, indexed by their position in the season."""
        return self.weeks[self.weeks["released"] > 0].assign(run_year=self.run_year)

    @property
    def all_trials(self) -> pd.DataFrame:
        """The site's trials in every year."""
        tables = [table for table in (self.other_trials, self.trials) if len(table)]
        joined = pd.concat(tables or [self.trials])
        return joined.sort_values("run_year", kind="stable", ignore_index=True)

    @property
    def sampled(self) -> np.ndarray:
        """Whether each week has a catch."""
        return self.weeks["catch"].notna().to_numpy()

    def positions(self, weeks: Iterable[int]) -> np.ndarray:
        """Where these weeks fall in the season, in order."""
        return np.flatnonzero(self.weeks["week"].isin(list(weeks)))

    def require_trials(self, least: int = 1) -> pd.DataFrame:
        """The season's trials, if there are enough and they recaptured anything."""
        trials = self.trials
        if trials.empty:
            raise UnsupportedError("the season has no efficiency trial")
        if len(trials) < least:
            raise UnsupportedError(f"needs {least} trial weeks in the season, which has {len(trials)}")
        if trials["recaptured"].sum() == 0:
            raise UnsupportedError("no marked fish was recaptured in the season")
        return trials

    def filled(self, column: str) -> np.ndarray:
        """A weekly covariate with its gaps interpolated, or all missing if it was never recorded."""
        return self.weeks[column].interpolate(limit_direction="both").to_numpy(dtype=float)

    def covariate(self, name: str) -> np.ndarray:
        """A covariate of the trials as it applies to each week's catch, or all missing if unknown."""
        column = "catch_length" if name == "fork_length" else name
        known = column in self.weeks and name != "released"
        return self.filled(column) if known else np.full(len(self.weeks), np.nan)


def check_season(
    weeks: pd.DataFrame,
    other_trials: pd.DataFrame | None = None,
    *,
    run_year: int | None = None,
    daily: pd.DataFrame | None = None,
    choices: SeasonChoices | None = None,
) -> TrapSeason:
    """Checks a season's table, sets values aside and adjusts the catch for effort."""
    choices = choices or SeasonChoices()
    if absent := [name for name in ("week", "released", "recaptured", "catch") if name not in weeks]:
        raise SrjpeError(f"The season's table has no column {', '.join(absent)}. Add it.")
    table = weeks.reset_index(drop=True)
    table = table.assign(**{name: value for name, value in _OPTIONAL.items() if name not in table})
    table = table.astype(dict.fromkeys(["released", "recaptured", "catch", *_OPTIONAL], float))
    table = table.fillna({"effort": 1.0, "days": 7.0})
    for option, listed in choices:
        if unknown := sorted(set(listed) - set(table["week"])):
            raise SrjpeError(
                f"{option.replace('_', ' ')}: the season has no week {unknown[0]}. "
                "Name weeks as its table does."
            )
    table.loc[table["week"].isin(choices.set_aside_trials), ["released", "recaptured"]] = 0
    table.loc[table["week"].isin(choices.set_aside_catch), "catch"] = np.nan
    _check_weeks(table)
    uncounted = table["recaptured"].isna() & (table["released"] > 0)
    notes = [
        f"the trial of week {week} is left out: its recaptures are blank" for week in table["week"][uncounted]
    ]
    table.loc[uncounted, "released"] = 0
    table = table.fillna({"released": 0, "recaptured": 0})
    table["adjusted"] = table["catch"] / table["effort"]

    others = pd.DataFrame(columns=TRIAL_COLUMNS, dtype=float) if other_trials is None else other_trials
    if absent := [name for name in TRIAL_COLUMNS[:4] if name not in others]:
        raise SrjpeError(f"The other years' trials have no column {', '.join(absent)}. Add it.")
    if run_year is None:
        run_year = int(others["run_year"].max()) + 1 if len(others) else 1
    others = others.assign(**{name: np.nan for name in TRIAL_COLUMNS if name not in others})
    others = others[
        (others["run_year"] != run_year) & (others["released"] > 0) & others["recaptured"].notna()
    ]
    if len(excess := others[others["recaptured"] > others["released"]]):
        year, week = excess[["run_year", "week"]].iloc[0]
        raise SrjpeError(f"Run year {year}, week {week}: more fish recaptured than released. Correct it.")
    return TrapSeason(table, run_year, others, daily, choices, tuple(notes))


def _check_weeks(table: pd.DataFrame) -> None:
    """Messages name the file's row too, if the table has a column `row`."""
    faults = [
        ("week", table["week"].duplicated(), "it appears twice. Give each week one row"),
        *(
            (name, (table[name] < 0) | np.isinf(table[name]), "it is negative or infinite. Correct it")
            for name in ("released", "recaptured", "catch")
        ),
        (
            "recaptured",
            table["recaptured"] > table["released"].fillna(0),
            "more fish were recaptured than released. Correct it, or set the trial aside",
        ),
        (
            "catch",
            table["catch"].notna() & (table["effort"] <= 0),
            "there is a catch but no effort. Correct it, or leave the catch blank",
        ),
        ("days", table["days"] <= 0, "it must be above 0. Correct it"),
    ]
    problems = [
        f"{_place(row)}, column {column}: {fault}."
        for column, rows, fault in faults
        for row in table[rows].to_dict("records")
    ]
    if problems:
        raise SrjpeError("\n".join(problems))


def _place(row: dict[str, Any]) -> str:
    return f"Week {row['week']}" + (f" (row {row['row']:.0f})" if "row" in row else "")
