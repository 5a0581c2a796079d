"""The linear predictor that survival and travel time share, on few rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from srjpe.errors import SrjpeError
from srjpe.models.survival._facts import RiverFacts
from srjpe.models.survival.river import GROUP_REACHES, KM, LAST_FLOW, REACHES, STATIONS, YEAR_TYPES
from srjpe.models.survival.settings import BUILT_IN

LENGTH_NODES = 3


def covariate_scales(fish: pd.DataFrame, covariates: Sequence[str]) -> dict[str, list[float]]:
    """The mean and SD, over all tagged fish, of fork length and of the user's own covariates."""
    columns = {name: f"column {name}" for name in covariates if name not in BUILT_IN}
    if "size" in covariates:
        columns["size"] = "fork_length"
    for name, column in columns.items():
        if fish[column].nunique() < 2:
            raise SrjpeError(f"All tagged fish have the same {name}. Remove it from the survival covariates.")
    return {name: [float(fish[column].mean()), float(fish[column].std())] for name, column in columns.items()}


def slope_terms(
    covariates: Sequence[str], route: str, position: int, values: Mapping[str, Any], gauged: bool = False
) -> dict[str, Any]:
    """By slope, what it multiplies in one reach. `values` holds the standardised covariates.

    With `gauged` flows, the last reach, whose flow is still a monthly peak, has a slope of its own.
    """
    last = position == len(STATIONS) - 1
    own = "" if route == "sacramento" or last else "tributary "
    terms = {}
    for name in sorted(covariates):
        if name == "flow" and last and gauged:
            terms[LAST_FLOW] = values["last_flow"]
        elif name == "flow":
            terms[f"{own}flow"] = values["last_flow" if last else "flow"]
        elif name == "water_year_type":
            terms |= {f"{own}{kind} year": values[kind] for kind in YEAR_TYPES[1:]}
        else:
            terms[name] = values[name]
    return terms


def fry_term(fork_lengths: np.ndarray, info: RiverFacts) -> np.ndarray:
    """Tens of mm below the smallest tagged smolt, as a negative number; 0 if length is no covariate."""
    smallest = min(facts["fork_length_range"][0] for facts in info["routes"].values())
    return np.asarray(np.minimum(fork_lengths - smallest, 0) / 10 * ("size" in info["covariates"]))


@dataclass(frozen=True)
class Design:
    """Rows that stand for the fish, and the terms of each row's predictor in the four reaches."""

    rows: pd.DataFrame
    weights: sparse.csr_array
    """`(row, fish)`. A sum over fish of `x f(length)` is the sum over rows of `(weights @ x) f(length)`."""
    reaches: list[str]
    slopes: list[str]
    group_reaches: list[str]
    studies: dict[str, list[str]]
    """Each study's release groups."""
    terms: np.ndarray
    """`(row, position, coefficient)`: the intercepts, then the slopes."""
    effect_of: np.ndarray
    """`(row, position)`: which group effect applies, or -1 where the route has no such reach."""
    sd_of: np.ndarray
    """For each group effect, its place in `group_reaches`."""

    @property
    def hundreds_km(self) -> np.ndarray:
        """`(row, position)`: reach lengths in units of 100 km; 0 where the route has no such reach."""
        return self.rows[KM].to_numpy() / 100

    @property
    def coords(self) -> dict[str, Sequence[Any]]:
        """Labels for the draws."""
        return {"reach": self.reaches, "covariate": self.slopes, "group_reach": self.group_reaches}

    def stan_data(self) -> dict[str, Any]:
        """The data of `crossings.stan` that describe the rows."""
        places = {name: place for place, name in enumerate(self.slopes, start=1)}
        return {
            "n_rows": len(self.rows),
            "n_intercepts": len(self.reaches),
            "n_slopes": len(self.slopes),
            "n_group_sds": len(self.group_reaches),
            "n_group_effects": len(self.sd_of),
            "group_sd_of": self.sd_of + 1,
            "flow_at": places.get("flow", 0),
            "tributary_flow_at": places.get("tributary flow", 0),
            "size_at": places.get("size", 0),
            "n_coefficients": self.terms.shape[2],
            "terms": self.terms.transpose(1, 0, 2),
            "effect_of": np.maximum(self.effect_of.T, 0) + 1,
            "hundreds_km": self.hundreds_km.T,
            "on_route": (self.effect_of.T >= 0) * 1.0,
        }


