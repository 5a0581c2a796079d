"""Made-up carcass surveys whose escapement is known."""

import numpy as np
from scipy.special import expit, log_expit, logit

from srjpe.data.carcass.survey import CHOPPED, RELEASED, CarcassSurvey
from srjpe.inference.seeds import generator_for


def simulate_survey(
    seed: int,
    *,
    escapement: int = 3000,
    periods: int = 14,
    survival: float = 0.7,
    capture: float = 0.35,
    tagged_share: float = 0.7,
    chop_recaptures: bool = True,
    survival_effects: tuple[float, float] = (0.0, 0.0),
    capture_effects: tuple[float, float] = (0.0, 0.0),
    capture_sd: float = 0.0,
    intervals: np.ndarray | None = None,
) -> CarcassSurvey:
    """Follows each fish from its death, through loss of the carcass at a steady rate, to each survey.

    Deaths follow a bell-shaped Beta(5, 5) curve from the first period to the last. `survival` is per unit of
    time. Each pair of effects is on the logit scale, for a female and for one SD of length. `capture_sd`
    varies the logit of capture between periods, which the CJS model does not allow for.
    """
    generator = generator_for(seed, "carcass survey")
    intervals = np.ones(periods - 1) if intervals is None else np.asarray(intervals, float)
    times = np.append(0, intervals.cumsum())
    female = (generator.random(escapement) < 0.55).astype(float)
    size = generator.standard_normal(escapement)
    traits = np.column_stack([female, size])
    died = times[-1] * generator.beta(5, 5, escapement)
    gone = died + generator.exponential(-1 / log_expit(logit(survival) + traits @ survival_effects))
    logit_capture = logit(capture) + traits @ capture_effects
    to_be_tagged = generator.random(escapement) < tagged_share

    events = np.zeros((escapement, len(times)), np.int8)
    for period, time in enumerate(times):
        chance = expit(logit_capture + capture_sd * generator.standard_normal())
        found = (died <= time) & (time < gone) & (generator.random(escapement) < chance)
        chopped = found & (~to_be_tagged | (events.any(axis=1) & chop_recaptures))
        events[found, period] = RELEASED
        events[chopped, period] = CHOPPED
        gone[chopped] = time
    recorded = to_be_tagged & events.any(axis=1)
    return CarcassSurvey(
        name="simulated survey",
        periods=tuple(str(period + 1) for period in range(len(times))),
        events=events[recorded],
        chops=(events[~to_be_tagged] == CHOPPED).sum(axis=0).astype(float),
        intervals=intervals,
        female=female[recorded],
        length=np.round(750 + 70 * size[recorded], -1),
        true_escapement=escapement,
    )
