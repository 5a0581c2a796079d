"""What is assumed of rearing fry, and of the adults that come back."""

import math
from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from srjpe.errors import SrjpeError
from srjpe.inference._priors import Priors, on
from srjpe.models._stated_priors import as_normal, with_shorthand

FlowActs = Literal["both", "river", "delta", "none"]
_Share = Annotated[float, Field(ge=0, lt=1)]
_YEARLINGS = {"mill creek": 0.6, "deer creek": 0.6}
_HIGHEST_RATE = 0.2


class _RearingPriors(Priors):
    """The settings `rearing.priors`."""

    group: ClassVar[str] = "rearing"

    log_return_rate: str = on()
    delta_flow: str = on()
    ocean_sd: str = on(lower=0)
    adult_sd: str = on(lower=0)
    mean_fry_level: str = on()
    fry_level_sd: str = on(lower=0)
    river_flow: str = on()
    year_luck_sd: str = on(lower=0)
    brood_luck_sd: str = on(lower=0)
    creek_size: str = on()
    spawner_effect: str = on()
    brood_sd: str = on(lower=0)


class RearingSettings(BaseModel):
    """The model of fry survival and returning adults."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    fry_survival: Literal["adults", "tags"] = "adults"
    """`adults`: fry rear, and their survival is learnt from returns. `tags`: fry travel at once, and survive
    as tagged fish of their length would. The returning adults show that to be far too low."""
    return_rate: float | None = Field(None, gt=0, le=_HIGHEST_RATE)
    """A short way to give the median of `priors.log_return_rate`: adults for each fish at Delta entry."""
    return_rate_sd: float | None = Field(None, ge=0, le=2)
    """A short way to give that prior's SD. 0 fixes the rate."""
    prior_fry_survival: float | None = Field(None, gt=0, lt=1)
    """A short way to give the median of `priors.mean_fry_level`: survival from the trap to the Delta."""
    flow: FlowActs = "both"
    """Where winter flow acts: on fry in the `river`, on all fish in the `delta`, in both or in neither."""
    candidates: tuple[FlowActs, ...] = Field(("both", "river", "delta", "none"), min_length=1)
    ages: tuple[_Share, _Share, _Share] = (0.06, 0.75, 0.19)
    """The shares of a brood's adults that return at ages 2, 3 and 4."""
    yearling_share: dict[str, _Share] = _YEARLINGS
    """By tributary, the share of adults that left as yearlings, which the forecast does not count."""
    fry_length: float = Field(60, ge=30, le=100)
    """In mm. Shorter fish rear before they leave."""
    smolt_length: float = Field(74, ge=40, le=150)
    """In mm, the median length at which a fry that has reared leaves."""
    growth: float = Field(0.55, ge=0.1, le=3)
    """In mm a day."""
    folds: int = Field(9, ge=2)
    """The groups of years whose adults are left out in turn, to check or compare models."""
    priors: _RearingPriors = _RearingPriors()
    stan_programs: dict[str, str] = {}
    """By file, the text of the workspace's edited program."""

    def _priors_in_force(self) -> _RearingPriors:
        """`priors`, with what `return_rate`, `return_rate_sd` and `prior_fry_survival` say."""
        rate, fry = self.return_rate, self.prior_fry_survival
        given = [
            f"rearing.{name}" for name in ("return_rate", "return_rate_sd") if getattr(self, name) is not None
        ]
        log_rate = None if rate is None else math.log(rate)
        priors = with_shorthand(
            self.priors, "log_return_rate", " and ".join(given), log_rate, self.return_rate_sd
        )
        level = None if fry is None else math.log(fry / (1 - fry))
        return with_shorthand(priors, "mean_fry_level", "rearing.prior_fry_survival", level)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if abs(sum(self.ages) - 1) > 0.011:
            raise ValueError(f"ages must add up to 1, and add up to {sum(self.ages):g}")
        if as_normal(self._priors_in_force()["log_return_rate"])[0] > math.log(_HIGHEST_RATE) + 1e-9:
            raise ValueError(
                f"priors.log_return_rate is {self.priors.log_return_rate}, so over {_HIGHEST_RATE:.0%} of "
                "fish would return. It is of a log: write a rate of 0.4% as normal(log(0.004), 0.7)"
            )
        return self

    def check_names(self, tributaries: Iterable[str]) -> None:
        """Refuses a `yearling_share` that would have no effect."""
        known = list(tributaries)
        for name in sorted(self.yearling_share.keys() - {*known, *_YEARLINGS}):
            raise SrjpeError(f"rearing.yearling_share names {name!r}. Choose from {', '.join(known)}.")

    def not_yearlings(self, tributary: str) -> float:
        """The share of a tributary's adults that came from the juveniles that the forecast counts."""
        return 1 - self.yearling_share.get(tributary, 0.0)
