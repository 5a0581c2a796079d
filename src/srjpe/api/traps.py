"""Capture probability, and a site's abundance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.api import _coverage, _groups, _origins
from srjpe.api._doubts import believable_hours, doubtful_counts, without_copies
from srjpe.api._groups import GroupAbundance
from srjpe.api._recaptures import whole_trials
from srjpe.api.fitted import FittedModel
from srjpe.api.frames import (
    FISH,
    FLOW,
    LENGTH,
    UNNAMED_SITE,
    WEEK,
    WHEN,
    by_week,
    checked,
    listed,
    note,
    refuse,
    settings_from,
)
from srjpe.data.calendar import Season, run_year_weeks
from srjpe.data.columns import Column
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit, by_name, only
from srjpe.inference.sampler import Sampler
from srjpe.inference.views import tidy_draws
from srjpe.models import abundance, pcap
from srjpe.models._groups.labels import groups_of
from srjpe.models._groups.tables import POOLED
from srjpe.models._hatchery.series import Origins
from srjpe.models.abundance._closed import check_closed_sites
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import (
    NONE_CAME_BACK,
    OF_WEEKS,
    UNRELIABLE,
    finding,
    flagged_seasons,
    site_flag,
    without,
)
from srjpe.models.method import named_method
from srjpe.models.pcap.fitting import COLUMNS
from srjpe.models.weekly._first_week import with_first_week

_COUNT = replace(FISH, blanks=True)


def _conditions(covariates: Sequence[str]) -> dict[str, Column]:
    if taken := [name for name in covariates if name in (*WHEN, "released", "recaptured", "count")]:
        raise SrjpeError(f"{taken[0]} cannot be a covariate. Copy it to a column with another name.")
    named = {COLUMNS.get(name, name): Column("number") for name in covariates}
    named |= {"fork_length": LENGTH} if "fork_length" in named else {}
    return named | {"flow_cfs": FLOW, "half_cone": Column("number", low=0, high=1)}


def _season(weeks: tuple[int, int]) -> Season:
    if np.shape(weeks) != (2,):
        raise SrjpeError(f"weeks is {weeks!r}. Give the season's first and last week, such as (45, 22).")
    return settings_from(Season, first_week=weeks[0], last_week=weeks[1])


def _weekly_trials(
    trials: Any,
    covariates: Sequence[str],
    site: str,
    season: Season | None = None,
    *,
    by: str | None = None,
    some: bool = False,
) -> tuple[pd.DataFrame, list[str]]:
    """Trials summed by week, and notes on any that are in doubt or could not be used.

    If they are only `some` of the trials they need have no recaptures, and their number is given too.
    """
    columns, notes = WHEN | {"released": _COUNT, "recaptured": _COUNT}, list[str]()
    rows = by_week(
        "trials", checked("trials", trials, columns | _conditions(covariates), notes), site, season
    )
    if by in trials and by != "fork_length":  # recaptures listed by day go to a release of their own group
        rows = rows.assign(group=groups_of(trials[by], str(by), ()).array)
    rows = whole_trials(without_copies("trials", trials, rows, rows["released"], notes), season, notes)
    refuse("trials", rows, rows["recaptured"] > rows["released"], "more were recaptured than released.")
    high = rows["recaptured"] > rows["released"] / 2
    notes += note("trials", rows, high, "over half were recaptured. Check both numbers.")
    usable = rows["recaptured"].notna() & (rows["released"] > 0)
    if not usable.any() and not some:
        raise SrjpeError("trials has no row with fish released and a count of recaptures.")
    weeks, conditions = rows[usable].groupby(WEEK), [name for name in _conditions(covariates) if name in rows]
    weekly = weeks[["released", "recaptured"]].sum().round().astype("int64").join(weeks[conditions].mean())
    if some:
        return weekly.assign(trials=weeks.size()).reset_index(), notes
    if not usable.all():
        notes.append(f"{(~usable).sum()} trials with no fish released, or blank recaptures, were left out.")
    if not weekly["recaptured"].any():
        raise SrjpeError(
            "trials has no recaptures at all, so it sets no lower limit on capture probability. "
            "Check the column recaptured, or add the trials of other years or of similar sites."
        )
    return weekly.reset_index(), notes


def _fit_trials(
    trials: pd.DataFrame, covariates: Sequence[str] | None, method: str, seed: int, alone: bool
) -> Fit:
    recorded = [name for name in trials if trials[name].notna().any()]
    covariates = ("flow",) * ("flow_cfs" in recorded) if covariates is None else covariates
    if absent := [COLUMNS.get(name, name) for name in covariates if COLUMNS.get(name, name) not in recorded]:
        raise SrjpeError(
            f"trials has no values of {', '.join(absent)}. Add the column, or change covariates."
        )
    trials = trials.reindex(columns=trials.columns.union(list(COLUMNS.values()), sort=False))
    choices = pcap.PcapSettings(covariates=tuple(covariates)), named_method(method, {}), Sampler(seed=seed)
    sites = pd.DataFrame({"site": trials["site"].unique(), "mainstem": alone})
    return pcap.score_pcap(only(pcap.fit_pcap(trials, sites, *choices)), trials, *choices, exact=False)


class CaptureProbability(FittedModel):
    """What `fit_capture_probability` returns."""

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Each site's `capture_probability` in a typical week, then the parameters, on the logit scale."""
        typical = expit(self.fit["coefficient"][:, 0])
        first = tidy_draws("capture_probability", self.fit.labels("site"), typical, level)
        return pd.concat([first, self.fit.tidy(level)], ignore_index=True)


