"""Fits the fish of all runs that had passed a trap by each date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.data.calendar import Season
from srjpe.data.problems import plural
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits
from srjpe.models._to_date.cutting import CATCH
from srjpe.models.abundance import AbundanceSettings, SiteRecord, abundance_draws, fit_seasons
from srjpe.models.abundance._facts import pattern_facts
from srjpe.models.abundance.inputs import season_catch
from srjpe.models.method import Method
from srjpe.models.pcap.fitting import year_label

EXPECTED = "expected_catch"
"""In the fit of a trap that has caught nothing: what it should have caught of the fish in each draw."""


@dataclass(frozen=True)
class _Part:
    """The first `weeks` of a season at one trap, with the `catch` and `trials` that were known."""

    site: str
    run_year: int
    weeks: int
    catch: pd.DataFrame
    trials: pd.DataFrame
    pattern: Fit | None


def trap_records(
    traps: Sequence[str], catch: pd.DataFrame, trials: pd.DataFrame, pcap: Fit, cap_overrides: pd.DataFrame
) -> dict[str, SiteRecord]:
    """Each trap's whole record, against which a season's effort and flow are measured."""
    records = {}
    for site in dict.fromkeys(traps):
        weeks, tried, overrides = (table[table["site"] == site] for table in (catch, trials, cap_overrides))
        records[site] = SiteRecord(site, weeks, tried, pcap, overrides, trials)
    return records


def _without_season(pcap: Fit, site: str, run_year: int) -> Fit:
    """Drops a season's own effect, which trials after the forecast date would have informed."""
    if "site_year" not in pcap.posterior.dims or "drift_sd" in pcap.posterior:  # drift always draws it afresh
        return pcap
    return replace(
        pcap, posterior=pcap.posterior.drop_sel(site_year=year_label(site, run_year), errors="ignore")
    )


def _record_of(part: _Part, whole: SiteRecord) -> SiteRecord:
    """A trap's record, with `part` in place of that run year."""
    own, weeks = whole.catch["run_year"].to_numpy() == part.run_year, whole.catch["week"].to_numpy()
    known = np.full((len(CATCH), 54), np.nan)
    known[:, part.catch["week"].to_numpy()] = [part.catch[name] for name in CATCH]
    cut = {name: np.where(own, known[row, weeks], whole.catch[name]) for row, name in enumerate(CATCH)}
    catch = whole.catch.assign(**cut)
    trials = whole.trials[whole.trials["run_year"] != part.run_year]
    if len(part.trials):
        trials = pd.concat([trials, part.trials], ignore_index=True)
    pcap = _without_season(whole.pcap, part.site, part.run_year)
    return replace(whole, catch=catch, trials=trials, pcap=pcap)


def _fit_part(
    records: Mapping[str, SiteRecord],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    part: _Part,
) -> Fit:
    record = _record_of(part, records[part.site])
    (fit,) = fit_seasons(record, [part.run_year], season, method, settings, seed, part.weeks, part.pattern)
    if not part.catch["count"].sum():
        effort = season_catch(record, part.run_year, season, method, part.weeks)
        expected = abundance_draws(fit) * expit(fit["logit_p"]) * effort.exposure * ~np.isnan(effort.catch)
        chains = expected.sum(axis=1).reshape(fit.posterior.sizes["chain"], -1)
        fit.posterior = fit.posterior.assign({EXPECTED: (("chain", "draw"), chains)})
    return fit


def _what_to_fit(
    counts: np.ndarray, run_year: int, day: date, season: Season, has_pattern: bool, least: int | None
) -> tuple[int, dict[str, Any]]:
    """How many weeks to fit, if any; and the `catch`, the `weeks` that it speaks for, and a `note`."""
    sampled, caught = np.flatnonzero(~np.isnan(counts)), np.nansum(counts)
    needed = least or (1 if has_pattern else 2)
    few, too_few = len(sampled) < needed, f"fewer than {needed} weeks sampled so far"
    # An empty trap says that few fish have passed, and one week's catch that some have. To put a number on
    # either takes the site's pattern.
    if not caught and (few or not has_pattern):
        return 0, {"catch": caught, "weeks": 0, "note": "no catch yet"}
    if few and not has_pattern:
        return 0, {"catch": caught, "weeks": 0, "note": too_few}
    # Weeks after the last sampled one are left to the timing model, which knows the spring run's own shape.
    weeks = int(sampled[-1]) + 1
    notes = [too_few] * few + [f"no fish in {plural(len(sampled), 'week')} of trapping"] * (not caught)
    if weeks < season.weeks_complete(run_year, day):
        notes.append(f"no sampling after {season._end_of(run_year, weeks)}")
    # With no `weeks`, the fish so far are only the least that the season can hold.
    return weeks, {"catch": caught, "weeks": 0 if few else weeks, "note": "; ".join(notes)}


def fit_to_date(
    catch_to_date: pd.DataFrame,
    trials_to_date: pd.DataFrame,
    records: Mapping[str, SiteRecord],
    patterns: Sequence[Fit],
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    min_sampled_weeks: int | None,
    seed: int,
) -> tuple[pd.DataFrame, Fits]:
    """A row for each case of `cut_catch`, which names its `fit` if it has one; and those fits.

    A season uses one of the `patterns` that has not seen it, or else is fitted with the trap's other years.
    Cases that know the same catch and trials share a fit.
    """
    tried = trials_to_date.groupby(["site", "run_year", "as_of"]).indices
    rows, names, parts = [], dict[tuple[Any, ...], str](), dict[str, _Part]()
    for _, catch in catch_to_date.groupby("case"):
        row = {name: catch[name].iloc[0] for name in catch if name not in ("week", "known", *CATCH)}
        site, run_year, counts = row["site"], int(row["run_year"]), catch["count"].to_numpy()
        unseen = (
            fit for fit in patterns if fit.key == site and run_year not in pattern_facts(fit)["run_years"]
        )
        pattern, day = next(unseen, None), date.fromisoformat(row["as_of"])
        weeks, found = _what_to_fit(counts, run_year, day, season, pattern is not None, min_sampled_weeks)
        rows.append(row | found | {"fit": ""})
        if weeks:
            trials = trials_to_date.iloc[tried.get((site, run_year, row["as_of"]), [])]
            trials = trials[~np.isin(trials["week"], catch["week"].to_numpy()[~catch["known"].to_numpy()])]
            known = trials[["week", "released", "recaptured"]].to_numpy().tobytes(), counts.tobytes()
            name = names.setdefault((site, run_year, *known), f"{site} {run_year}, case {row['case']}")
            parts.setdefault(name, _Part(site, run_year, weeks, catch, trials, pattern))
            rows[-1]["fit"] = name
    fitting = partial(_fit_part, records, season, method, settings, seed)
    fits = dict(zip(parts, run_tasks(fitting, parts.values(), "Seasons to date"), strict=True))
    for row in rows:
        behind = (
            (fits[row["fit"]], records[row["site"]].pcap, parts[row["fit"]].pattern) if row["fit"] else ()
        )
        row["passed"] = all(fit.diagnostics.passed for fit in behind if fit)
    return pd.DataFrame(rows), fits
