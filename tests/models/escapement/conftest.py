import numpy as np
import pytest

from srjpe.data.carcass.survey import CarcassSurvey


@pytest.fixture
def survey_of():
    """Builds a survey from a mapping of history to count, such as `{"120": 3}`."""

    def build(histories, chops=None, intervals=None):
        events = np.array([list(map(int, text)) for text, count in histories.items() for _ in range(count)])
        size, periods = events.shape
        return CarcassSurvey(
            name="made up",
            periods=tuple(str(period + 1) for period in range(periods)),
            events=events,
            chops=np.array(chops or [0] * periods, float),
            intervals=np.array(intervals or [1] * (periods - 1), float),
            female=np.full(size, np.nan),
            length=np.full(size, np.nan),
        )

    return build