def fit_capture_probability(
    trials: pd.DataFrame,
    covariates: str | Sequence[str] | None = None,
    *,
    method: str = "default",
    seed: int = 2026,
    weeks: tuple[int, int] = (45, 22),
) -> CaptureProbability:
    """Fits the share of passing fish that each trap catches.

    Args:
        trials: A row for each release, or each week: `released` and `recaptured` (fish), and `date` or else
            `run_year` and `week` (1 to 53). Optional: `site`, `flow_cfs`, `half_cone` (the share of days).
            Recaptures may instead be listed on the day they were caught, in rows that release none.
            Several sites borrow from each other, so fit mainstem traps apart from creeks.
        covariates: `flow`, `fork_length` (mm), or the name of any numeric column. By default flow, if given.
        method: `default`, `program_2026` or `chapter`.
        seed: Fixes the random numbers.
        weeks: The season's first and last week. They decide only which trials are of one run year.
    """
    names, season = None if covariates is None else listed(covariates), _season(weeks)
    weekly, notes = _weekly_trials(trials, names or (), UNNAMED_SITE, season)
    weekly, sites = with_first_week(weekly, season), weekly["site"].nunique()
    title = f"Capture probability from {len(weekly)} week{'s' * (len(weekly) > 1)} of trials"
    title += f" at {sites} site{'s' * (sites > 1)}"
    if weekly["run_year"].nunique() == 1 and named_method(method, {}).efficiency == "drifting":
        notes.append(
            "capture_probability is that of a typical year. One season cannot show how years differ, "
            "so its interval is much wider than this season's own."
        )
    notes += [f"{site}: {flag}." for site in weekly["site"].unique() if (flag := site_flag(site, weekly))]
    return CaptureProbability(title, _fit_trials(weekly, names, method, seed, sites == 1), notes)


