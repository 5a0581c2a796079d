"""What each doubt contributes to the range of the fish at Delta entry."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from srjpe.inference.fit import Fit, Fits
from srjpe.models.forecast._fry import Fry
from srjpe.models.forecast.course import Course
from srjpe.models.forecast.settings import TOTAL
from srjpe.models.survival.prediction import SOURCES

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
_WITH_REARING = {
    "return rate": (
        "The share that return as adults ({low:.1%} to {high:.1%})",
        "Counts at the Delta itself",
    ),
    "fry": ("Fry survival, at a given return rate", "More years of adults; tagged fry"),
    "fry luck": ("Good and bad years for fry", "Catches of reared fry during the season"),
    "year": ("Good and bad years for smolts", DOUBTS["year"][1]),
    "first reach": ("Smolts' deaths above the tagging sites", DOUBTS["first reach"][1]),
}


def _survival_by_doubt(
    journey: Fit, scenario: str, as_of: str, doubts: Collection[str]
) -> dict[str, np.ndarray]:
    """Weekly survival with each doubt alone. One that survival does not have gives its centre."""
    course = Course.of(journey)
    cfs, fry = course.flows(scenario, as_of)[0], Fry.of(journey, course)
    usual = None if cfs is None else np.median(cfs, axis=0)
    centre = course.predict(course.survival, scenario, usual, ())
    found = dict.fromkeys(doubts, centre) | {"flows": course.predict(course.survival, scenario, cfs, ())}
    found |= {source: course.predict(course.survival, scenario, usual, [source]) for source in SOURCES}
    if fry is None:
        return found
    winter = fry.flow(scenario, as_of)
    return {
        source: fry.with_smolts(
            fry.survival(winter if source == "flows" else np.median(winter), [source]), smolts
        )
        for source, smolts in found.items()
    }


def _words(journeys: Fits) -> dict[str, tuple[str, str]]:
    """The doubts that these journeys have, each with its name and what would narrow it."""
    if (fry := next(filter(None, map(Fry.of, journeys.values())), None)) is None:
        return DOUBTS
    low, high = np.exp(np.quantile(fry.draws["log_return_rate"], [0.1, 0.9]))
    return DOUBTS | {
        source: (doubt.format(low=low, high=high), remedy)
        for source, (doubt, remedy) in _WITH_REARING.items()
    }


def uncertainty_table(
    journeys: Fits,
    forecast: pd.DataFrame,
    passages: Mapping[str, np.ndarray] | None = None,
    at_traps: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """For each doubt alone, the 80% interval of the total as a multiple of its median; largest first.

    `forecast` is one scenario and date of the integrated forecast, and `journeys` are those that go with it.
    `passages` are the weekly shares that it forecasts, in place of past years'. `at_traps` are its draws of
    the fish at each trap, which are otherwise taken as lognormal.
    The other doubts are held at their centres. The last row, `all`, is the forecast's own interval.
    """
    known = forecast.dropna(subset="median")
    known = known[known["median"] > 0].set_index(["location", "tributary"])
    if ("delta", TOTAL) not in known.index:
        return pd.DataFrame(columns=COLUMNS)
    traps = known.loc["trap"]
    counted = [name for name in traps.index[traps["headline"]] if name in journeys]
    scenario, as_of = known[["scenario", "as_of"]].iloc[0]
    words = _words(journeys)
    totals: dict[str, np.ndarray | float] = dict.fromkeys(words, 0.0)
    for number, name in enumerate(counted):
        journey, trap = journeys[name], traps.loc[name]
        passage = (passages or {}).get(name, journey["passage"])
        survival = _survival_by_doubt(journey, scenario, as_of, words)
        fish = {source: weekly @ passage.mean(axis=0) for source, weekly in survival.items()}
        fish["timing"] = (survival["timing"] * passage).sum(axis=1)
        if at_traps is None:
            spread = np.log(trap["q90"] / trap["q10"]) / (2 * ndtri(0.9))
            scores = ndtri((np.random.default_rng(number).permutation(len(passage)) + 0.5) / len(passage))
            fish["abundance"] *= np.exp(spread * scores)
        else:
            fish["abundance"] *= at_traps[name] / trap["median"]
        totals = {source: so_far + trap["median"] * fish[source] for source, so_far in totals.items()}
    ranges = {source: np.quantile(draws, [0.1, 0.9]) / np.median(draws) for source, draws in totals.items()}
    total = known.loc["delta"].loc[TOTAL]
    ranges = dict(sorted(ranges.items(), key=lambda item: item[1][0] / item[1][1]))
    ranges["all"] = np.array([total["q10"], total["q90"]]) / total["median"]
    words = words | {"all": ("All together", "")}
    rows = [
        [source, words[source][0], low, high, np.log(high / low) / (2 * ndtri(0.9)), words[source][1]]
        for source, (low, high) in ranges.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
