"""Nodes that turn all-run abundance into each tributary's spring-run history."""

import pandas as pd
from kedro.pipeline import Node, Pipeline

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, only
from srjpe.models import spring_run
from srjpe.models._groups.sums import summed_fits
from srjpe.models._groups.tables import SEASON
from srjpe.models.plad import PladSettings
from srjpe.models.spring_run import PlausibilitySettings
from srjpe.models.spring_run._flags import of_any_run
from srjpe.pipelines.wiring import named


def apportion_spring_run(
    fits: Fits,
    lengths: pd.DataFrame,
    plad: Fits,
    pcap: Fits,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
    plausibility: PlausibilitySettings | None = None,
    groups: Fits | None = None,
    totals: pd.DataFrame | None = None,
    replaced: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Weekly abundance times the weekly spring share, draw by draw, for every site-year.

    In the seasons whose pooled estimate is `replaced`, abundance is the sum of the `groups`.
    """
    if not fits:
        raise SrjpeError("No site-year has enough sampled weeks to estimate abundance. Import more catch.")
    if groups and totals is not None and replaced is not None:
        fits = fits | summed_fits(fits, groups, totals.merge(replaced[SEASON]))
    weekly, annual, moments, logs = spring_run.spring_tables(
        fits, lengths, only(plad) if plad else None, sites, season, settings, seed
    )
    if plad:
        annual = spring_run.flag_absurd(annual, plausibility or PlausibilitySettings())
    upstream = all(fit.diagnostics.passed for fit in (*plad.values(), *pcap.values()))
    return weekly, annual.assign(passed=annual["passed"] & upstream), moments, logs


def _of_the_run(
    spring: pd.DataFrame, every_run: pd.DataFrame | None, settings: PlausibilitySettings | None
) -> pd.DataFrame:
    """The annual estimates of the run that is forecast. With one run they are those of all fish."""
    if len(spring) or every_run is None:
        return spring
    return spring_run.flag_absurd(every_run, settings or PlausibilitySettings())


def join_traps_into_series(
    annual: pd.DataFrame,
    moments: pd.DataFrame,
    totals: pd.DataFrame,
    site_years: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    every_run: pd.DataFrame | None = None,
    plausibility: PlausibilitySettings | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One estimate for each tributary and year, and the reason for each that is left out."""
    excluded = excluded if len(annual) else of_any_run(excluded)
    annual = _of_the_run(annual, every_run, plausibility)
    return spring_run.tributary_series(annual, moments, totals, site_years, excluded, sites)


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
    excluded: pd.DataFrame | None = None,
    every_run: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Flags more outmigrants than the eggs allow, and a lower trap with many times the upper one's fish."""
    excluded = excluded if len(annual) or excluded is None else of_any_run(excluded)
    annual = _of_the_run(annual, every_run, settings)
    return spring_run.implausible(annual, years, spawners, sites, settings, excluded)


def create_pipeline() -> Pipeline:
    """Spring-run abundance, and the past years that a forecast learns from."""
    return Pipeline(
        [
            Node(
                apportion_spring_run,
                named(
                    "sites params:season params:seed params:plausibility",
                    fits="abundance_fits",
                    groups="group_draws",
                    totals="group_totals",
                    replaced="pooled_abundance",
                    lengths="measured_lengths",
                    plad="plad_fits",
                    pcap="pcap_fits",
                    settings="params:plad",
                ),
                ["weekly_spring", "annual_spring", "spring_moments", "spring_totals"],
                name="apportion_spring_run",
            ),
            Node(
                join_traps_into_series,
                named(
                    "site_years sites params:plausibility",
                    every_run="annual_abundance",
                    annual="annual_spring",
                    moments="spring_moments",
                    totals="spring_totals",
                    excluded="excluded_trap_years",
                ),
                ["tributary_years", "tributary_weeks"],
                name="join_traps_into_series",
            ),
            Node(
                hold_out_forecast_year,
                named(years="tributary_years", weeks="tributary_weeks", held_out="forecast_year"),
                ["past_years", "past_weeks"],
                name="hold_out_forecast_year",
            ),
            Node(
                check_plausibility,
                named(
                    "spawners sites",
                    every_run="annual_abundance",
                    annual="annual_spring",
                    years="tributary_years",
                    settings="params:plausibility",
                    excluded="excluded_trap_years",
                ),
                "plausibility",
                name="check_plausibility",
            ),
        ]
    )
