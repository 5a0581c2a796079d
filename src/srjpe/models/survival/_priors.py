"""The priors of survival, coded-wire tags and travel time, and which fit each belongs to."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from srjpe.inference._priors import Priors, on

ACOUSTIC = {name: name for name in ("intercept", "slope", "group_sd", "detection_mean", "detection_sd")}
"""By its name in the fit and in the program, the setting of each prior of `survival.stan`."""
CAPTURE = {
    "error in the trials' level": "capture",
    "error in the trials' flow slope": "capture",
    "hatchery fish": "capture_hatchery_fish",
    "length": "capture_length",
    "flow": "capture_flow",
    "length x flow": "capture_length_x_flow",
}
"""Each way that the tags' log capture probability may depart from the trials', and its prior."""
TAGS = {
    name: name for name in ("fry_slope", *CAPTURE.values(), "bypass", "trial_weight", "year_sd", "cohort_cv")
}
"""The same as `ACOUSTIC`, for `tags.stan`."""
TRAVEL_TIME = {name: f"travel_time_{name}" for name in ("intercept", "slope", "group_sd", "residual_sd")}
"""The same, for `travel_time.stan`."""


class SurvivalPriors(Priors):
    """The settings `survival.priors`."""

    group: ClassVar[str] = "survival"

    intercept: str = on()
    slope: str = on()
    group_sd: str = on(lower=0)
    detection_mean: str = on()
    detection_sd: str = on(lower=0)

    fry_slope: str = on()
    capture: str = on()
    capture_hatchery_fish: str = on()
    capture_length: str = on()
    capture_flow: str = on()
    capture_length_x_flow: str = on()
    bypass: str = on(lower=0)
    trial_weight: str = on(lower=0, upper=1)
    year_sd: str = on(lower=0)
    cohort_cv: str = on(lower=0)

    travel_time_intercept: str = on()
    travel_time_slope: str = on()
    travel_time_group_sd: str = on(lower=0)
    travel_time_residual_sd: str = on(lower=0)

    def data_for(self, own: Mapping[str, str]) -> dict[str, np.ndarray]:
        """One program's priors as it takes them. `own` is `ACOUSTIC`, `TAGS` or `TRAVEL_TIME`."""
        return {f"prior_{name}": self[setting].as_data() for name, setting in own.items()}


def without(own: Mapping[str, str], name: str, absent: bool) -> dict[str, str]:
    """A program's priors, less one if its parameter is `absent` from a fit."""
    return {each: setting for each, setting in own.items() if not (absent and each == name)}