class Abundance(FittedModel):
    """What `fit_abundance` returns. `fit` is the latest season's, and `seasons` has each by run year."""

    def __init__(
        self,
        fits: list[Fit],
        record: abundance.SiteRecord,
        notes: Sequence[str],
        flagged: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame,
    ) -> None:
        self.seasons = {int(abundance_facts(fit)["run_year"]): fit for fit in fits}
        self.capture = CaptureProbability("Capture probability", record.pcap)
        self.annual: pd.DataFrame = flagged(abundance.annual_table(by_name(fits)))
        """A row for each season, as in annual_abundance.csv."""
        self.weekly: pd.DataFrame = abundance.weekly_table(by_name(fits))
        """A row for each week, with capture probability in the `p_` columns."""
        self._record = record
        self.annual["flag"] = self.annual["flag"].map(_coverage.as_arguments)
        self.site_years = pd.DataFrame()
        """A row for each run year with any record, estimated or not, as in site_years.csv."""
        self.origins, self.weekly_origins = pd.DataFrame(), pd.DataFrame()
        """With `share_clipped`, wild and hatchery fish, as in origin_abundance.csv."""
        self._hatchery: dict[int, np.ndarray] = {}
        others = self.annual["flag"].map(lambda flag: without(flag, *OF_WEEKS))
        seasons = self.annual.groupby(others, sort=False)["run_year"]
        flags = [f"{', '.join(map(str, years))}: {flag}." for flag, years in seasons if flag]
        super().__init__(f"Juveniles of all runs passing {record.site}", fits[-1], [*notes, *flags])

    def _separate(self, origins: Origins) -> None:
        """Sets the hatchery fish beside these, which are the wild ones."""
        self.title = f"Wild and hatchery juveniles passing {self._record.site}"
        self.origins, self.weekly_origins = origins.annual, origins.weekly
        self._hatchery = {year: fish for (_, year, group), fish in origins.totals.items() if group != "wild"}
        self.notes += [f"{year}: {doubt}." for _, year, doubt in origins.doubts]

    def _season(self, run_year: int | None) -> Fit:
        if run_year is not None and run_year not in self.seasons:
            raise SrjpeError(f"{run_year} was not fitted. Choose from {', '.join(map(str, self.seasons))}.")
        return self.fit if run_year is None else self.seasons[run_year]

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Each season's `abundance`, in fish. With `share_clipped`, its `wild` and its `hatchery` fish."""
        totals = {year: abundance.abundance_draws(fit).sum(axis=1) for year, fit in self.seasons.items()}
        terms = [("wild" if year in self._hatchery else "abundance", year, totals[year]) for year in totals]
        terms += [("hatchery", year, draws) for year, draws in self._hatchery.items()]
        rows = [tidy_draws(term, [year], draws[:, None], level) for term, year, draws in terms]
        return pd.concat(rows, ignore_index=True)

    def sanity(self) -> pd.DataFrame:
        """The verdicts on capture probability, on each season, and on whether the trials support them."""
        parts = {"capture probability": self.capture.fit} | {str(y): fit for y, fit in self.seasons.items()}
        tables = [(part, fit.sanity()) for part, fit in parts.items()]
        verdicts = [rows.assign(check=f"{part}: " + rows["check"]) for part, rows in tables]
        faults = [f"{years}: {finding(why)}" for _, years, why in flagged_seasons(self.annual, UNRELIABLE)]
        faults += [f"{years}: {finding(why)}" for _, years, why in flagged_seasons(self.annual, POOLED)]
        support = {"check": "the trials support the estimate", "passed": not faults}
        detail = "; ".join(faults) or "no season is flagged as unreliable"
        own = pd.DataFrame([support | {"detail": detail}, *_coverage.failed_checks(self.annual)])
        return pd.concat([*verdicts, own], ignore_index=True)

    def plot(self, run_year: int | None = None) -> Any:
        """One season week by week; by default the latest."""
        from srjpe.reporting.site_year import plot_site_year

        record, year = self._record, abundance_facts(self._season(run_year))["run_year"]
        sites = pd.DataFrame({"site": [record.site], "name": [record.site]})
        first, *_, last = self.fit.labels("week")
        tables = self.weekly, self.annual, record.catch, record.trials, sites
        return plot_site_year(*tables, record.site, year, Season(first_week=first, last_week=last))

    def to_arviz(self, run_year: int | None = None) -> Any:
        """One season as ArviZ takes it; by default the latest."""
        return self._season(run_year).to_arviz()