def build_design(
    fish: pd.DataFrame, covariates: Sequence[str], scales: Mapping[str, list[float]], *, exact: bool = False
) -> Design:
    """The design for these fish. With `exact`, every distinct fork length keeps its own row."""
    values = fish[["study", "group", "route", "year", *KM]].assign(size=0.0)
    if "flow" in covariates:
        values[["flow", "last_flow"]] = fish[["flow", "last_flow"]]
    if "water_year_type" in covariates:
        values = values.assign(**{kind: (fish["year_type"] == kind) * 1.0 for kind in YEAR_TYPES})
    for name, (mean, sd) in scales.items():
        if name != "size" and name in [*values, *YEAR_TYPES]:
            raise SrjpeError(f"A survival covariate cannot be called {name}. Give it another name.")
        values[name] = (fish["fork_length" if name == "size" else f"column {name}"] - mean) / sd
    rows, weights = _collapse(values, len(fish) if exact else LENGTH_NODES)

    routes = [route for route in REACHES if route in set(rows["route"])]
    reaches = list(dict.fromkeys(name for route in routes for name in REACHES[route].values()))
    group_reaches = list(dict.fromkeys(name for route in routes for name in GROUP_REACHES[route].values()))
    shape = (len(rows), len(STATIONS))
    columns = {reach: np.zeros(shape) for reach in reaches}
    sd_place = np.full(shape, -1)
    for route in routes:
        own = (rows["route"] == route).to_numpy()
        for position, reach in REACHES[route].items():
            sd_place[own, position] = group_reaches.index(GROUP_REACHES[route][position])
            slopes = slope_terms(covariates, route, position, rows[own], "gauged" in fish)
            for name, value in ({reach: 1} | slopes).items():
                columns.setdefault(name, np.zeros(shape))[own, position] = value

    group, _ = pd.factorize(rows["group"], sort=True)
    crossed = sd_place >= 0
    effect_of = np.full(shape, -1)
    codes = group[:, None] * len(group_reaches) + sd_place
    effects, effect_of[crossed] = np.unique(codes[crossed], return_inverse=True)
    return Design(
        rows=rows,
        weights=weights,
        reaches=reaches,
        slopes=list(columns)[len(reaches) :],
        group_reaches=group_reaches,
        studies={str(study): list(own.unique()) for study, own in rows.groupby("study")["group"]},
        terms=np.stack(list(columns.values()), axis=2),
        effect_of=effect_of,
        sd_of=effects % len(group_reaches),
    )


def _collapse(values: pd.DataFrame, nodes: int) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Replaces fish that differ only in length by at most `nodes` rows, in order of first appearance."""
    cell = values.groupby([name for name in values if name != "size"], sort=False).ngroup().to_numpy()
    order = np.argsort(cell, kind="stable")
    size = values["size"].to_numpy()
    first, sizes, blocks = [], [], []
    for members in np.split(order, np.flatnonzero(np.diff(cell[order])) + 1):
        points, block = _length_nodes(size[members], nodes)
        first += [members[0]] * len(points)
        sizes.append(points)
        blocks.append(sparse.coo_array(block))
    weights = sparse.csr_array(sparse.block_diag(blocks))[:, np.argsort(order)]
    return values.iloc[first].assign(size=np.concatenate(sizes)).reset_index(drop=True), weights


def _length_nodes(size: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss quadrature nodes of these lengths, and the weights that interpolate each fish from them."""
    distinct = np.unique(size)
    if len(distinct) <= nodes:
        return distinct, (distinct[:, None] == size) * 1.0
    basis, _ = np.linalg.qr(np.vander((size - size.mean()) / size.std(), nodes))
    points = np.linalg.eigvalsh(basis.T @ (size[:, None] * basis))
    others = [np.delete(points, node)[:, None] for node in range(nodes)]
    lagrange = [((size - rest) / (at - rest)).prod(axis=0) for at, rest in zip(points, others, strict=True)]
    return points, np.array(lagrange)
