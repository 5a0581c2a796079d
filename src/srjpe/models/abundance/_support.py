"""Judges whether the efficiency trials support an estimate of abundance, and words its flag.

A sampler converges as readily on a prior as on data, so its diagnostics cannot tell. Nor can the width of the
interval, which unsampled weeks widen as much. The rules therefore count marked fish, which a user can check.

A flag is a list of parts joined by `; `. The part written here is `<kind>: <what is wrong>. <remedy>`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, logit

from srjpe.inference.fit import Fit
from srjpe.models.abundance.inputs import SiteRecord

UNRELIABLE = "unreliable"
"""The kind of flag on an estimate that the trials do not support. No later model learns from it."""
BORROWED = "borrowed"
"""The kind on one that rests on other traps' trials. Its interval allows for that, so it is used."""
OUTSIDE, LEFT_OUT, NEVER_SAMPLED, CAUGHT_WHEN_CLOSED = OF_WEEKS = (
    "outside the season",
    "weeks left out",
    "never sampled",
    "catch in closed weeks",
)
"""The kinds that say which weeks an estimate covers. They follow from the user's season, so it is used."""
POOLED = "pooled"
"""The kind on an estimate of all fish together that their groups put in doubt. It is used, with a caution."""
NONE_CAME_BACK = "no marked fish came back"

MIN_RECAPTURES = 5
"""With fewer, the exact 95% interval of the share recaptured spans more than a factor of nine."""
MIN_TRIAL_WEEKS = 3
"""With fewer, how capture probability varies between weeks comes from the prior."""
MIN_OTHER_TRAPS = 3
"""With fewer, how it varies between traps comes from the prior."""
MOST_RECAPTURED = 0.95
"""No trap in an open river recaptures a larger share."""
ABSURD_LIMIT = 0.99
"""An upper 95% limit of capture probability that allows the trap to have caught every fish."""
ABSURD_SHARE = 0.2
"""The share of a season's catch, in weeks with such a limit, at which the whole season is flagged."""
_CHANCE = 0.001
"""Recaptures that are less likely than this at another trap's or season's rate contradict that rate."""
_CHECK_RECAPTURES = "Check that the recaptures were imported, or run more trials"


def _totals(trials: pd.DataFrame, by: str) -> dict[Any, tuple[int, int, int]]:
    """Fish released, fish recaptured and weeks of trials, for each value of a column."""
    released, recaptured = trials["released"].to_numpy(float), trials["recaptured"].to_numpy(float)
    group, names = pd.factorize(trials[by].to_numpy()[tried := released > 0])
    sums = (np.bincount(group, weights) for weights in (released[tried], recaptured[tried], None))
    return {
        name: (int(out), int(back), int(weeks)) for name, out, back, weeks in zip(names, *sums, strict=True)
    }


def _below_all(recaptured: int, released: int, rates: list[float]) -> bool:
    """Whether so few came back that even the lowest of these rates cannot account for it."""
    return bool(released and rates and bdtr(recaptured, released, min(rates)) < _CHANCE)


def _nearly_all(recaptured: int, released: int, where: str) -> str:
    if recaptured < MIN_RECAPTURES or recaptured <= MOST_RECAPTURED * released:
        return ""
    return (
        f"{UNRELIABLE}: {'every' if recaptured == released else 'nearly every'} marked fish came back: "
        f"{recaptured:,} of {released:,} {where}. Check that releases were not entered as recaptures"
    )


def site_flag(site: str, trials: pd.DataFrame) -> str:
    """What is wrong with a site's trials, all years together; empty if nothing is.

    Args:
        site: The trap site.
        trials: A row for each `site` and week, with the fish `released` and `recaptured`, for all the sites
            that are fitted together.
    """
    return _site_flag(site, _totals(trials, "site"))


def _site_flag(site: str, sites: Mapping[str, tuple[int, int, int]]) -> str:
    released, recaptured, weeks = sites.get(site, (0, 0, 0))
    others = [  # the share recaptured at each other trap whose trials could stand alone
        back / out
        for name, (out, back, tried) in sites.items()
        if name != site and MIN_RECAPTURES <= back <= MOST_RECAPTURED * out and tried >= MIN_TRIAL_WEEKS
    ]
    if recaptured >= MIN_RECAPTURES:
        if (flag := _nearly_all(recaptured, released, "at this trap")) or weeks >= MIN_TRIAL_WEEKS:
            return flag
        few_weeks = (
            f"{UNRELIABLE}: this trap has trials in only {weeks} week{'s' * (weeks > 1)}, so how "
            f"capture probability varies is the prior's guess. Run trials in {MIN_TRIAL_WEEKS} weeks or more"
        )
        return "" if others else few_weeks
    came_back = f"only {recaptured} marked fish came back" if recaptured else NONE_CAME_BACK
    found = (
        f"{came_back}: {recaptured} of {released:,} at this trap" if released else "this trap has no trials"
    )
    if len(others) >= MIN_OTHER_TRAPS and not _below_all(recaptured, released, others):
        return (
            f"{BORROWED}: {found}, so its capture probability rests on {len(others)} other traps. "
            "Trials here would narrow it"
        )
    if not released:
        return (
            f"{UNRELIABLE}: {found}, and under {MIN_OTHER_TRAPS} other traps have enough to borrow from, so "
            "the estimate rests on the prior. Run trials here, or import other traps' trials"
        )
    rests = "rests largely" if recaptured else "rests"
    return f"{UNRELIABLE}: {found}, so the estimate {rests} on the prior. {_CHECK_RECAPTURES}"


