"""What each doubt contributes to the range of the fish at Delta entry."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.inference.fit import Fits
from srjpe.models.forecast.course import Course
from srjpe.models.forecast.settings import TOTAL

COLUMNS = ["source", "doubt", "low", "high", "log_sd", "narrowed_by"]
DOUBTS = {
    "year": ("Good and bad years in the river", "Acoustic releases during the season"),
    "fry": ("How much worse fry fare than smolts", "Tagged fry, on every route"),
    "first reach": ("Deaths above the tagging sites", "Tagged releases at the traps"),
    "estimates": ("Smolt survival and its flow effect", "More tagged smolts, in winter too"),
    "grouping": ("Grouping releases by study or month", "Studies that span several months"),
    "flows": ("Flows still to come", "The rest of the season"),
    "timing": ("The weeks in which fish leave", "The rest of the season"),
    "abundance": ("Fish at the traps", "More efficiency trials"),
}


def uncertainty_table(
    journeys: Fits, forecast: pd.DataFrame, passages: Mapping[str, np.ndarray] | None = None
) -> pd.DataFrame:
    """For each doubt alone, the 80% interval of the total as a multiple of its median; largest first.

    `forecast` is one scenario and date of the integrated forecast, and `journeys` are those that go with it.
    `passages` are the weekly shares that it forecasts, in place of past years'.
    The other doubts are held at their centres. The last row, `all`, is the forecast's own interval.
    """
    known = forecast.dropna(subset="median")
    known = known[known["median"] > 0].set_index(["location", "tributary"])
    if ("delta", TOTAL) not in known.index:
        return pd.DataFrame(columns=COLUMNS)
    traps = known.loc["trap"]
    counted = [name for name in traps.index[traps["headline"]] if name in journeys]
    scenario, as_of = known[["scenario", "as_of"]].iloc[0]
    totals: dict[str, np.ndarray | float] = dict.fromkeys(DOUBTS, 0.0)
    for number, name in enumerate(counted):
        journey, trap = journeys[name], traps.loc[name]
        course, passage = Course.of(journey), (passages or {}).get(name, journey["passage"])
        cfs = course.flows(scenario, as_of)[0]
        usual = None if cfs is None else np.median(cfs, axis=0)

        def survival(
            flows: np.ndarray | None, sources: Collection[str], course: Course = course
        ) -> np.ndarray:
            return course.predict(course.survival, scenario, flows, sources)

        centre, weights = survival(usual, ()), passage.mean(axis=0)
        spread = np.log(trap["q90"] / trap["q10"]) / (2 * ndtri(0.9))
        scores = ndtri((np.random.default_rng(number).permutation(len(passage)) + 0.5) / len(passage))
        own = {
            "flows": survival(cfs, ()) @ weights,
            "timing": (centre * passage).sum(axis=1),
            "abundance": centre @ weights * np.exp(spread * scores),
        }
        for source in DOUBTS:
            fish = own[source] if source in own else survival(usual, [source]) @ weights
            totals[source] = totals[source] + trap["median"] * fish
    ranges = {source: np.quantile(draws, [0.1, 0.9]) / np.median(draws) for source, draws in totals.items()}
    total = known.loc["delta"].loc[TOTAL]
    ranges = dict(sorted(ranges.items(), key=lambda item: item[1][0] / item[1][1]))
    ranges["all"] = np.array([total["q10"], total["q90"]]) / total["median"]
    words = DOUBTS | {"all": ("All together", "")}
    rows = [
        [source, words[source][0], low, high, np.log(high / low) / (2 * ndtri(0.9)), words[source][1]]
        for source, (low, high) in ranges.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
