"""The choices in an escapement estimate."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Covariate = Literal["sex", "length"]


class EscapementSettings(BaseModel):
    """The defaults are the constant CJS model and 10,000 bootstrap replicates."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    seed: int = 2026
    replicates: int = Field(10_000, ge=100, le=1_000_000)
    confidence_level: float = Field(95, ge=50, lt=100)
    """In percent, as in the `adults` table."""
    survival: tuple[Covariate, ...] = ()
    """The CJS model's covariates on carcass survival."""
    capture: tuple[Covariate, ...] = ()
    """The CJS model's covariates on capture probability."""
    select_by_aicc: bool = False
    """Use the CJS model with the lowest AICc, whatever `survival` and `capture` say."""
    cjs_bootstrap: Literal["population", "handled"] = "population"
    """Resample the estimated population, or only the carcasses handled, as for Jolly-Seber."""
    first_interval: Literal["once", "as_printed"] = "once"
    """The published Jolly-Seber sum counts the arrivals between periods 1 and 2 twice."""
    spawner_estimator: Literal["cjs", "jolly_seber"] = "cjs"
    """Which estimate becomes the stock-recruit spawner index."""
