"""The choices that define a PLAD model."""

import math
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from srjpe.inference._priors import Prior, Priors, on

Shape = Literal["level", "trend", "yearling", "young", "changeover", "date", "emergence", "surface"]
DEFAULT_CANDIDATE = "default"
_FIXED_TERMS = {"shared.level": "shared_level", "shared.trend": "shared_trend"}
"""The terms whose SD is given and not estimated, with the name of each one's prior."""


class Structure(BaseModel):
    """The terms of one logistic regression: the shapes it takes everywhere, and those that vary by group."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    shared: tuple[Shape, ...] = ("level",)
    location: tuple[Shape, ...] = ()
    season: tuple[Shape, ...] = ()
    location_season: tuple[Shape, ...] = ()

    @field_validator("shared")
    @classmethod
    def _has_level(cls, shapes: tuple[Shape, ...]) -> tuple[Shape, ...]:
        if "level" not in shapes:
            raise ValueError("the shared terms must include `level`, the intercept")
        return shapes

    @property
    def terms(self) -> list[tuple[str, str]]:
        """Each `(grouping, shape)`, the most local first: that order keeps Cholesky factors sparse."""
        groupings = ("location_season", "location", "season", "shared")
        return [(by, shape) for by in groupings for shape in dict.fromkeys(getattr(self, by))]


_SPRING = Structure(
    shared=("level", "trend", "surface"),
    location=("level", "trend", "yearling", "date"),
    season=("level", "changeover"),
    location_season=("young", "changeover"),
)
_WINTER = Structure(
    shared=("level", "trend", "emergence", "surface"), location=("level", "date"), season=("level",)
)
_HETEROZYGOTE = Structure(shared=("level", "emergence"), location=("level",), season=("level",))
_CANDIDATES = {
    "one_curve": Structure(shared=("level", "trend"), location=("level",), location_season=("level",)),
    "curve_by_location": Structure(
        shared=("level", "trend"), location=("level", "trend", "yearling"), location_season=("level",)
    ),
    "no_seasons": Structure(shared=_SPRING.shared, location=_SPRING.location),
}


class _PladPriors(Priors):
    """The terms' SDs are estimated in Python before any sampling, by a method that needs these families."""

    group: ClassVar[str] = "plad"

    shared_level: str = on()
    shared_trend: str = on()
    shared_variance: str = on(lower=0)
    location_variance: str = on(lower=0)
    season_variance: str = on(lower=0)
    location_season_variance: str = on(lower=0)

    @field_validator("*")
    @classmethod
    def _can_be_honoured(cls, text: str, info: ValidationInfo) -> str:
        prior = Prior.read(text, lower=0)
        if info.field_name in _FIXED_TERMS.values():
            needed, met = "normal(0, sigma)", prior.normal is not None and prior.normal[0] == 0
        else:
            needed, met = "inv_gamma(alpha, beta)", prior.family == "inv_gamma"
        if not met:
            raise ValueError(
                f"this prior must be {needed}, because PLAD estimates its terms' SDs before it samples. "
                "For any other, edit the Stan program: `srjpe model plad`"
            )
        return text

    def expected_sd(self, term: str) -> tuple[float, float]:
        """The SD that a term, such as `season.level`, has before any data; and the weight of that belief.

        The SD is in logits. The weight is in well-measured coefficients, and infinite for a fixed SD.
        """
        if term in _FIXED_TERMS:
            _, sigma = self[_FIXED_TERMS[term]].arguments
            return sigma, math.inf
        alpha, beta = self[f"{term.partition('.')[0]}_variance"].arguments
        return math.sqrt(beta / alpha), 2 * alpha


class PladSettings(BaseModel):
    """Settings of the probabilistic length-at-date model. docs/models/plad.md explains each."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    heterozygotes: Literal["designation", "genotype"] = "designation"
    """Which fish form the heterozygote class: those whose final designation says so, or also every spring
    or fall fish with an early/late genotype on chromosome 28."""
    heterozygote_spring_share: float = Field(0.0, ge=0, le=1)
    """The share of the heterozygote class that counts as spring run. Changing it needs no refit."""
    growth_rate: float = Field(0.007, gt=0, le=0.1)
    """Daily growth in log fork length, which turns a length and date into a date of emergence."""
    spring: Structure = _SPRING
    """Spring against fall."""
    winter: Structure = _WINTER
    """Winter against all others."""
    heterozygote: Structure = _HETEROZYGOTE
    """Heterozygote against spring and fall."""
    candidates: dict[str, Structure] = _CANDIDATES
    """Rivals to `spring`, by name, for `compare_plad`."""
    max_measured_per_day: int = Field(50, ge=1)
    """A day's lengths count as at most this many measured fish: some programmes spread the day's whole
    catch over the lengths of a subsample."""
    borrowing_weeks: float = Field(1.0, gt=0)
    """The distance, in weeks, over which a neighbouring week's lengths lose weight by a factor of e."""
    few_samples: float = Field(600.0, ge=0)
    """A location with this many genetic samples is taken to vary between seasons twice as much as one with
    very many. With 0, every location varies alike."""
    priors: _PladPriors = _PladPriors()
    stan_programs: dict[str, str] = {}
    """The text of the workspace's `models/plad.stan`, once it is edited."""

    @field_validator("candidates")
    @classmethod
    def _none_named_default(cls, candidates: dict[str, Structure]) -> dict[str, Structure]:
        if DEFAULT_CANDIDATE in candidates:
            raise ValueError(f"`{DEFAULT_CANDIDATE}` names the structure in `spring`: rename this candidate")
        return candidates
