"""The assumptions behind an abundance estimate, and the named sets of them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from srjpe.errors import SrjpeError


class Method(BaseModel):
    """One choice for each assumption. The field defaults are the `default` method."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    abundance: Literal["pooled", "cut"] = "pooled"
    """A site's years fitted together with no cap, or each season alone under a cap, as in BT-SPAS-X."""
    efficiency: Literal["drifting", "steady"] = "drifting"
    """`drifting`: log flow, half-cone days, drift within a season, and doubt beyond the trials' flows."""
    unlogged_effort: Literal["days_with_records", "full_week"] = "days_with_records"
    uncounted_releases: Literal["no_trial", "zero"] = "no_trial"
    """What a release is when its recaptures are blank or not yet due."""
    trial_sd: Literal["by_site", "one"] = "by_site"
    site_year_effect: bool = True
    capture_probability: Literal["joint", "independent"] = "joint"
    """Passed on as joint posterior draws, or as an independent normal for each week's logit."""
    effort: Literal["exposure", "scale_catch"] = "exposure"
    usual_effort: Literal["trial_days", "trial_weeks", "sampled_weeks"] = "trial_days"
    """The effort to which capture probability refers: seven days like those fished in trial weeks, or mean
    hours of those weeks, or of all weeks."""
    week_53: Literal["true_length", "full_week"] = "true_length"
    p_min: Literal["lowest_trial", "predicted"] | Annotated[float, Field(gt=0, lt=1)] | None = None
    """The capture probability that sets each week's cap on abundance. Any value asks for a cap."""
    catch: Literal["poisson", "binomial"] = "poisson"
    summed_catch: Literal["split", "as_recorded"] = "split"
    """Where two sites have the same records, their fish are divided between them, or credited to both."""

    def capped(self, settings: Mapping[str, Any] | None = None) -> bool:
        """Whether these assumptions, or the `abundance` settings, are ones that only the capped model has."""
        chosen = self.model_dump() | dict(settings or {})
        return any(chosen.get(name, usual) != usual for name, usual in _WITHOUT_CAP.items())


_WITHOUT_CAP = {
    "abundance": "pooled",
    "p_min": None,
    "capture_probability": "joint",
    "catch": "poisson",
    "cap_multiplier": 1.0,
    "use_cap_overrides": False,
    "flow_effect": "none",
}
_CUT = Method(
    usual_effort="trial_weeks",
    abundance="cut",
    efficiency="steady",
    unlogged_effort="full_week",
    p_min="lowest_trial",
    summed_catch="as_recorded",
)
_PROGRAM = _CUT.model_copy(
    update={"capture_probability": "independent", "effort": "scale_catch", "usual_effort": "sampled_weeks"}
    | {"week_53": "full_week", "uncounted_releases": "zero"}
)
METHODS = {
    "default": Method(),
    "program_2026": _PROGRAM,
    "chapter": _PROGRAM.model_copy(
        update={"trial_sd": "one", "site_year_effect": False, "p_min": 0.005, "catch": "binomial"}
    ),
    "cut": _CUT,
}


def named_method(
    name: str, changes: Mapping[str, Any] | None = None, abundance: Mapping[str, Any] | None = None
) -> Method:
    """A named method, with any of its assumptions changed. A change of `None` is no change.

    `default` gives way to `cut` if the changes, or the `abundance` settings, need a model with a cap.
    """
    if name not in METHODS:
        raise SrjpeError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    chosen = {key: value for key, value in (changes or {}).items() if value is not None}
    if chosen.get("abundance") == "pooled":
        chosen.setdefault("p_min", None)
    method = Method(**METHODS[name].model_dump() | chosen)
    if not method.capped(abundance):
        return method
    if chosen.get("abundance") == "pooled":
        raise SrjpeError(
            "assumptions.abundance is pooled, but another setting needs the model with a cap. Leave one out, "
            f"or set these to {_WITHOUT_CAP}."
        )
    base = _CUT if name == "default" else method
    return Method(**base.model_dump() | chosen | {"abundance": "cut"})
