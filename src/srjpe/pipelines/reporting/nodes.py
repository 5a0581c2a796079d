"""Nodes that draw the figures and write the report."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.inference.fit import Fits, fit_table, only
from srjpe.inference.loo import comparison_table
from srjpe.models._scope import Scope, has_forecast
from srjpe.models.forecast import ForecastSettings
from srjpe.models.spring_run._flags import with_flags
from srjpe.models.survival import SurvivalSettings
from srjpe.models.tributaries import tributary_table
from srjpe.reporting import (
    _by_year,
    _change,
    _tables,
    capture,
    forecast,
    history,
    site_year,
    survival,
    timing,
    updates,
)
from srjpe.reporting.adults import plot_delta_history
from srjpe.reporting.labels import tributary_name
from srjpe.reporting.latest import _tributaries, latest_forecast
from srjpe.reporting.parts import warn_if_failed
from srjpe.reporting.priors import plot_priors
from srjpe.reporting.report import _OF_ABUNDANCE, Contents, render_report

Figures = dict[str, Figure | bytes]
_OF_TAGS = [
    f"{model}_by_{what}" for model in ("survival", "travel_time") for what in ("length", "flow", "week")
]


def _stored(figures: Mapping[str, Figure | None]) -> Figures:
    """Kedro cannot save `None`, so nothing to draw becomes an empty file."""
    return {name: figure or b"" for name, figure in figures.items()}


def _before(year: pd.DataFrame | None, table: pd.DataFrame) -> pd.DataFrame:
    """The seasons before the forecast year, whose own records may run past the forecast's date."""
    return table if year is None else table[table["run_year"] < year["run_year"].iloc[0]]


