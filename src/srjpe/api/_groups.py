"""`fit_abundance` by group of fish, and its check for groups that should not be pooled."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srjpe.api._coverage import as_arguments
from srjpe.api.fitted import FittedModel
from srjpe.api.frames import LENGTH, WEEK, WHEN, checked, note, refuse, settings_from
from srjpe.data.calendar import Season
from srjpe.data.species import CHINOOK
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit, Fits
from srjpe.inference.sampler import Sampler
from srjpe.inference.views import tidy_draws
from srjpe.models._groups import labels, tables
from srjpe.models._groups.differences import COLUMNS, differences, that_matter
from srjpe.models._groups.fitting import fit_groups
from srjpe.models._groups.labels import SPECIES
from srjpe.models._groups.sharing import add_doubt_of_sharing, split_catch
from srjpe.models.abundance import AbundanceSettings, SiteRecord, abundance_draws, annual_table, weekly_table
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._grouping import GroupSettings, column_meant
from srjpe.models.abundance._support import UNRELIABLE, finding, joined, part_of, without
from srjpe.models.pcap import PcapSettings


class GroupAbundance(FittedModel):
    """What `fit_abundance` returns when it is given `by`. `groups` has each group's fits, by run year."""

    def __init__(
        self,
        fits: dict[str, Fits],
        catch: pd.DataFrame,
        trials: pd.DataFrame,
        season: Season,
        by: str,
        notes: Sequence[str],
    ) -> None:
        self.groups = {
            group: {abundance_facts(fit)["run_year"]: fit for fit in own.values()}
            for group, own in fits.items()
        }
        self.annual: pd.DataFrame = tables.group_table(fits, catch, trials, season, by)
        """A row for each season and group, as in group_abundance.csv."""
        self.weekly: pd.DataFrame = tables.weekly_group_table(fits, catch)
        """A row for each week and group, with capture probability in the `p_` columns."""
        self.total: pd.DataFrame = tables.total_table(fits, self.annual)
        """Each season's sum over the groups, as in group_totals.csv. Species are not added up."""
        self.annual["flag"] = self.annual["flag"].map(as_arguments)
        self._catch, self._trials, self._season = catch, trials, season
        seasons = self.annual.groupby(["group", "flag"], sort=False)["run_year"]
        flags = [
            f"{group}, {', '.join(map(str, years))}: {flag}." for (group, flag), years in seasons if flag
        ]
        title = f"Juveniles passing {catch['site'].iloc[0]}, by {by}"
        super().__init__(title, self._chosen(None, None)[1], [*notes, *flags])

    def _chosen(self, run_year: int | None, group: str | None) -> tuple[str, Fit]:
        fitted = self.annual.dropna(subset="median").sort_values(["run_year", "median"])
        rows = fitted if run_year is None else fitted[fitted["run_year"] == run_year]
        rows = rows if group is None else rows[rows["group"] == str(group).lower()]
        if rows.empty:
            known = ", ".join(f"{row.run_year} {row.group}" for row in fitted.itertuples())
            raise SrjpeError(f"That season and group were not fitted. Choose from {known}.")
        return rows["group"].iloc[-1], self.groups[rows["group"].iloc[-1]][rows["run_year"].iloc[-1]]

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Each season's fish: the `term` is the group, or `total`."""
        draws = [
            (group, year, abundance_draws(fit).sum(axis=1))
            for group, seasons in self.groups.items()
            for year, fit in seasons.items()
        ]
        for year in self.total["run_year"]:
            draws.append(("total", year, np.sum([fish for _, when, fish in draws if when == year], axis=0)))
        rows = [tidy_draws(group, [year], fish[:, None], level) for group, year, fish in draws]
        return pd.concat(rows, ignore_index=True)

    def sanity(self) -> pd.DataFrame:
        """The verdicts on each group's seasons, and on whether the trials support them."""
        verdicts = [
            fit.sanity().assign(check=lambda rows, part=f"{group} {year}: ": part + rows["check"])
            for group, seasons in self.groups.items()
            for year, fit in seasons.items()
        ]
        faults = [
            f"{row.group} {row.run_year}: {finding(part)}"
            for row in self.annual.itertuples()
            if (part := part_of(row.flag, UNRELIABLE))
        ]
        support = {"check": "the trials support the estimates", "passed": not faults}
        detail = "; ".join(faults) or "no group is flagged as unreliable"
        return pd.concat([*verdicts, pd.DataFrame([support | {"detail": detail}])], ignore_index=True)

    def plot(self, run_year: int | None = None, group: str | None = None) -> Any:
        """One group's season week by week; by default the latest season's largest group."""
        from srjpe.reporting.site_year import plot_site_year

        group, fit = self._chosen(run_year, group)
        site, year = abundance_facts(fit)["site"], abundance_facts(fit)["run_year"]
        weekly, annual = (table({fit.name: fit}) for table in (weekly_table, annual_table))
        catch, trials = (rows[rows["group"] == group] for rows in (self._catch, self._trials))
        sites = pd.DataFrame({"site": [site], "name": [f"{site}: {group}"]})
        return plot_site_year(weekly, annual, catch, trials, sites, site, year, self._season)

    def to_arviz(self, run_year: int | None = None, group: str | None = None) -> Any:
        """One group's season as ArviZ takes it; by default the latest season's largest group."""
        return self._chosen(run_year, group)[1].to_arviz()


