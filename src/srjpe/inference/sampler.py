"""Sampler settings, and what an engine returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field


class Sampler(BaseModel):
    """How to run Stan. `warmup` and `draws` are per chain."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    seed: int = 2026
    chains: int = Field(4, ge=2)
    warmup: int = Field(300, ge=20)
    draws: int = Field(500, ge=20)
    adapt_delta: float = Field(0.8, gt=0, lt=1)
    max_depth: int = Field(10, ge=1)

    def at_least(self, **floors: float) -> "Sampler":
        """These settings, raised to what a model is known to need."""
        raised = {name: max(getattr(self, name), floor) for name, floor in floors.items()}
        return self.model_copy(update=raised)

    def stricter(self) -> "Sampler":
        """The settings of the one retry."""
        return self.at_least(
            warmup=2 * self.warmup,
            draws=3 * self.draws,
            adapt_delta=1 - (1 - self.adapt_delta) / 8,
            max_depth=self.max_depth + 1,
        )


@dataclass(frozen=True)
class EngineResult:
    """Draws shaped `(chain, draw, ...)` by variable, and the count of divergent transitions."""

    draws: dict[str, np.ndarray]
    divergences: int