def _finished(annual: pd.DataFrame, catch: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Without the seasons that are under way, unless there are no others."""
    unfinished = annual.set_index(["site", "run_year"]).index.isin(list(_by_year.under_way(catch, season)))
    return annual if unfinished.all() else annual[~unfinished]


def draw_capture_probability(
    fits: Fits,
    trials: pd.DataFrame,
    sites: pd.DataFrame,
    year: pd.DataFrame | None = None,
    scope: pd.DataFrame | None = None,
) -> Figures:
    """The trials' precision, and capture probability by site, flow, size and origin."""
    trials = _before(year, trials) if Scope.of(scope).delta else trials
    figures = {
        "trial_precision": capture.plot_trial_precision(trials, sites),
        "site_effects": capture.plot_site_effects(fits, trials, sites) if len(sites) > 1 else None,
        "capture_by_flow": capture.plot_capture_by_flow(fits, trials, sites),
        "capture_by_length": capture.plot_capture_by_length(trials, sites),
        "capture_by_origin": capture.plot_capture_by_origin(fits, trials, sites),
    }
    return _stored(figures)


def draw_abundance(
    weekly: pd.DataFrame,
    annual: pd.DataFrame,
    weekly_spring: pd.DataFrame,
    annual_spring: pd.DataFrame,
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    sites: pd.DataFrame,
    year: pd.DataFrame | None = None,
    flags: pd.DataFrame | None = None,
    season: Season | None = None,
    scope: pd.DataFrame | None = None,
) -> Figures:
    """Each trap's earlier years, and week by week the one with the most trials at a headline trap."""
    river = Scope.of(scope)
    shown = (
        partial(_before, year) if river.delta else partial(_finished, catch=catch, season=season or Season())
    )
    annual = with_flags(shown(annual), flags)
    if annual.empty:
        return _stored(dict.fromkeys(_OF_ABUNDANCE))
    keys = ["site", "run_year"]
    seasons = annual.join(weekly.merge(trials, on=[*keys, "week"]).value_counts(keys), on=keys)
    seasons["forecast"] = seasons["site"].isin(sites.loc[sites["headline"].astype(bool), "site"])
    seasons["sound"] = seasons.reindex(columns=["flag"])["flag"].fillna("") == ""
    seasons = seasons.sort_values(["forecast", "sound", "count", "run_year"], na_position="first")
    site, run_year = seasons[keys].iloc[-1]
    figures: dict[str, Figure | None] = {
        "site_year": site_year.plot_site_year(
            weekly, annual, catch, trials, sites, site, run_year, season, river
        ),
        "annual_abundance": history.plot_annual_abundance(annual, sites, river)
        if river.delta or len(annual) > 1
        else None,
    }
    if river.one_run:
        return _stored(dict.fromkeys(_OF_ABUNDANCE) | figures)
    annual_spring = with_flags(shown(annual_spring), flags)
    figures |= {
        "spring_share": site_year.plot_spring_share(
            weekly, annual, weekly_spring, annual_spring, sites, site, run_year, season
        ),
        "annual_spring": history.plot_annual_spring(annual_spring, sites),
        "upper_against_lower": history.plot_upper_against_lower(annual_spring, sites),
    }
    return _stored(figures)


def draw_stock_recruit(
    fits: Fits, broods: pd.DataFrame, year: pd.DataFrame | None = None, scope: pd.DataFrame | None = None
) -> Figures:
    """Each tributary's Ricker curve among its broods."""
    return _stored(
        {"stock_recruit": history.plot_stock_recruit(fits, _before(year, broods), Scope.of(scope))}
    )


def draw_river_models(
    migration: pd.DataFrame,
    survival_fits: Fits,
    travel_time_fits: Fits,
    sites: pd.DataFrame,
    settings: SurvivalSettings,
    season: Season | None = None,
    scope: pd.DataFrame | None = None,
) -> Figures:
    """Survival and travel time by length, flow and week, in an average year. New catch leaves these alone."""
    leaving = {"timing_and_length": timing.plot_timing_and_length(migration, season, Scope.of(scope))}
    if not Scope.of(scope).delta:
        return _stored(dict.fromkeys(_OF_TAGS) | leaving)
    weeks = migration.reindex(columns=["tributary", "week", "fork_length", "mean_passage", "flow_cfs"])
    weeks = weeks.assign(
        site=weeks["tributary"].map(tributary_table(sites)["site"]), share=weeks["mean_passage"]
    )
    fits, river = (only(survival_fits), only(travel_time_fits)), dict[str, Figure | None]()
    for fit in fits:
        river[f"{fit.model}_by_length"] = survival.plot_by_length(fit, sites, settings, weeks)
        river[f"{fit.model}_by_flow"] = survival.plot_by_flow(fit, sites, settings)
        river[f"{fit.model}_by_week"] = (
            survival.plot_by_week(fit, sites, settings, weeks, season=season) if len(weeks) else None
        )
    passed = all(fit.diagnostics.passed for fit in fits)
    figures = {name: figure and warn_if_failed(figure, passed) for name, figure in river.items()}
    return _stored(figures | leaving)


def draw_journeys(
    journeys: Fits, stated: ForecastSettings, season: Season | None = None, scope: pd.DataFrame | None = None
) -> Figures:
    """When each tributary's fish leave, and the share that survives, in an average year."""
    river = Scope.of(scope)
    shares = {tributary_name(name): fit["season_survival"] for name, fit in journeys.items() if river.delta}
    passed = all(journey.diagnostics.passed for journey in journeys.values())
    figures = {
        "survival": warn_if_failed(survival.plot_survival_intervals(shares), passed) if shares else None,
        "run_timing": timing.plot_run_timing(journeys, stated.dates_in(season or Season()), season, river),
    }
    return _stored(figures)


def draw_migration(
    journeys: Fits,
    migration: pd.DataFrame,
    survival_fits: Fits,
    travel_time_fits: Fits,
    sites: pd.DataFrame,
    settings: SurvivalSettings,
    stated: ForecastSettings,
) -> Figures:
    """The figures of `draw_river_models` and of `draw_journeys`."""
    river = draw_river_models(migration, survival_fits, travel_time_fits, sites, settings)
    return river | draw_journeys(journeys, stated)


def draw_forecast(jpe: pd.DataFrame, evidence: pd.DataFrame, fits: Fits, arrival: pd.DataFrame) -> Figures:
    """The answer, the total and each tributary by date, arrival, and how the evidence is weighed."""
    return _draw_answer(jpe, evidence, arrival) | _draw_evidence(jpe, evidence, fits)


def _draw_answer(
    jpe: pd.DataFrame,
    evidence: pd.DataFrame,
    arrival: pd.DataFrame,
    so_far: pd.DataFrame | None = None,
    scope: pd.DataFrame | None = None,
) -> Figures:
    """The answer, the total by date, and arrival."""
    if not ((river := Scope.of(scope)).delta or has_forecast(jpe)):
        return _stored(dict.fromkeys(["forecast", "totals", "arrival"]))
    several = river.delta or _tributaries(jpe) > 1  # for one, other figures show the same
    figures = {
        "forecast": forecast.plot_forecast(jpe, arrival, flags=_tables.flags_so_far(so_far), scope=river),
        "totals": forecast.plot_totals(jpe, evidence) if several else None,
        "arrival": timing.plot_arrival(arrival) if several else None,
    }
    return _stored(figures)


def _draw_evidence(
    jpe: pd.DataFrame,
    evidence: pd.DataFrame,
    fits: Fits,
    so_far: pd.DataFrame | None = None,
    scope: pd.DataFrame | None = None,
) -> Figures:
    """Each tributary by date, and how the evidence is weighed."""
    if not ((river := Scope.of(scope)).delta or has_forecast(jpe)):
        return _stored(dict.fromkeys(["estimators", "evidence"]))
    latest = latest_forecast(jpe).merge(
        evidence.dropna(subset="share_mean"), on=["scenario", "as_of", "tributary"]
    )
    figures = {
        "estimators": forecast.plot_estimators(
            jpe, evidence, flags=_tables.flags_so_far(so_far), scope=river
        ),
        "evidence": forecast.plot_evidence(evidence, fits, latest["tributary"][0])
        if len(latest) and river.delta
        else None,
    }
    return _stored(figures)


def _draw_delta_history(past: pd.DataFrame, jpe: pd.DataFrame) -> Figures:
    """Past years at Delta entry, beside the forecast."""
    return _stored({"delta_history": plot_delta_history(past, jpe)})


def _draw_priors(fits: Fits) -> Figure | bytes:
    """Each of a model's priors beside its posterior."""
    return plot_priors(fits) or b""


def draw_updates(jpe: pd.DataFrame, provenance: dict[str, Any]) -> Figures:
    """The total through the season, beside what earlier runs gave."""
    earlier = provenance.get("earlier_forecasts", {}).get("totals", [])
    return _stored({"updates": updates.plot_updates(jpe, earlier)})


def _tabulate_change(provenance: dict[str, Any]) -> pd.DataFrame:
    """What each cause did to the total, since the last forecast."""
    return _change.table(provenance["change"])


def _tabulate_report(
    jpe: pd.DataFrame,
    evidence: pd.DataFrame,
    season_to_date: pd.DataFrame,
    timing: pd.DataFrame,
    past_years: pd.DataFrame,
    broods: pd.DataFrame,
    delta_history: pd.DataFrame,
    season: Season,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The report's figures that no other table holds."""
    return (
        _tables.creek_dates(jpe, evidence, season_to_date, season),
        _tables.entered_delta(jpe, timing),
        _tables.ranks(jpe, past_years, broods, delta_history),
    )


def tabulate_fits(used: dict[str, Fits], scored: dict[str, Fits]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The diagnostics of the forecast's fits; and their scores, or the wide search's where it was run."""
    searched = [fit for name, fits in scored.items() if name.endswith("_candidates") for fit in fits.values()]
    covered = {(fit.model, fit.key) for fit in searched}
    usual = [fit for fits in scored.values() for fit in fits.values() if (fit.model, fit.key) not in covered]
    diagnostics = fit_table(fit for fits in used.values() for fit in fits.values())
    return diagnostics, comparison_table([*searched, *usual])


def write_report(
    settings: ForecastSettings,
    optional: dict[str, Any],
    season: Season | None = None,
    **results: Any,
) -> str:
    """One page that opens offline: the answer and its cautions, each tributary, each submodel, the checks."""
    results |= optional
    figures = {name: results.pop(name) for name in list(results) if name.endswith("_figure")}
    results["dated"] = settings.as_of is not None
    return render_report(
        Contents(conditions=settings.conditions, figures=figures, season=season or Season(), **results)
    )
