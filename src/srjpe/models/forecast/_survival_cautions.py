"""The doubts about survival to the Delta, and the check of it against the adults that came back."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from srjpe.inference.fit import Fits
from srjpe.models._scope import final_location
from srjpe.models.forecast._caution import Caution, names_of
from srjpe.models.forecast._facts import journey_facts
from srjpe.models.forecast.settings import AVERAGE_YEAR
from srjpe.models.forecast.stakes import Stakes, share_words
from srjpe.models.rearing import RearingSettings
from srjpe.models.rearing._history import median_broods

MAX_RETURN_RATE = 0.05
"""Twice the best brood of Feather River hatchery spring run or of wild winter run."""
_RECENT_YEARS = 25


def _average_year(jpe: pd.DataFrame, adults: pd.DataFrame, settings: RearingSettings) -> pd.DataFrame:
    """By tributary: the `adults` of a usual year, an average year's fish `at_delta`, and the `return_rate`.

    The adults are the median of the latest 25 years, less those that left as yearlings.
    """
    rows = jpe[(jpe["scenario"] == AVERAGE_YEAR) & (jpe["location"] == "delta")]
    fish = rows[rows["estimator"] == "integrated"].groupby("tributary")["median"].last()
    usual = adults.sort_values("year").groupby("tributary").tail(_RECENT_YEARS).groupby("tributary")["adults"]
    table = pd.DataFrame({"adults": usual.median(), "at_delta": fish}, dtype=float).dropna()
    table["adults"] *= [settings.not_yearlings(name) for name in table.index]
    return table.assign(return_rate=table["adults"] / table["at_delta"])


def too_few_for_the_adults(
    jpe: pd.DataFrame | None,
    adults: pd.DataFrame | None,
    settings: RearingSettings,
    stakes: Stakes,
    return_rates: pd.DataFrame | None = None,
) -> Iterator[Caution]:
    """The tributaries whose average year, or median past brood, would need an unheard-of return rate.

    For those in the total, the caution has no bound.
    """
    if jpe is None or adults is None or adults.empty or final_location(jpe) != "delta":
        return
    rates = pd.concat([_average_year(jpe, adults, settings), median_broods(return_rates)])["return_rate"]
    rates = rates.groupby(level=0).max().loc[lambda rate: rate > MAX_RETURN_RATE]
    counted = rates.index.isin(stakes.tributaries)
    for own, size in ((rates[counted], np.nan), (rates[~counted], 0.0)):
        if len(own):
            worst = str(own.idxmax())
            message = (
                f"The Delta figure is too low for the adults that return to {names_of(own.index)}. "
                f"It implies a return of {100 * own[worst]:,.1f}% at {names_of([worst])}, and over "
                f"{MAX_RETURN_RATE:.0%} is not credible."
            ) + " It is not in the total." * (size == 0)
            yield Caution("implied return", worst if len(own) == 1 else "", message, size)


def _range(journeys: Fits, stakes: Stakes) -> Caution:
    fish = {name: stakes.fish(name) for name in journeys}
    survival = sum(fish[name] * journeys[name]["season_survival"] for name in journeys) / sum(fish.values())
    low, median, high = np.quantile(survival, [0.1, 0.5, 0.9])
    stand_ins = [journey_facts(journey).get("stand_in") for journey in journeys.values()]
    basis = ", but few fry have been tagged"
    if "" in stand_ins:
        basis = ", from returning adults and an assumed return rate"
    elif any(stand_ins):
        basis = ", mostly by assumption, as the table returns has too few of these creeks' adults"
    message = (
        f"Survival to the Delta is put at {100 * stakes.survival:.2g}%{basis}. "
        f"Its range alone makes the total {share_words(1 - low / median)} lower "
        f"to {share_words(high / median - 1)} higher."
    )
    return Caution("survival", "", message, high / median - 1)


def _notes(journeys: Fits, stakes: Stakes) -> Iterator[Caution]:
    """Each is sized by the share of the total that it concerns. The tags' notes concern only the smolts."""
    concerned: dict[str, dict[str, float]] = defaultdict(dict)
    stand_ins = {journey_facts(journey).get("stand_in") for journey in journeys.values()}
    for name, journey in journeys.items():
        for note in journey_facts(journey)["notes"]:
            part = 1 if note in stand_ins else journey_facts(journey).get("smolt_part", 1)
            concerned[note][name] = stakes.share(name) * part
    for note, shares in concerned.items():
        share, names, everywhere = sum(shares.values()), list(shares), len(shares) == len(journeys)
        whose = "the whole" if everywhere else f"{names_of(names)}, {share_words(share)} of the"
        if note not in stand_ins and "smolt_part" in journey_facts(journeys[names[0]]):
            creeks = "all creeks" if everywhere else names_of(names)
            whose = f"the smolts of {creeks}, {share_words(share)} of the"
        topic = "no returns" if note in stand_ins else "survival"
        yield Caution(
            topic, names[0] if len(names) == 1 else "", f"{note} This concerns {whose} total.", share
        )


def _better_than_smolts(journeys: Fits, stakes: Stakes) -> Iterator[Caution]:
    better = {}
    for name, journey in journeys.items():
        if journey_facts(journey).get("stand_in") == "":
            as_fry, overall = (np.median(journey[kind]) for kind in ("fry_survival", "season_survival"))
            as_smolts = np.median(journey["as_smolts"])
            if overall > as_smolts:
                better[name] = as_fry, as_smolts, -stakes.if_scaled(name, as_smolts / overall)
    if better:
        most = max(better, key=lambda name: better[name][2])
        change = sum(each[2] for each in better.values())
        message = (
            f"{names_of([most])}'s adults need {share_words(better[most][0])} of its fry to survive, against "
            f"{share_words(better[most][1])} of tagged smolts; its trap may read low. "
            f"Were no fry to do better than smolts, the total would be {share_words(change)} lower."
        )
        yield Caution("fry survival", most if len(better) == 1 else "", message, change)


def survival_cautions(journeys: Fits, stakes: Stakes) -> Iterator[Caution]:
    """The range of survival in the latest forecast, and all that stands in for a measurement of it."""
    counted = [name for name in stakes.tributaries if stakes.share(name) > 0 and name in journeys]
    if own := {name: journeys[name] for name in counted}:
        yield _range(own, stakes)
        yield from _notes(own, stakes)
        yield from _better_than_smolts(own, stakes)
    beside = {
        name: journey_facts(each).get("stand_in")
        for name, each in journeys.items()
        if name not in stakes.tributaries
    }
    if borrowed := {name: note for name, note in beside.items() if note}:
        message = f"{next(iter(borrowed.values()))} This concerns {names_of(borrowed)}, not in the total."
        yield Caution("no returns", next(iter(borrowed)) if len(borrowed) == 1 else "", message, 0.0)