def _weekly_catch(
    rows: pd.DataFrame, conditions: Sequence[str], season: Season | None = None
) -> pd.DataFrame:
    """Every week of one site's run years. A week with no count was not sampled."""
    unit = ["date"] if "date" in rows else ["run_year", "week"]
    counted = rows[rows["count"].notna()]
    if counted.empty:
        raise SrjpeError("catch has no counts. Give the fish caught, with 0 where the trap caught none.")
    if "hours_fished" in rows or unit != ["date"]:
        repeat = f"another row has the same {' and '.join(unit)}. Add them up into one."
        refuse("catch", counted, counted.duplicated(unit), repeat)
    hours = counted.reindex(columns=["hours_fished"])["hours_fished"]
    full: Any = 168.0
    if "date" in rows:
        days = counted["date"].dt.normalize()
        full = 24.0 * ~days.duplicated()
        if hours.isna().all() and days.drop_duplicates().sort_values().diff().dt.days.median() >= 7:
            raise SrjpeError(
                "catch has dates a week or more apart, so a count could be one day's or a week's. "
                "Add the column hours_fished: 24 for a whole day, or 168 for a whole week."
            )
    refuse(
        "catch", counted, (hours == 0) & (counted["count"] > 0), "fish were caught in 0 hours. Correct one."
    )
    usual = hours[hours > 0].mean() if (hours > 0).any() else full
    counted = counted.assign(
        hours_fished=hours.fillna(usual), hours_assumed=hours.isna() & ("date" not in rows)
    )
    weeks = counted[counted["hours_fished"].ne(0) | hours.isna()].groupby(WEEK)
    weekly = weeks[["count", "hours_fished"]].sum().join(weeks["hours_assumed"].any())
    years = range(rows["run_year"].min(), rows["run_year"].max() + 1)
    every = pd.MultiIndex.from_product([rows["site"].iloc[:1], years, run_year_weeks(season)], names=WEEK)
    weekly = weekly.reindex(every).join(rows.reindex(columns=[*WEEK, *conditions]).groupby(WEEK).mean())
    return weekly.assign(
        count=weekly["count"].round(), hours_assumed=weekly["hours_assumed"].eq(True)
    ).reset_index()