def column_of(catch: pd.DataFrame, by: Any, method: str) -> str:
    """The column that `by` names."""
    column = by if isinstance(by, str) and by in catch else column_meant(str(by))
    if column not in (others := [name for name in catch if name not in (*WHEN, "count", "hours_fished")]):
        has = f"Choose from {', '.join(map(str, others))}" if others else "Add a column such as life_stage"
        raise SrjpeError(f"by is {by!r}, and catch has no such column of groups. {has}.")
    if method != "default":
        raise SrjpeError(f"Only the default method estimates groups. Leave out method={method!r}, or by.")
    return str(column)


def _column_for(frame: pd.DataFrame, by: str) -> str:
    """Trials may give their fish's length under the heading that an import reads."""
    return labels.RELEASED_LENGTH if by == labels.LENGTH and by not in frame else by


def _labels(name: str, frame: pd.DataFrame, by: str, breaks: Sequence[float]) -> pd.Series:
    """Each row's group, blank throughout if there is no such column."""
    column = _column_for(frame, by)
    values = frame.reindex(columns=[column])[column]
    if by == labels.LENGTH and column in frame:
        values = checked(name, frame, {column: LENGTH}, [])[column]
    groups = (labels.groups_of if name == "catch" else labels.of_marked_fish)(values, by, breaks)
    return groups.mask(groups.str.contains("chinook").fillna(False), CHINOOK) if by == SPECIES else groups


def one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    """One site's catch, with the groups of each day or week added up. Their hours fished count once."""
    unit = [rows[name] for name in (["date"] if "date" in rows else WEEK)]
    if "hours_fished" in rows:
        hours = rows["hours_fished"].where(rows["count"].notna()).groupby(unit)
        fault = "hours_fished differs between the rows of one day or week. Give each the trap's whole hours."
        refuse("catch", rows, hours.transform("nunique") > 1, fault)
        rows = rows.assign(hours_fished=hours.transform("first"))
    together = rows.groupby(unit)
    summed = (
        together[list(rows)].transform("first").assign(count=together["count"].transform("sum", min_count=1))
    )
    return summed[(together.cumcount() == 0).to_numpy()]


