"""Nodes that turn all-run abundance into each tributary's spring-run history."""

import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_name, only
from srjpe.inference.sampler import Sampler
from srjpe.models import spring_run
from srjpe.models.forecast import ForecastSettings, forecast_year
from srjpe.models.forecast.settings import unfinished_year
from srjpe.models.method import Method
from srjpe.models.pcap import PcapSettings, fit_pcap_group
from srjpe.models.pcap.fitting import TRIBUTARIES, trial_groups
from srjpe.models.plad import PladSettings
from srjpe.models.spring_run import PlausibilitySettings


def apportion_spring_run(
    fits: Fits,
    lengths: pd.DataFrame,
    plad: Fits,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Weekly abundance times the weekly spring share, draw by draw, for every site-year."""
    if not fits:
        raise SrjpeError("No site-year has enough sampled weeks to estimate abundance. Import more catch.")
    weekly, annual, moments, totals = spring_run.spring_tables(
        fits, lengths, only(plad), sites, season, settings, seed
    )
    upstream = all(fit.diagnostics.passed for fit in (*plad.values(), *pcap.values()))
    return weekly, annual.assign(passed=annual["passed"] & upstream), moments, totals


def join_traps_into_series(
    annual: pd.DataFrame,
    moments: pd.DataFrame,
    totals: pd.DataFrame,
    site_years: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One estimate for each tributary and year, and the reason for each that is left out."""
    return spring_run.tributary_series(annual, moments, totals, site_years, excluded, sites)


def choose_forecast_year(
    weekly_catch: pd.DataFrame, sites: pd.DataFrame, season: Season, settings: ForecastSettings
) -> pd.DataFrame:
    """The years that the historical fits must not see: the one to forecast, and any still under way."""
    years = {forecast_year(weekly_catch, sites, season, settings): "the forecast year"}
    if (year := unfinished_year(weekly_catch, season)) is not None:
        years.setdefault(year, "the season has not ended")
    return pd.DataFrame(years.items(), columns=["run_year", "reason"])


def hold_out_forecast_year(
    years: pd.DataFrame, weeks: pd.DataFrame, held_out: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The years and weeks that the stock-recruit and timing models learn from."""
    reason = years["run_year"].map(held_out.set_index("run_year")["reason"]).fillna("")
    past = years.assign(left_out=years["left_out"].mask(years["left_out"] == "", reason))
    return past, weeks[~weeks["run_year"].isin(held_out["run_year"])]


def check_plausibility(
    annual: pd.DataFrame,
    years: pd.DataFrame,
    spawners: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PlausibilitySettings,
) -> pd.DataFrame:
    """Flags more outmigrants than the eggs allow, and a lower trap with many times the upper one's fish."""
    return spring_run.implausible(annual, years, spawners, sites, settings)


def fit_capture_before_season(
    trials: pd.DataFrame,
    held_out: pd.DataFrame,
    sites: pd.DataFrame,
    settings: PcapSettings,
    method: Method,
    sampler: Sampler,
) -> Fits:
    """Capture probability without the forecast year's trials, so that no date sees later ones."""
    run_year = int(held_out["run_year"].iloc[0])
    rows = trial_groups(trials, sites).get(TRIBUTARIES, trials.iloc[:0])
    if (rows["run_year"] == run_year).nunique() < 2:
        return {}
    earlier = rows[rows["run_year"] != run_year]
    fit = fit_pcap_group(earlier, settings, method, sampler, candidate=f"without {run_year}")
    fit.info["held_out"] = run_year
    return by_name([fit])
