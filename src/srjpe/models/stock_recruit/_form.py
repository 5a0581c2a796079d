"""The form of a stock-recruit model, apart from its covariates: its curve, priors and Stan programs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from srjpe.inference._priors import Priors, on
from srjpe.inference._program import Program

Curve = Literal["ricker", "beverton_holt"]
CURVES: dict[str, str] = {"ricker": "Ricker", "beverton_holt": "Beverton-Holt"}
"""Each curve's name in prose, in the order in which the Stan programs number them."""
ALONE = Program(Path(__file__).with_name("ricker.stan"), tested="0d3d0d488732")
POOLED = Program(Path(__file__).with_name("pooled.stan"))


class StockRecruitPriors(Priors):
    """The last four are those of the pooled fit alone."""

    group: ClassVar[str] = "stock_recruit"

    productivity: str = on()
    density: str = on(upper=0)
    gamma: str = on()
    process_sd: str = on(lower=0)
    year_sd: str = on(lower=0)
    density_spread: str = on(lower=0)
    gamma_spread: str = on(lower=0)
    process_sd_spread: str = on(lower=0)

    def record_as(self, names: Mapping[str, str]) -> dict[str, Any]:
        """`record`, of only those that a fit uses. `names` gives each one's variable in that fit."""
        return {
            kind: {variable: values[name] for name, variable in names.items()}
            for kind, values in self.record().items()
        }


@dataclass(frozen=True)
class Form:
    """What is the same in every candidate of a search."""

    curve: str = "ricker"
    priors: StockRecruitPriors = field(default_factory=StockRecruitPriors)
    alone: Program = ALONE
    pooled: Program = POOLED


def curve_number(curve: str) -> int:
    """A curve as the Stan programs take it."""
    return list(CURVES).index(curve) + 1


def crowding(stock: np.ndarray, density: np.ndarray, curve: int) -> tuple[np.ndarray, np.ndarray]:
    """`crowding` and `elasticity` of curves.stan, for spawners over their mean. The arguments broadcast."""
    if curve == 1:
        return density * (stock - 1), 1 + density * stock
    competitors = 1 + np.expm1(-density) * stock
    return -density - np.log(competitors), 1 / competitors