@dataclass(frozen=True)
class Frames:
    """What `fit_abundance` was given, and what it has made of it."""

    catch: pd.DataFrame
    """The site's rows, as given."""
    rows: pd.DataFrame
    """The same rows, typed and with their weeks."""
    trials: pd.DataFrame
    """As given."""
    sum_trials: Callable[[pd.DataFrame], tuple[pd.DataFrame, list[str]]]
    """Sums some of them by week."""
    record: SiteRecord
    season: Season
    length_breaks: Any

    @property
    def breaks(self) -> tuple[float, ...]:
        """The `length_breaks`, checked and in order."""
        return settings_from(GroupSettings, length_breaks=np.ravel(self.length_breaks).tolist()).length_breaks

    def group_trials(self, by: str) -> pd.DataFrame:
        """The weekly trials of each `group`, with the conditions of their weeks."""
        groups = _labels("trials", self.trials, by, self.breaks)
        parts = self.trials.groupby(groups.to_numpy(), dropna=False)
        weekly = pd.concat(
            [self.sum_trials(rows)[0].assign(group=group) for group, rows in parts], ignore_index=True
        )
        conditions = pd.DataFrame(self.record.every_trial).drop(
            columns=["released", "recaptured", "group", "trials"], errors="ignore"
        )
        return (
            weekly[[*WEEK, "group", "trials", "released", "recaptured"]]
            .astype({"group": "str"})
            .merge(conditions, on=WEEK)
        )

    def species(self, *names: str) -> list[str]:
        """The species that `catch`, `trials` or both name."""
        frames = {"catch": self.catch[(self.rows["count"] > 0).to_numpy()], "trials": self.trials}
        return sorted({one for name in names for one in _labels(name, frames[name], SPECIES, ()).dropna()})

    def _differences(self, by: str) -> pd.DataFrame:
        found = differences(trials := self.group_trials(by), by)
        if by != labels.LENGTH:
            return found
        fish = self.rows.assign(group=_labels("catch", self.catch, by, self.breaks).array)
        return that_matter(found, trials, fish)

    def flag_pooled(self, annual: pd.DataFrame) -> pd.DataFrame:
        """Flags an estimate that adds species together, or whose trials differ by group."""
        found = [pd.DataFrame(columns=COLUMNS)]
        for by in (SPECIES, *labels.COMPARED):
            if _column_for(self.trials, by) in self.trials and by not in self.record.pcap.labels("term"):
                with suppress(SrjpeError):  # unreadable lengths do not stop a fit that needs none
                    found.append(self._differences(by))
        remedy, totals = 'To estimate each group apart, give by="{by}"', pd.DataFrame(columns=tables.TOTALS)
        annual = tables.flag_pooled(annual, pd.concat(found), totals, remedy, "")
        if len(species := self.species("catch", "trials")) > 1:
            mixed = (
                f"{tables.POOLED}: {' and '.join(species)} are counted as one. {remedy.format(by=SPECIES)}"
            )
            annual["flag"] = [joined([mixed, without(flag, tables.POOLED)]) for flag in annual["flag"]]
        return annual

    def fit(
        self, by: str, years: Sequence[int], settings: AbundanceSettings, seed: int, notes: list[str]
    ) -> GroupAbundance:
        """Estimates each group of the column `by`, in these run years."""
        record, rows = self.record, self.rows
        if by != SPECIES and len(species := self.species("catch", "trials")) > 1:
            raise SrjpeError(
                f'catch and trials have {" and ".join(species)}. Keep one, or give by="species".'
            )
        groups = _labels("catch", self.catch, by, self.breaks)
        labels.check_groups(groups[(rows["count"] > 0).to_numpy()], by, "by")
        day = rows["date"].dt.normalize() if "date" in rows else 100 * rows["run_year"] + rows["week"]
        blank = rows["count"].isna() & (rows["count"].groupby(day.array).transform("count") > 0)
        notes += note(
            "catch", rows, blank, "count is blank while other groups were counted, so it is taken as 0."
        )
        catch = split_catch(record.catch, rows[[*WEEK, "count"]].assign(day=day.array, group=groups.array))
        trials = self.group_trials(by)
        if _column_for(self.trials, by) not in self.trials:
            notes.append(
                f"trials has no column {by}, so the marked fish are taken to be like their week's catch."
            )
        notes += labels.strangers(catch, trials, by)
        sites = pd.DataFrame(
            {"site": list({record.site, *trials["site"]}), "mainstem": trials["site"].nunique() == 1}
        )
        capture = PcapSettings(covariates=tuple(record.pcap.settings["covariates"]))
        fits = fit_groups(catch, trials, sites, self.season, capture, settings, Sampler(seed=seed), seed)
        add_doubt_of_sharing(fits, catch, seed)
        wanted = {
            group: {name: fit for name, fit in own.items() if abundance_facts(fit)["run_year"] in years}
            for group, own in fits.items()
        }
        if not any(wanted.values()):
            raise SrjpeError(" ".join([f"{record.site} caught no fish in the seasons asked for.", *notes]))
        return GroupAbundance(
            {g: own for g, own in wanted.items() if own}, catch, trials, self.season, by, notes
        )
