"""Limits on loss that are stated as shares of the estimate, and the chance of a run below stated numbers."""

import re
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from srjpe.models._scope import final_location
from srjpe.models.forecast.production import at_last_date
from srjpe.models.forecast.settings import TOTAL

_QUANTILES = ["median", "q10", "q90", "q025", "q975"]
_COLUMNS = (
    dict.fromkeys(["scenario", "as_of", "name", "kind"], "str")
    | dict.fromkeys(["share", *_QUANTILES, "number", "chance_below"], "float64")
    | {"passed": "bool", "note": "str"}
)
_AMBIGUOUS = 0.1
"""Limits are a few percent at most, so a bare 0.5 is more likely to mean 0.5% than a half."""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _share(value: Any) -> float:
    if isinstance(value, str) and (percent := re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", value)):
        if 0 < (share := float(Decimal(percent[1]) / 100)) <= 1:
            return share
    elif _is_number(value) and 0 < value < _AMBIGUOUS:
        return float(value)
    elif _is_number(value) and _AMBIGUOUS <= value <= 100:
        meant = f"{value:g}%" + f" or {100 * value:g}%" * (value <= 1)
        raise ValueError(f"write it with a percent sign, as {meant}, so that it cannot be misread")
    raise ValueError("a share must be above 0% and at most 100%, and written like 1.5% or 0.015")


def _number(value: Any) -> float:
    if _is_number(value) and value >= 1 and float(value).is_integer():
        return float(value)
    raise ValueError("give a whole number of fish above 0, with no commas or quotes, like 250000")


class LossLimits(BaseModel):
    """What managers have stated, each under a name of their own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    shares: dict[str, Annotated[float, BeforeValidator(_share)]] = Field(default_factory=dict)
    """Limits, as shares (0 to 1) of the total at Delta entry."""
    numbers: dict[str, Annotated[float, BeforeValidator(_number)]] = Field(default_factory=dict)
    """Numbers of fish at Delta entry that the run may fall below."""

    @field_validator("shares", "numbers", mode="before")
    @classmethod
    def _named(cls, stated: Any) -> Any:
        if stated is None:  # a heading whose lines are all commented out
            return {}
        if not isinstance(stated, dict):
            raise ValueError("give each a name, on a line of its own, as `name: value`")
        for name in stated:
            if not isinstance(name, str) or not name.strip():
                raise ValueError(
                    f"a name was read as {name!r}. Put a name such as 2027 or no in quotes, and write "
                    "numbers with no commas"
                )
        return stated


def _chance_below(fish: np.ndarray, number: float) -> float:
    """The share of the draws below a number. Draws cannot show 0 or 1, so it stays half a draw from both."""
    if not len(fish):
        return np.nan
    return float(np.clip((fish < number).sum(), 0.5, len(fish) - 0.5) / len(fish))


def limits_table(jpe: pd.DataFrame, draws: pd.DataFrame, stated: LossLimits) -> pd.DataFrame:
    """A row for each stated share and number, from the latest total at Delta entry, or else at the traps.

    `jpe` and `draws` are the datasets `jpe` and `jpe_draws`. A share of each draw has that share of the
    draws' quantiles, so a limit is taken from the total's own row.
    """

    def of_total(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["tributary"] == TOTAL) & (table["location"] == final_location(jpe))]

    fish, rows = of_total(draws)["fish"].to_numpy(float), []
    for total in of_total(at_last_date(jpe)).to_dict("records"):
        common = {column: total[column] for column in ("scenario", "as_of", "passed", "note")}
        for name, share in stated.shares.items():
            limit = {column: share * total[column] for column in _QUANTILES}
            rows.append(common | {"name": name, "kind": "share", "share": share} | limit)
        for name, number in stated.numbers.items():
            below = {"number": number, "chance_below": _chance_below(fish, number)}
            rows.append(common | {"name": name, "kind": "number"} | below)
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
