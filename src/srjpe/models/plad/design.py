"""The model as three logistic regressions, and where each coefficient belongs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from srjpe.models.plad.basis import shape_basis
from srjpe.models.plad.settings import PladSettings, Structure, _PladPriors

CLASSES = ("spring", "fall", "winter", "heterozygote")
STAGES = {"winter": CLASSES, "heterozygote": ("spring", "fall", "heterozygote"), "spring": ("spring", "fall")}
"""Each regression, named for the class it picks out, with the classes it picks from."""
CELLS = {"winter": (14, 1.15), "heterozygote": (28, 1.3), "spring": (7, 1.08)}
"""Fish are alike within a cell this many days wide, whose longest fish is this many times its shortest."""
FEWEST_SAMPLES = 50
"""A location with fewer counts as having this many: its seasons are already all or nothing."""


@dataclass(frozen=True)
class Term:
    """One shape, with its own coefficients in each of `groups`."""

    grouping: str
    shape: str
    groups: list[str]
    start: int
    width: int

    @property
    def name(self) -> str:
        return f"{self.grouping}.{self.shape}"

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.width * len(self.groups))

    def columns_of(self, location: str, season: int) -> slice | None:
        """The coefficients that apply there and then, or None if that group was never sampled."""
        group = group_label(self.grouping, location, season)
        if group not in self.groups:
            return None
        first = self.start + self.width * self.groups.index(group)
        return slice(first, first + self.width)


def group_label(grouping: str, location: str, season: int) -> str:
    """The name of the group that holds a location and season."""
    labels = {"shared": "all", "location": location, "season": str(season)}
    return labels.get(grouping, f"{location} {season}")


@dataclass(frozen=True)
class Layout:
    """The coefficients of one regression, given the `(location, season)` pairs that were sampled."""

    structure: Structure
    growth_rate: float
    sampled: list[tuple[str, int]]
    few_samples: float = 0.0
    counts: Mapping[str, int] = field(default_factory=dict)
    """The number of samples from each location."""
    priors: _PladPriors = field(default_factory=_PladPriors)

    @cached_property
    def terms(self) -> list[Term]:
        terms, start = [], 0
        for grouping, shape in self.structure.terms:
            groups = sorted({group_label(grouping, *pair) for pair in self.sampled})
            width = self.basis(shape, np.zeros(1), np.ones(1)).shape[1]
            terms.append(Term(grouping, shape, groups, start, width))
            start += width * len(groups)
        return terms

    @property
    def labels(self) -> list[str]:
        """A name for each coefficient."""
        return [
            f"{term.name}[{group}, {column + 1}]"
            for term in self.terms
            for group in term.groups
            for column in range(term.width)
        ]

    def basis(self, shape: str, day: np.ndarray, fork_length: np.ndarray) -> np.ndarray:
        return shape_basis(shape, day, fork_length, self.growth_rate)

    def per_coefficient(self, by_term: np.ndarray) -> np.ndarray:
        """Repeats one value per term over that term's coefficients."""
        return np.repeat(by_term, [term.width * len(term.groups) for term in self.terms])

    def widening(self, term: Term, location: str) -> float:
        """What a term's scale is multiplied by at a location: the fewer samples, the more its seasons vary.

        The big rivers, which supply most samples, vary least. Held to their scale, a small creek's one
        sampled season would be mistaken for its permanent character.
        """
        if term.grouping != "location_season":
            return 1.0
        return 1 + self.few_samples / max(self.counts.get(location, 0), FEWEST_SAMPLES)

    def prior_sd(self, scales: np.ndarray) -> np.ndarray:
        """Each coefficient's prior SD, given the terms' scales."""
        return self.per_coefficient(scales) * self.widenings

    @cached_property
    def widenings(self) -> np.ndarray:
        """The `widening` of each coefficient."""
        factors = np.ones(self.terms[-1].columns.stop)
        for term in self.terms:
            for location, season in self.sampled:
                factors[term.columns_of(location, season)] = self.widening(term, location)
        return factors

    def matrix(self, fish: pd.DataFrame, scales: np.ndarray | None = None) -> tuple[Any, np.ndarray]:
        """The sparse design matrix of `fish[location, season, day, fork_length]`.

        Also each fish's logit variance from the groups that were never sampled, given the terms' `scales`.
        Scales shaped `(terms,)` give `(fish,)`, and `(terms, draws)` give `(fish, draws)`.
        """
        pair_of, pairs = pd.MultiIndex.from_frame(fish[["location", "season"]]).factorize()
        day, fork_length = fish["day"].to_numpy(float), fish["fork_length"].to_numpy(float)
        rows, columns, values = [], [], []
        unseen = np.zeros((len(fish), *np.shape(scales)[1:]) if scales is not None else len(fish))
        for index, term in enumerate(self.terms):
            found = [term.columns_of(*pair) for pair in pairs]
            first = np.array([-1 if own is None else own.start for own in found], dtype=int)[pair_of]
            basis = self.basis(term.shape, day, fork_length)
            row, column = np.nonzero(basis * (first >= 0)[:, None])
            rows.append(row)
            columns.append(first[row] + column)
            values.append(basis[row, column])
            if scales is not None:
                widening = np.array([self.widening(term, location) for location, _ in pairs])[pair_of]
                at_unit_scale = (first < 0) * widening**2 * (basis**2).sum(axis=1)
                unseen += np.multiply.outer(at_unit_scale, scales[index] ** 2)
        entries = (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
        return sparse.csr_array(entries, shape=(len(fish), self.terms[-1].columns.stop)), unseen


def layouts(
    settings: PladSettings, sampled: list[tuple[str, int]], counts: Mapping[str, int] | None = None
) -> dict[str, Layout]:
    """The layout of each of the three regressions. Without `counts` of samples, locations vary alike."""
    few = 0.0 if counts is None else settings.few_samples
    return {
        stage: Layout(
            getattr(settings, stage), settings.growth_rate, sampled, few, counts or {}, settings.priors
        )
        for stage in STAGES
    }


def sample_counts(samples: pd.DataFrame) -> dict[str, int]:
    """The number of samples from each location."""
    return {str(location): int(count) for location, count in samples.groupby("location").size().items()}


def sampled_pairs(samples: pd.DataFrame) -> list[tuple[str, int]]:
    """Each `(location, season)` that has samples."""
    pairs = samples[["location", "season"]].drop_duplicates().itertuples(index=False)
    return sorted((str(location), int(season)) for location, season in pairs)


def binomial_rows(samples: pd.DataFrame, stage: str) -> pd.DataFrame:
    """One regression's data, with alike fish in one row at their mean: `hits` of `fish` are of its class."""
    among = samples[samples["run"].isin(STAGES[stage])]
    days, ratio = CELLS[stage]
    cells = among.assign(
        hit=among["run"] == stage,
        day_cell=among["day"] // days,
        length_cell=np.log(among["fork_length"]) // np.log(ratio),
    ).groupby(["location", "season", "day_cell", "length_cell"])
    return cells.agg(
        day=("day", "mean"), fork_length=("fork_length", "mean"), hits=("hit", "sum"), fish=("hit", "size")
    ).reset_index()


def class_probabilities(chance: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The probability of each class, from each regression's own probability."""
    homozygous = (1 - chance["winter"]) * (1 - chance["heterozygote"])
    return {
        "spring": homozygous * chance["spring"],
        "fall": homozygous * (1 - chance["spring"]),
        "winter": chance["winter"],
        "heterozygote": (1 - chance["winter"]) * chance["heterozygote"],
    }
