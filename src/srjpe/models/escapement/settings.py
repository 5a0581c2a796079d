"""The choices in an escapement estimate."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.data.carcass import AfterChop, Codes

Covariate = Literal["sex", "length"]


class EscapementSettings(BaseModel):
    """The defaults are the constant CJS model and 10,000 bootstrap replicates."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    replicates: int = Field(default=10_000, ge=100, le=1_000_000)
    confidence_level: float = Field(default=95, ge=50, lt=100)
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


class SurveyFiles(BaseModel):
    """Where a survey's files are, how to read them, and whose spawners they count."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    histories: str | None = None
    chops: str | None = None
    covariates: str | None = None
    intervals: tuple[float, ...] | None = None
    codes: Codes = "auto"
    after_chop: AfterChop = "stop"
    stream: str | None = None
    year: int | None = Field(default=None, ge=1850, le=2200)
    """The year of spawning. With `stream`, it makes the estimate a row of the `adults` table."""

    @model_validator(mode="after")
    def _stream_with_year(self) -> "SurveyFiles":
        if bool((self.stream or "").strip()) != (self.year is not None):
            raise ValueError("a spawner index needs both the stream and the year")
        return self
