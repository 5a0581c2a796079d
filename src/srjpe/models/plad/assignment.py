"""Adds run probabilities to a user's own table of fish, and says which rows to doubt."""

import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.models.plad.basis import DAYS, LENGTHS, day_of
from srjpe.models.plad.locations import location_of
from srjpe.models.plad.prediction import PROBABILITIES, fitted_layouts, predict_runs
from srjpe.models.plad.samples import PLAUSIBLE_LENGTHS
from srjpe.models.plad.settings import PladSettings


def assign_runs(
    fit: Fit, fish: pd.DataFrame, sites: pd.DataFrame, settings: PladSettings
) -> tuple[pd.DataFrame, list[str]]:
    """Every row of `fish[site, date, fork_length, ...]` with the `p_` columns added, and cautions.

    A row with a blank or an implausible length keeps its place, with no probabilities. Messages name rows
    by the index.
    """
    if taken := [column for column in PROBABILITIES if column in fish]:
        raise SrjpeError(f"There is already a column {', '.join(taken)}. Delete or rename it.")
    if fish.empty:
        raise SrjpeError("There are no fish under the header. Add a row for each fish.")
    if (impossible := fish["fork_length"] <= 0).any():
        raise SrjpeError(
            f"fork_length is zero or negative in {_rows(impossible)}. "
            "Give the length in millimetres, or leave it blank for a fish that was not measured."
        )
    location = _locations(fit, fish["site"], sites)
    faults = {f"{column} is blank": fish[column].isna() for column in ("site", "date", "fork_length")}
    implausible = fish["fork_length"].notna() & ~fish["fork_length"].between(*PLAUSIBLE_LENGTHS)
    faults["fork_length is outside {} to {} mm".format(*PLAUSIBLE_LENGTHS)] = implausible
    cautions = [f"No run for {_rows(rows)}: {fault}." for fault, rows in faults.items() if rows.any()]
    usable = fish[~pd.DataFrame(faults).any(axis=1)]
    if usable.empty:
        raise SrjpeError(" ".join([*cautions, "Give each fish a site, a date and a length in millimetres."]))

    sampled = {code for code, _ in fitted_layouts(fit)["spring"].sampled}
    day = pd.Series(day_of(usable["date"]), index=usable.index)
    doubts = {
        "the site has no genetic samples": ~location[usable.index].isin(sampled),
        "the date is outside November 2 to May 31, so the nearer end stands in": ~day.between(*DAYS),
        f"the fish is over {LENGTHS[1]:g} mm, and is treated as that long": usable["fork_length"]
        > LENGTHS[1],
    }
    cautions += [f"Doubtful in {_rows(rows)}: {doubt}." for doubt, rows in doubts.items() if rows.any()]
    return fish.join(predict_runs(fit, usable, sites, settings)), cautions


def _locations(fit: Fit, names: pd.Series, sites: pd.DataFrame) -> pd.Series:
    """The genetics location of each row. Every unknown site is reported at once."""
    sampled = fitted_layouts(fit)["spring"].sampled
    found, unknown = {}, []
    for name in names.dropna().unique():
        try:
            found[name] = location_of(name, sites, sampled)
        except SrjpeError as error:
            unknown.append(f"Column site, {_rows(names == name)}: {error}")
            if len(unknown) == 10:
                break
    if unknown:
        raise SrjpeError("\n".join(unknown))
    return names.map(found)


def _rows(chosen: pd.Series) -> str:
    rows = chosen.index[chosen]
    listed = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
    return f"row {listed}" if len(rows) == 1 else f"{len(rows):,} rows ({listed})"
