"""The choices behind the rival estimators."""

from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator

Method = Literal[
    "pooled_petersen",
    "stratified_petersen",
    "bt_spas",
    "campr",
    "campr_enhanced",
    "wyste",
    "ayste",
    "smr",
    "mte",
    "tspde",
]
METHODS: tuple[Method, ...] = get_args(Method)
STANISLAUS_METHODS: tuple[Method, ...] = ("wyste", "ayste", "smr", "mte", "tspde")
BT_SPAS_X = "bt_spas_x"
"""The forecast's own estimator, which the abundance model fits."""
METHOD_NAMES = {
    BT_SPAS_X: "srjpe",
    "pooled_petersen": "Pooled Petersen",
    "stratified_petersen": "Stratified Petersen",
    "bt_spas": "BT-SPAS",
    "campr": "CAMPR",
    "campr_enhanced": "CAMPR enhanced",
    **{str(method): method.upper() for method in STANISLAUS_METHODS},
}


class SeasonChoices(BaseModel):
    """An analyst's judgements about one season. Each is a list of weeks, as its table labels them."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    break_after: tuple[int, ...] = ()
    """The BT-SPAS spline starts afresh after these weeks, as when a hatchery release arrives."""
    pool_after: tuple[int, ...] = ()
    """The stratified Petersen's strata end at these weeks. Without any, weeks are pooled by rule."""
    set_aside_trials: tuple[int, ...] = ()
    """Weeks whose releases or recaptures are not to be trusted."""
    set_aside_catch: tuple[int, ...] = ()
    """Weeks to treat as unsampled."""


class EfficiencySettings(BaseModel):
    """Which trials and covariates enter the efficiency GLMM. The limits are Pilger and others' (2019)."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    covariates: tuple[str, ...] = Field(default=("fork_length", "released"), max_length=4)
    """Columns of the trials to try beside flow."""
    log_covariates: tuple[str, ...] = ("released", "turbidity")
    """Those that enter as logarithms, as flow does."""
    min_efficiency: float = Field(default=0.01, ge=0, lt=1)
    min_trials_per_year: int = Field(default=10, ge=1)
    min_years: int = Field(default=3, ge=2)


class EstimatorSettings(BaseModel):
    """Settings of every method."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    bootstrap_replicates: int = Field(default=1000, ge=100)
    min_recaptures_per_stratum: int = Field(default=7, ge=1)
    """The stratified Petersen pools adjacent weeks until they hold this many recaptures."""
    bt_spas_flow: bool = True
    """Whether BT-SPAS's capture probability depends on flow, where the season has flows."""
    bt_spas_min_trials: int = Field(default=3, ge=2)
    campr_spline_trials: int = Field(default=10, ge=6)
    """From this many trial weeks on, CAMPR fits a spline to efficiency."""
    campr_gap_days: float = Field(default=7, gt=0)
    """CAMPR fills the catch of gaps shorter than this."""
    size_classes_mm: tuple[PositiveFloat, ...] = (45, 80)
    """The fork lengths at which each larger class begins."""
    flow_classes_cfs: tuple[PositiveFloat, ...] | None = None
    """The flows at which each higher class begins. By default, the median flow of the site's trials."""
    max_borrowed_share: float = Field(default=0.1, ge=0, le=1)
    """The share of the catch that WYSTE and AYSTE may expand with the efficiency of a neighbouring class."""
    efficiency: EfficiencySettings = EfficiencySettings()

    @field_validator("size_classes_mm", "flow_classes_cfs")
    @classmethod
    def _in_order(cls, limits: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return None if limits is None else tuple(sorted(set(limits)))


class ComparisonSettings(EstimatorSettings):
    """The methods' settings, and where the `estimators` pipeline applies them."""

    sites: tuple[str, ...] = Field(default=("ubc", "lcc"), min_length=1)
    """Left as it is on a river with neither, the two sites with the most trial weeks are used."""
    methods: tuple[Method, ...] = Field(default=METHODS, min_length=1)
    compared: tuple[Method | Literal["bt_spas_x"], ...] = STANISLAUS_METHODS
    """The methods that enter the CV, the trend test and the ANCOVA."""
    choices: dict[str, dict[int, SeasonChoices]] = {}
    """By site, then run year."""

    @field_validator("sites", "methods", "compared", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        listed = [names] if isinstance(names, str) else names
        if not isinstance(listed, list | tuple):
            return listed
        return tuple(dict.fromkeys(str(name).strip().lower() for name in listed))