def _season_flag(trials: pd.DataFrame, run_year: int) -> str:
    """What is wrong with one season's trials, at a site whose `trials` are sound as a whole."""
    years = _totals(trials, "run_year")
    released, recaptured, _ = years.get(run_year, (0, 0, 0))
    if not recaptured and _below_all(0, released, [back / out for out, back, _ in years.values() if back]):
        return (
            f"{UNRELIABLE}: {NONE_CAME_BACK}: 0 of {released:,} in this season, unlike the trap's others. "
            f"{_CHECK_RECAPTURES}"
        )
    return _nearly_all(recaptured, released, "in this season")


def absurd_weeks(fit: Fit) -> np.ndarray:
    """For each week of an abundance fit, whether capture probability's upper 95% limit is absurd."""
    return np.asarray((fit["logit_p"] > logit(ABSURD_LIMIT)).mean(axis=0) > 0.025)


def trial_flag(record: SiteRecord, run_year: int, fit: Fit, caught: np.ndarray) -> str:
    """Why the trials do not support a season's estimate; empty if they do.

    Args:
        record: The site's trials, and those of the sites fitted with it.
        run_year: The season.
        fit: Its abundance.
        caught: Fish caught in each week of the fit, `(weeks,)`; NaN where the trap was out.
    """
    every = {} if record.every_trial is None else _totals(record.every_trial, "site")
    fitted = record.pcap.labels("site")
    # A season to date has fewer of the site's own trials than the whole table has.
    beside = {name: sums for name, sums in every.items() if name in fitted and name != record.site}
    of_site = _site_flag(record.site, beside | _totals(record.trials, "site"))
    if flag := part_of(of_site, UNRELIABLE) or _season_flag(record.trials, run_year):
        return flag
    share = np.nansum(caught[absurd_weeks(fit)]) / max(np.nansum(caught), 1)
    if share >= ABSURD_SHARE:
        return (
            f"{UNRELIABLE}: capture probability could be over {ABSURD_LIMIT:.0%} in weeks with {share:.0%} "
            "of the catch. Check those weeks' flows and trials, or run trials in such conditions"
        )
    return of_site


def part_of(flag: str, kind: str) -> str:
    """The part of a flag that is of one kind; empty if it has none."""
    return next((part for part in flag.split("; ") if part.startswith(f"{kind}: ")), "")


def without(flag: str, *kinds: str) -> str:
    """A flag less its parts of these kinds."""
    return joined(part for part in flag.split("; ") if part.partition(": ")[0] not in kinds)


def against_use(flag: str) -> str:
    """The parts of a flag that keep later models from learning from the season."""
    return without(flag, BORROWED, POOLED, *OF_WEEKS)


def joined(parts: Iterable[str]) -> str:
    """One flag from its parts, of which any may be empty."""
    return "; ".join(filter(None, parts))


def merged(flags: Iterable[str]) -> str:
    """One flag from several, with each part once."""
    return joined(dict.fromkeys(part for flag in flags for part in flag.split("; ")))


def finding(part: str) -> str:
    """A part of a flag, less its remedy."""
    return part.partition(". ")[0]


def findings(flag: object) -> list[str]:
    """Each part of a flag, less its remedy. A blank has none."""
    return [finding(part) for part in flag.split("; ") if part] if isinstance(flag, str) else []


def flagged_seasons(annual: pd.DataFrame, kind: str) -> list[tuple[str, str, str]]:
    """The site, its run years in words, and the reason, for each distinct flag of one kind in `annual`."""
    years: dict[tuple[str, str], list[int]] = {}
    for row in annual.to_dict("records"):
        if isinstance(flag := row.get("flag"), str) and (part := part_of(flag, kind)):
            years.setdefault((row["site"], part.removeprefix(f"{kind}: ")), []).append(int(row["run_year"]))
    return [(site, _in_words(sorted(own)), reason) for (site, reason), own in years.items()]


def _in_words(years: list[int]) -> str:
    if len(years) > 3:
        return f"{len(years)} seasons from {years[0]} to {years[-1]}"
    return ", ".join(map(str, years))
