"""What one site-year's abundance model is given: catch, effort, caps and capture probability."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, PrivateAttr, field_validator

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.inference.seeds import generator_for
from srjpe.models.abundance._facts import Effort
from srjpe.models.abundance._grouping import GroupSettings
from srjpe.models.abundance._priors import AbundancePriors
from srjpe.models.abundance._week_ranges import AUTO, as_setting
from srjpe.models.method import Method
from srjpe.models.pcap import weekly_logit
from srjpe.models.pcap.prediction import trial_quantile
from srjpe.models.weekly.hours import is_full_week

P_MIN_WITHOUT_TRIALS = 0.0005
PREDICTED_SHARE = 0.005
"""The share of weeks whose capture probability is below the `predicted` minimum."""


class AbundanceSettings(GroupSettings):
    """The abundance model, apart from its `Method`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    min_sampled_weeks: int = Field(default=4, ge=1)
    draws: int = Field(default=1000, ge=40, multiple_of=4)
    sweeps: int = Field(default=4, ge=1)
    """Sampler sweeps for each draw of capture probability, in a season that caught fish every week."""
    cap_multiplier: float = Field(default=1.0, gt=0)
    use_cap_overrides: bool = False
    flow_effect: Literal["none", "level", "change", "threshold"] = "none"
    flow_threshold: float = Field(default=0.5, gt=0)
    """The rise on the week before, as a share, that counts as a pulse."""
    priors: AbundancePriors = AbundancePriors()
    """Of the pooled model."""
    curve_length: float = Field(default=3.0, gt=0)
    """The spline coefficients over which `priors.shape_curve` is smooth: the SD of a Gaussian kernel."""
    stan_sites: tuple[str, ...] = ()
    """The sites whose pooled model is sampled by Stan, which takes minutes for each."""
    stan_programs: dict[str, str] = Field(default={})
    """The text of the workspace's edited abundance.stan, by file."""
    closed_weeks: str | dict[str, str] = AUTO
    """Weeks in which no fish pass, such as `45-11`, for all sites or by site; or `auto`, or `none`."""
    _sampler: Sampler = PrivateAttr(default=Sampler())

    @field_validator("stan_sites", mode="before")
    @classmethod
    def _listed(cls, sites: Any) -> Any:
        return [sites] if isinstance(sites, str) else sites or ()

    @field_validator("closed_weeks", mode="before")
    @classmethod
    def _ranges(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {str(site).strip().lower(): as_setting(weeks) for site, weeks in given.items()}
        return as_setting(given)

    def _closed_at(self, site: str) -> str:
        """A site's `closed_weeks`."""
        return self.closed_weeks if isinstance(self.closed_weeks, str) else self.closed_weeks.get(site, AUTO)

    def under(self, sampler: Sampler | None) -> "AbundanceSettings":
        """These settings with a run's `sampler`: its engine, and any more warm-up or draws than usual."""
        copy = self.model_copy()
        copy._sampler = sampler or self._sampler
        return copy

    def _longer(self, name: Literal["warmup", "draws"]) -> int:
        """How many times the usual the sampler's setting is, rounded up."""
        return int(np.ceil(getattr(self._sampler, name) / getattr(Sampler(), name)))

    def _record(self) -> dict[str, Any]:
        """What a fit of either model keeps of these settings."""
        return self.model_dump(
            exclude={"priors", "curve_length", "stan_sites", "stan_programs", "closed_weeks"}
            | {*GroupSettings.model_fields}
        )


@dataclass(frozen=True)
class SiteRecord:
    """One site's rows of the weekly catch, weekly trials and cap overrides, and its capture probability."""

    site: str
    catch: pd.DataFrame
    trials: pd.DataFrame
    pcap: Fit
    cap_overrides: pd.DataFrame | None = None
    every_trial: pd.DataFrame | None = None
    """The weekly trials of all sites, which show how much there is to borrow from."""

    @cached_property
    def trial_hours(self) -> float:
        """`usual_hours`, which all the site's seasons share."""
        return usual_hours(self.catch, self.trials)

    @cached_property
    def running_hours(self) -> float:
        """Seven times the hours of a day fished in the site's trial weeks, or else in its sampled weeks."""
        rows = self.catch["count"].notna().to_numpy() & (self.catch["week"].to_numpy() != 53)
        tried = rows & np.isin(_week_keys(self.catch), _week_keys(self.trials))
        rows = tried if tried.any() else rows
        hours, days = self.catch["hours_fished"].to_numpy(float), days_fished(self.catch).to_numpy(float)
        return float(7 * np.nansum(hours[rows]) / np.nansum(days[rows])) if rows.any() else 168.0

    @cached_property
    def sampled_flow(self) -> pd.Series:
        """The flows of the weeks that were sampled."""
        return self.catch["flow_cfs"][self.catch["count"].notna()]


@dataclass(frozen=True)
class SeasonCatch:
    """One site-year's `rows` of the weekly catch, and arrays as in `SeasonInputs`."""

    run_year: int
    weeks: list[int]
    rows: pd.DataFrame
    catch: np.ndarray
    exposure: np.ndarray
    length: np.ndarray
    fished: np.ndarray
    """The share of each week's days on which a trap ran."""

    def effort(self) -> Effort:
        """What a fit keeps of this: the share of each week that was `fished`, and whether that is assumed."""
        assumed = self.rows["hours_assumed"].eq(True) & (self.fished > 0)
        return {"fished": self.fished.round(3).tolist(), "hours_assumed": assumed.tolist()}


@dataclass(frozen=True)
class SeasonInputs:
    """Weekly arrays for one site-year, from the start of the season."""

    site: str
    run_year: int
    weeks: list[int]
    catch: np.ndarray
    """As it enters the likelihood; NaN where the week was not sampled."""
    exposure: np.ndarray
    """The share of the week's usual effort that was fished; one if effort scaled the catch."""
    length: np.ndarray
    """Each week's days over seven."""
    cap: np.ndarray
    """The most fish that each week may have."""
    flow: np.ndarray
    """The covariate of weekly abundance; zero if there is none."""
    logit_p: np.ndarray
    """Draws of logit capture probability: `(draws, weeks)`."""
    closed: np.ndarray | None = None
    """Whether each week holds no fish."""


def days_fished(catch: pd.DataFrame) -> pd.Series:
    """The days of each week on which a trap ran. Where they are not recorded, as if there were one trap."""
    days = np.minimum(catch["hours_fished"].to_numpy(float) / 24, 7)
    if "days_fished" in catch:
        recorded = catch["days_fished"].to_numpy(float)
        days = np.where(np.isnan(recorded), days, recorded)
    return pd.Series(days, catch.index)


def _week_keys(table: pd.DataFrame) -> np.ndarray:
    """A number for each row's run year and week. A hindcast matches them thousands of times."""
    return np.asarray(100 * table["run_year"].to_numpy(int) + table["week"].to_numpy(int))


def usual_hours(catch: pd.DataFrame, trials: pd.DataFrame) -> float:
    """A site's mean hours in its trial weeks, the effort that trials measure; else in its sampled weeks."""
    hours = catch.loc[catch["count"].notna(), ["run_year", "week", "hours_fished"]]
    in_trials = hours.merge(trials[["run_year", "week"]])
    return float((in_trials if len(in_trials) else hours)["hours_fished"].mean())


def lowest_efficiency(trials: pd.DataFrame) -> float:
    """The lowest share recaptured in a site's trial weeks that recaptured any."""
    shares = (trials["recaptured"] / trials["released"])[trials["recaptured"] > 0]
    return float(shares.min()) if len(shares) else P_MIN_WITHOUT_TRIALS


def assumed_minimum(record: SiteRecord, method: Method) -> float:
    """The capture probability that sets a site's caps."""
    if isinstance(method.p_min, float):
        return method.p_min
    if method.p_min == "predicted" and len(record.trials) and record.site in record.pcap.labels("site"):
        return trial_quantile(record.pcap, record.site, record.trials, PREDICTED_SHARE)
    return lowest_efficiency(record.trials)


def flow_covariate(catch: pd.DataFrame, settings: AbundanceSettings) -> pd.Series:
    """The covariate for each row of a site's weekly table, which is in order of time."""
    log_flow = np.log(catch["flow_cfs"].where(catch["flow_cfs"] > 0))
    if settings.flow_effect == "threshold":
        return (log_flow.diff() > np.log1p(settings.flow_threshold)).astype(float)
    values = log_flow if settings.flow_effect == "level" else log_flow.diff()
    sampled = values[catch["count"].notna()]
    return ((values - sampled.mean()) / sampled.std()).replace([np.inf, -np.inf], np.nan).fillna(0.0)


def season_catch(
    record: SiteRecord, run_year: int, season: Season, method: Method, weeks_known: int | None = None
) -> SeasonCatch:
    """A site-year's catch and effort, or only its first `weeks_known` weeks."""
    weeks = season.weeks[:weeks_known]
    table = record.catch
    places = pd.Index(_week_keys(table)).get_indexer(100 * run_year + np.array(weeks))
    if (places < 0).any():
        rows = table[table["run_year"] == run_year].set_index("week").reindex(weeks).reset_index()
    else:
        rows = table.take(places).reset_index(drop=True)
    days = season.days(run_year)[: len(weeks)]
    length = days / 7 if method.week_53 == "true_length" else np.ones(len(weeks))
    hours = rows["hours_fished"].to_numpy(float) * np.where(is_full_week(rows), length, 1)
    if method.usual_effort == "trial_days":
        usual = record.running_hours
    elif method.usual_effort == "trial_weeks":
        usual = record.trial_hours
    else:
        usual = table.loc[table["count"].notna() & table["week"].isin(season.weeks), "hours_fished"].mean()
    exposure = hours / (usual * length)
    catch = rows["count"].to_numpy(float)
    if method.effort == "scale_catch":
        catch, exposure = np.round(catch / exposure), np.ones(len(weeks))
    sampled = ~np.isnan(catch)
    if not sampled.any():
        raise SrjpeError(
            f"{record.site} was not sampled in the first {len(weeks)} weeks of run year {run_year}, so there "
            "is no abundance to estimate. Import its catch, or choose another year or a later date."
        )
    exposure = np.where(sampled, exposure, 1.0)
    fished = np.minimum(days_fished(rows).to_numpy(float) / days, 1)
    return SeasonCatch(run_year, weeks, rows, catch, exposure, length, np.where(sampled, fished, 0.0))


def season_inputs(
    record: SiteRecord,
    run_year: int,
    season: Season,
    method: Method,
    settings: AbundanceSettings,
    seed: int,
    *,
    weeks_known: int | None = None,
    draws: int | None = None,
) -> SeasonInputs:
    """Prepares a site-year, or only its first `weeks_known` weeks."""
    part = season_catch(record, run_year, season, method, weeks_known)
    weeks, catch, exposure, length = part.weeks, part.catch, part.exposure, part.length
    sampled = ~np.isnan(catch)
    p_min = assumed_minimum(record, method)
    usual_catch = np.nanmean(catch / (exposure * length)) * length
    cap = (np.where(sampled, catch, usual_catch) + 1) / (p_min * exposure) * settings.cap_multiplier
    if settings.use_cap_overrides and record.cap_overrides is not None:
        given = record.cap_overrides[record.cap_overrides["run_year"] == run_year]
        override = 1000 * np.exp(given.groupby("week")["special_prior"].last().reindex(weeks).to_numpy(float))
        cap = np.where(np.isnan(override), cap, override)
    cap = np.fmax(cap, (catch + 1) / exposure)

    logit_p = weekly_logit(
        record.pcap,
        record.site,
        run_year,
        part.rows,
        record.trials[record.trials["run_year"] == run_year],
        draws=draws or settings.draws,
        seed=seed,
        sampled_flow=record.sampled_flow,
    )
    if method.capture_probability == "independent":
        rng = generator_for(seed, "independent weeks", record.site, run_year)
        logit_p = rng.normal(logit_p.mean(axis=0), logit_p.std(axis=0), logit_p.shape)
    flow = np.zeros(len(weeks))
    if settings.flow_effect != "none":
        table = record.catch.assign(covariate=flow_covariate(record.catch, settings))
        flow = (
            table[table["run_year"] == run_year]
            .set_index("week")["covariate"]
            .reindex(weeks)
            .fillna(0.0)
            .to_numpy()
        )
    return SeasonInputs(record.site, run_year, weeks, catch, exposure, length, cap, flow, logit_p)