def fit_abundance(
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    site: str | None = None,
    run_year: int | Sequence[int] | None = None,
    *,
    covariates: str | Sequence[str] | None = None,
    weeks: tuple[int, int] = (45, 22),
    method: str = "default",
    seed: int = 2026,
    closed_weeks: Any = "auto",
    share_clipped: float | Mapping[int, float] | None = None,
    share_clipped_sd: float = 0.0,
    by: str | None = None,
    length_breaks: float | Sequence[float] = (45, 80),
) -> Abundance | GroupAbundance:
    """Estimates the juveniles that passed one trap, by week and by season.

    Args:
        catch: The `count` of unmarked fish, by `date` or else by `run_year` and `week`. A day or week with no
            row, or a blank count, was not sampled. Optional: `site`, `flow_cfs`, `hours_fished` (otherwise
            the whole day or week; weekly totals by `date` need it), and the covariates.
        trials: As for `fit_capture_probability`. Other sites' trials are borrowed from. Covariates that it
            lacks are taken from that week's `catch`.
        site: Which site, if `catch` has several.
        run_year: The seasons to report; by default all. Each is named for the year in which it ends.
        covariates: Those of capture probability.
        weeks: The season's first and last week, from 1 to 53. `(27, 13)` is July to March.
        method: `default`, `program_2026` or `chapter`.
        seed: Fixes the random numbers.
        closed_weeks: Weeks in which no fish pass: a first and last week such as `(45, 11)`, or text such as
            `"48-9+30-33"`. `auto` leaves out the trap's off season, and `none` fills it from the prior.
        share_clipped: The share of hatchery fish that are clipped, or one for each run year. `catch` then has
            `clipped` and `unclipped` in place of `count`, or says of each row if it is `adipose_clipped`.
            `.origins` gives wild and hatchery fish, and the other tables are of the wild.
        share_clipped_sd: The SD of that share, if it is in doubt.
        by: A column of `catch`, such as `life_stage`, `species` or `fork_length`, each of whose groups is
            estimated apart. The same column of `trials` says which group was released.
        length_breaks: The lengths, in mm, at which a new class of `fork_length` begins.
    """
    names = None if covariates is None else listed(covariates)
    conditions = _conditions(names or ())
    season = _season(weeks)
    settings = settings_from(abundance.AbundanceSettings, closed_weeks=closed_weeks)
    columns, notes = WHEN | {"count": _COUNT, "hours_fished": Column("number", low=0)}, list[str]()
    shares = _origins.stated_shares(share_clipped, share_clipped_sd)
    catch = _origins.unclipped_catch(catch, shares, notes)
    rows = checked("catch", catch, columns | conditions | ({"clipped": _COUNT} if shares else {}), notes)
    by = None if by is None else _groups.column_of(catch, by, method)
    if by and shares:
        raise SrjpeError("by and share_clipped cannot be given together. Fit one group's rows at a time.")
    site = None if site is None else str(site).strip().lower()
    if "site" in rows:
        refuse("catch", rows, rows["site"].isna(), "site is blank. Fill it in, or delete the row.")
    known = sorted(rows["site"].unique()) if "site" in rows else [site or UNNAMED_SITE]
    if site not in known and (site or len(known) != 1):
        raise SrjpeError(f"Say which of catch's sites to fit, with site=. Choose from {', '.join(known)}.")
    site = site or known[0]
    tried, of_trials = _weekly_trials(trials, names or (), site, season, by=by)
    notes += of_trials
    if "site" not in rows and site not in set(tried["site"]):
        if tried["site"].nunique() > 1:
            raise SrjpeError("trials has several sites. Say which of them catch is from, with site=.")
        site = tried["site"].iloc[0]
    rows = by_week("catch", rows, site, season)
    here = (rows["site"] == site).to_numpy()
    own = rows[here]
    if by and ("date" not in own or "hours_fished" in own):
        own = _groups.one_row_each(own)
    if "date" in own and "hours_fished" not in own:  # else a day or week has one row, and a second is refused
        own = without_copies("catch", catch[here], own, own["count"], notes)
    notes += doubtful_counts(own)
    weekly = _weekly_catch(believable_hours(own, notes), list(conditions), season)
    weekly = _origins.wild_weeks(weekly, own, shares, notes)
    tried = tried.set_index(WEEK).reindex(columns=["released", "recaptured", *conditions])
    tried = tried.fillna(rows.reindex(columns=[*WEEK, *conditions]).groupby(WEEK).mean()).reset_index()
    tried_sites = set(tried["site"])
    if site not in tried_sites:
        if len(tried_sites) == 1:
            raise SrjpeError(
                f"trials has none at {site}, only at {min(tried_sites)}. Check the sites' names."
            )
        notes.append(f"{site} has no trials, so its capture probability is that of an unknown trap.")
    if site_flag(site, tried).startswith(f"{UNRELIABLE}: {NONE_CAME_BACK}"):
        released = tried.loc[tried["site"] == site, "released"].sum()
        raise SrjpeError(
            f"trials has no recaptures at {site}: 0 of {released:,} came back, so it sets no lower limit on "
            "capture probability there. Check the column recaptured, or add its trials of other years."
        )
    tried = with_first_week(tried, season)
    capture = _fit_trials(tried, names, method, seed, len(tried_sites) == 1)
    notes += [
        f"catch has no {name}, so weeks without a trial are taken to have had its average."
        for name in conditions
        if tried[name].notna().any() and weekly[name].isna().all()
        if (names is None and name == "flow_cfs") or name in [COLUMNS.get(one, one) for one in names or ()]
    ]
    record = abundance.SiteRecord(site, weekly, tried[tried["site"] == site], capture, every_trial=tried)

    check_closed_sites(settings, [*known, site])
    site_years = abundance.list_seasons(weekly, {site: record}, season, settings)
    seasons = site_years.set_index("run_year")["reason"]
    if run_year is not None:
        wanted = checked("run_year", pd.DataFrame({"run_year": np.atleast_1d(run_year)}), WHEN)["run_year"]
        seasons = seasons.reindex(np.unique(wanted.dropna().astype(int)), fill_value="no catch")
    notes += [f"{year} was left out: {why}." for year, why in seasons[seasons != ""].items()]
    if not (years := seasons.index[seasons == ""].tolist()):
        outside = _coverage.notes_on(site_years, seasons.index, pd.DataFrame())
        raise SrjpeError(" ".join([f"{site} has no season to estimate.", *outside, *notes]))
    sum_some = partial(_weekly_trials, covariates=(), site=site, season=season, some=True)
    frames = _groups.Frames(catch[here], rows[here], trials, sum_some, record, season, length_breaks)
    if by:
        notes[:0] = _coverage.notes_on(site_years, seasons.index, pd.DataFrame())
        return frames.fit(by, years, settings, seed, notes)
    fits = abundance.fit_seasons(record, years, season, named_method(method, {}), settings, seed)
    found = Abundance(fits, record, notes, frames.flag_pooled)
    if shares:
        found._separate(Origins(fits, {site: record}, season, named_method(method, {}), seed))
    found.site_years = site_years
    found.notes[:0] = _coverage.notes_on(site_years, seasons.index, found.annual)
    return found
