"""The questions that the design pipeline asks."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator

from srjpe.models import estimators, method

CapRule = Literal["lowest_trial", "predicted"] | Annotated[float, Field(gt=0, lt=1)]
ESTIMATORS = (*method.METHODS, *estimators.METHODS)
"""The named methods of abundance, then their rivals."""
STAN_RIVALS = ("bt_spas", "tspde")
"""These take seconds a season, so they run only in the scenarios that ask for them."""


class Scenario(BaseModel):
    """A simulated trap and the way it is surveyed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    trials: int = Field(default=10, ge=1, le=30)
    """Trial weeks a season, or as many as were fished in full outside floods."""
    timing: Literal["even", "peak", "early"] = "even"
    released: int = Field(default=500, ge=1)
    years_with_trials: int | None = Field(default=None, ge=1)
    """Only this many of a site's last years have trials. By default all do."""
    missed_share: float = Field(default=0.1, ge=0, le=0.7)
    """The share of weeks that are missed at random."""
    missed_at_peak: int = Field(default=0, ge=0, le=8)
    """A run of this many more weeks is missed, around the week when most fish pass."""
    capture_probability: float = Field(default=0.05, gt=0, lt=1)
    """At mean flow, in a typical week and year."""
    trial_sd: float = Field(default=0.6, ge=0)
    year_sd: float = Field(default=0.5, ge=0)
    weekly_sd: float = Field(default=1.0, ge=0)
    """Of log abundance around a smooth run. All three SDs are typical of the Sacramento sites."""
    flood_share: float = Field(default=0.0, ge=0, le=0.3)
    """The share of weeks with flows far beyond those of the trials."""
    second_peak: float = Field(default=0.0, ge=0, le=0.9)
    """Above zero, the run is skewed and has a later second peak, with about this share of its fish."""
    drift_sd: float = Field(default=0.0, ge=0)
    """Of a random walk in logit capture probability, over a whole season."""
    marked_sd: float = Field(default=0.0, ge=0)
    """Of the logit of marked fish around that of wild fish."""
    flood_pulse: float = Field(default=1.0, ge=1)
    """Above one, this many times the fish leave in a flood week, and most such weeks are not sampled."""
    stan_rivals: bool = False
    """Whether to run `bt_spas` and `tspde` too."""
    cap_rules: tuple[CapRule, ...] = ()
    """Other values of `p_min` with which to run the `cut` method."""


class DesignSettings(BaseModel):
    """Release sizes, the simulation study and the cap sensitivity run."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    target_cvs: tuple[PositiveFloat, ...] = Field(default=(0.1, 0.25), min_length=1)
    sites: int = Field(default=4, ge=2)
    """Simulated sites for each scenario. Each has a capture probability fit of its own."""
    years: int = Field(default=8, ge=1)
    estimators: tuple[str, ...] = Field(default=ESTIMATORS, min_length=1)
    scenarios: dict[str, Scenario | None] = {"baseline": Scenario()}
    cap_multipliers: tuple[PositiveFloat, ...] = (0.5, 2.0)
    cap_rules: tuple[CapRule, ...] = ("predicted",)

    @field_validator("estimators")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in ESTIMATORS]:
            raise ValueError(f"there is no estimator {unknown[0]!r}; choose from {', '.join(ESTIMATORS)}")
        return names
