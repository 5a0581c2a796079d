"""The fish that had passed a trap by each date, as the sum of their groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fit, Fits
from srjpe.inference.sampler import Sampler
from srjpe.models._groups.capture import GroupCapture, fit_capture, make_up
from srjpe.models._groups.fitting import flag_of, record_of, uncapped
from srjpe.models._groups.sharing import add_doubt_of_sharing
from srjpe.models._groups.sums import added_up
from srjpe.models._groups.tables import _MUCH
from srjpe.models._to_date.abundance import EXPECTED, fit_to_date
from srjpe.models.abundance import AbundanceSettings, abundance_draws, site_patterns
from srjpe.models.abundance._facts import pattern_facts
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap.fitting import TRIBUTARIES
from srjpe.models.weekly import WEEK

WHOLE_RECORD = ""
"""The `as_of` of the trials that are not cut off at any date."""


@dataclass(frozen=True)
class Groups:
    """Each group's weekly catch and trials, with their models."""

    catch: pd.DataFrame
    fitted: GroupCapture
    every: GroupCapture
    """The same fit, with all the trials of each `as_of`."""
    patterns: Sequence[Fit]
    """Those of all fish pooled. A group's patterns learn from the same years."""
    season: Season
    settings: AbundanceSettings
    seed: int

    def _fit(self, group: str, site: str, cases: pd.DataFrame) -> dict[int, Fit]:
        """By `case` of `cut_catch`. A group has no fit until it is caught, unless past years tell of it."""
        record = record_of(group, site, self.catch, self.every, self.season)
        whole, cut = (record.trials["as_of"] == WHOLE_RECORD), record.trials
        every = self.every.trials[self.every.trials["as_of"] == WHOLE_RECORD]
        record = replace(record, trials=cut[whole], every_trial=every)
        years, model = set(record.catch["run_year"]), (self.season, Method(), self.settings)
        unseen = [years - set(pattern_facts(fit)["run_years"]) for fit in self.patterns if fit.key == site]
        patterns = site_patterns([(record, without) for without in unseen], *model, self.seed)
        own = self.catch[self.catch["group"] == group].set_index(WEEK)["count"].rename("own")
        cases = cases.assign(count=cases.join(own, on=WEEK)["own"].where(cases["count"].notna()))
        rows, fits = fit_to_date(cases, cut[~whole], {site: record}, patterns, *model, 1, self.seed)
        return {
            row.case: fits[row.fit] if row.passed else _failed(fits[row.fit], [record.pcap, *patterns])
            for row in rows[rows["fit"] != ""].itertuples()
        }

    def _added_up(self, site: str, pooled: Fit, groups: Mapping[str, Fit]) -> Fit:
        groups = {group: replace(fit) for group, fit in groups.items()}  # two cases may share a fit
        add_doubt_of_sharing({group: {"": fit} for group, fit in groups.items()}, self.catch, self.seed)
        fish = pd.DataFrame({group: abundance_draws(fit).sum(axis=1) for group, fit in groups.items()})
        could_matter = fish.quantile(0.975) > _MUCH * fish.sum(axis=1).median()
        doubts = [
            flag_of(group, site, self.fitted).replace(": ", f": for {group}, ", 1)
            for group in fish.columns[could_matter]
        ]
        total = added_up(pooled, list(groups.values()), doubts)
        if EXPECTED in pooled.posterior:
            expected = sum(fit.posterior[EXPECTED] for fit in groups.values())
            total.posterior = total.posterior.assign({EXPECTED: expected})
        return total

    def sums(
        self, cases: pd.DataFrame, pooled: Fits, catch_to_date: pd.DataFrame
    ) -> Iterator[tuple[str, Fit]]:
        """For the `cases` and fits of `fit_to_date`, each fit's name and the sum that takes its place."""
        cases = cases[cases["fit"] != ""].drop_duplicates("fit")
        for site, rows in cases[cases["site"].isin(self.catch["site"])].groupby("site"):
            weeks = catch_to_date[catch_to_date["case"].isin(rows["case"])]
            names = self.catch.loc[self.catch["site"] == site, "group"].unique()
            fits = {group: self._fit(group, site, weeks) for group in names}
            for row in rows.itertuples():
                if own := {group: fits[group][row.case] for group in names if row.case in fits[group]}:
                    yield row.fit, self._added_up(site, pooled[row.fit], own)


def _failed(fit: Fit, behind: Sequence[Fit]) -> Fit:
    """A fit with the verdict of whichever failed its checks: itself, or one that it rests on."""
    return replace(
        fit, diagnostics=min((one.diagnostics for one in (fit, *behind)), key=lambda one: one.passed)
    )


def prepare_groups(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    pcap: Fit,
    patterns: Sequence[Fit],
    season: Season,
    capture: PcapSettings,
    settings: AbundanceSettings,
    sampler: Sampler,
    seed: int,
) -> Groups:
    """Fits the groups' capture probability to the years that `pcap` saw, so it is as blind to the season.

    Args:
        catch: The weekly catch, with a row for each `group`. Only the sites that are `wanted` are summed.
        trials: The tributaries' weekly trials by `group`, for the `WHOLE_RECORD` and as of each date.
        pcap: Capture probability of all fish pooled.
        patterns: The traps' usual runs, of all fish pooled.
        season: The weeks to estimate.
        capture: The covariates and priors of capture probability.
        settings: Those of abundance.
        sampler: For capture probability.
        seed: Fixes the draws of abundance.
    """
    trials = trials[trials["released"] > 0].reset_index(drop=True)
    shares = make_up(trials, catch)
    seen = trials[trials["as_of"] == WHOLE_RECORD]
    seen = seen[seen["run_year"].isin(pcap_facts(pcap).get("run_years", seen["run_year"]))]
    fitted = fit_capture(TRIBUTARIES, seen, shares.loc[seen.index], capture, sampler, {TRIBUTARIES: pcap})
    every = fitted.applied_to(trials, shares)
    return Groups(catch[catch["wanted"]], fitted, every, patterns, season, uncapped(settings), seed)
