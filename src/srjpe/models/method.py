"""The assumptions behind an abundance estimate, and the named sets of them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from srjpe.errors import SrjpeError


class Method(BaseModel):
    """One choice for each assumption. The field defaults are the `default` method."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    trial_sd: Literal["by_site", "one"] = "by_site"
    site_year_effect: bool = True
    capture_probability: Literal["joint", "independent"] = "joint"
    """Passed on as joint posterior draws, or as an independent normal for each week's logit."""
    effort: Literal["exposure", "scale_catch"] = "exposure"
    usual_effort: Literal["trial_weeks", "sampled_weeks"] = "trial_weeks"
    """The weeks whose mean hours are the effort to which a site's capture probability refers."""
    week_53: Literal["true_length", "full_week"] = "true_length"
    p_min: Literal["lowest_trial", "predicted"] | Annotated[float, Field(gt=0, lt=1)] = "lowest_trial"
    """The capture probability that sets each week's cap on abundance."""
    catch: Literal["poisson", "binomial"] = "poisson"


_PROGRAM = Method(
    capture_probability="independent", effort="scale_catch", usual_effort="sampled_weeks", week_53="full_week"
)
METHODS = {
    "default": Method(),
    "program_2026": _PROGRAM,
    "chapter": _PROGRAM.model_copy(
        update={"trial_sd": "one", "site_year_effect": False, "p_min": 0.005, "catch": "binomial"}
    ),
}


def named_method(name: str, changes: Mapping[str, Any] | None = None) -> Method:
    """A named method, with any of its assumptions changed. A change of `None` is no change."""
    if name not in METHODS:
        raise SrjpeError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    chosen = {key: value for key, value in (changes or {}).items() if value is not None}
    return Method(**METHODS[name].model_dump() | chosen)
