"""Turns covariates into the centred columns `x`.

A brood's `covariate` is a number or a category, or a mapping of them by name, or blank.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.models.stock_recruit._facts import NULL, Coding, FormulaCoding
from srjpe.models.stock_recruit._formula import columns, read_formula

Values: TypeAlias = pd.Series | pd.DataFrame | None
"""By run year: one covariate, or a column for each covariate of a formula."""


def with_covariate(broods: pd.DataFrame, name: str, values: Values) -> tuple[pd.DataFrame, Coding]:
    """The broods with their `covariate`, and its coding. One that lacks part of a formula lacks all of it."""
    if isinstance(values, pd.DataFrame):
        formula = read_formula(name, list(values))
        if formula.name != name:
            raise SrjpeError(f"Name the fit {formula.name!r}, which is what {name!r} comes to.")
        values = values[list(formula.covariates)]
        if formula.expression:
            past = values.reindex(broods["run_year"]).dropna()
            by_year = past.to_dict("index")
            cells = [by_year.get(year) for year in broods["run_year"]]
            return broods.assign(covariate=cells), _of_formula(columns(formula, past, past), past)
        values = values[name] if formula.covariates else None
    broods = broods.assign(covariate=np.nan if values is None else broods["run_year"].map(values))
    known = broods["covariate"].dropna()
    if name == NULL:
        return broods, {"terms": [], "centre": [], "variance": []}
    if pd.api.types.is_numeric_dtype(known):
        return broods, {"terms": [name], "centre": [known.mean()], "scale": known.std(), "variance": [1.0]}
    shares = known.value_counts(normalize=True).sort_index()
    variance = list(shares * (1 - shares))
    return broods, {"terms": list(shares.index), "centre": list(shares), "variance": variance}


def _of_formula(x: pd.DataFrame, past: pd.DataFrame) -> Coding:
    indicator = x.isin([0, 1]).all()
    scales = x.std().mask(indicator | (x.std() < 1e-9), 1.0)
    covariance = (x / scales).cov().to_numpy()
    formula = FormulaCoding(
        past={str(name): past[name].tolist() for name in past},
        scales=scales.tolist(),
        covariance=covariance.tolist(),
    )
    variance = covariance.diagonal().tolist()
    return {"terms": list(x), "centre": x.mean().tolist(), "variance": variance, "formula": formula}


def covariance_of(coding: Coding) -> np.ndarray:
    """Of the columns `(terms, terms)`, which says how far a missing covariate may have moved a brood."""
    if "formula" in coding:
        return np.array(coding["formula"]["covariance"], dtype=float)
    return np.diag(np.array(coding["variance"], dtype=float))


def ranges_of(coding: Coding, name: str) -> dict[str, list[str] | tuple[float, float]]:
    """By covariate, the levels that were fitted, or the mean and SD in its own unit."""
    if "formula" in coding:
        past = pd.DataFrame(coding["formula"]["past"])
        return {
            str(one): (own.mean(), own.std()) if pd.api.types.is_numeric_dtype(own) else sorted(set(own))
            for one, own in past.items()
        }
    if "scale" in coding:
        return {name: (coding["centre"][0], coding["scale"])}
    return {name: coding["terms"]} if coding["terms"] else {}


def by_name(cell: Any, names: list[str]) -> dict[str, Any]:
    """The values of these covariates that a brood's `covariate` gives."""
    if isinstance(cell, Mapping):
        return {name: cell[name] for name in names if pd.notna(cell.get(name))}
    if pd.isna(cell) or not names:
        return {}
    if len(names) > 1:
        raise SrjpeError(f"The fit has several covariates. Give their values by name: {', '.join(names)}.")
    return {names[0]: cell}


def design(
    cells: pd.Series, coding: Coding, name: str, average: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """`x` `(broods, terms)`, and 1 `(broods,)` where a covariate is missing or is a level not seen before.

    With `average`, a blank covariate is not missing: the columns are averaged over its past values.
    """
    ranges = ranges_of(coding, name)
    given = [by_name(cell, list(ranges)) for cell in cells]
    levels = {one: own for one, own in ranges.items() if isinstance(own, list)}
    missing = np.array(
        [
            any(row[one] not in levels[one] for one in row.keys() & levels.keys())
            or (not average and len(row) < len(ranges))
            for row in given
        ]
    )
    x = np.zeros((len(given), len(coding["terms"])))
    if not (rows := [at for at, row in enumerate(given) if row and not missing[at]]):
        return x, missing.astype(float)
    if "formula" in coding:
        past = pd.DataFrame(coding["formula"]["past"])
        stated = pd.concat([past.assign(**given[at]) for at in rows], ignore_index=True)
        found = columns(read_formula(name, list(past)), past, stated)[coding["terms"]].to_numpy()
        means = found.reshape(len(rows), len(past), -1).mean(axis=1)
        x[rows] = (means - coding["centre"]) / coding["formula"]["scales"]
    elif "scale" in coding:
        x[rows, 0] = [(float(given[at][name]) - coding["centre"][0]) / coding["scale"] for at in rows]
    else:
        indicators = np.array([[given[at][name] == level for level in coding["terms"]] for at in rows])
        x[rows] = indicators - np.array(coding["centre"])
    return x, missing.astype(float)
