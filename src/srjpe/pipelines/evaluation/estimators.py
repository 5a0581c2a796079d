"""Nodes that run the rival estimators and compare them."""

from typing import Any

import pandas as pd
from kedro.pipeline import Node, Pipeline
from matplotlib.figure import Figure

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.fit import Fits, by_name
from srjpe.inference.sampler import Sampler
from srjpe.models import estimators
from srjpe.models.estimators import side_by_side
from srjpe.models.estimators.settings import ComparisonSettings
from srjpe.models.stock_recruit.spawners import spawner_table
from srjpe.models.weekly import WeeklySettings
from srjpe.pipelines.wiring import named
from srjpe.reporting import estimators as figures


def run_rival_methods(
    weekly_catch: pd.DataFrame,
    trials: pd.DataFrame,
    catch: pd.DataFrame,
    yearling_cutoffs: pd.DataFrame,
    weekly: WeeklySettings,
    season: Season,
    settings: ComparisonSettings,
    sampler: Sampler,
) -> tuple[pd.DataFrame, pd.DataFrame, Fits, Fits]:
    """Each method's estimate for every season of the chosen sites, or the reason that it has none."""
    sites = side_by_side.chosen_sites(settings, weekly_catch, trials)
    if unknown := sorted(set(settings.choices) - set(weekly_catch["site"])):
        raise SrjpeError(f"estimators.choices: there is no site {unknown[0]!r}. Correct it or remove it.")
    daily = estimators.daily_catch(catch[catch["site"].isin(sites)], yearling_cutoffs, weekly, season)
    shared: dict[str, Any] = {"season": season, "daily": daily, "settings": settings, "sampler": sampler}
    results = [
        estimators.estimate_site(
            site, weekly_catch, trials, settings.methods, choices=settings.choices.get(site), **shared
        )
        for site in sites
    ]
    fits = [fit for result in results for fit in result.fits]
    return (
        pd.concat([result.table for result in results], ignore_index=True),
        pd.concat([result.weekly for result in results], ignore_index=True),
        by_name(fit for fit in fits if fit.model == "bt_spas"),
        by_name(fit for fit in fits if fit.model == "tspde"),
    )


def model_trap_efficiency(
    weekly_catch: pd.DataFrame, trials: pd.DataFrame, settings: ComparisonSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Mixed models of each site's efficiency trials, ranked by AICc."""
    sites = side_by_side.chosen_sites(settings, weekly_catch, trials)
    return side_by_side.efficiency_tables(trials, sites, settings)


def set_beside_bt_spas_x(
    rivals: pd.DataFrame, annual: pd.DataFrame, site_years: pd.DataFrame, season: Season
) -> pd.DataFrame:
    """One table of every method, the forecast's own included."""
    return side_by_side.with_bt_spas_x(rivals, annual, site_years, season)


def compare_methods(
    estimates: pd.DataFrame,
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    adults: pd.DataFrame,
    excluded: pd.DataFrame,
    sites: pd.DataFrame,
    season: Season,
    settings: ComparisonSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """How far the methods differ each year, and whether that changes the trend or the link to spawners."""
    spawners = spawner_table(adults, excluded, sites)
    spawners = spawners[spawners["unusable"] == ""].merge(sites[["site", "tributary"]])
    return side_by_side.compare_methods(estimates, settings.compared, catch, trials, spawners, season)


def draw_estimators(
    estimates: pd.DataFrame, spread: pd.DataFrame, trials: pd.DataFrame, sites: pd.DataFrame
) -> tuple[Figure | bytes, ...]:
    """The methods by year, against our own and against spawners; and efficiency against flow."""
    names = sites.dropna(subset="name").set_index("site")["name"].to_dict()
    drawn = (
        figures.plot_annual(estimates, names),
        figures.plot_ratios(estimates, names),
        figures.plot_against_spawners(estimates, spread, names),
        figures.plot_efficiency(trials, names),
    )
    return tuple(figure or b"" for figure in drawn)


def create_pipeline() -> Pipeline:
    """Rival estimators of juvenile abundance, side by side with BT-SPAS-X."""
    return Pipeline(
        [
            Node(
                run_rival_methods,
                named(
                    "weekly_catch catch yearling_cutoffs params:weekly params:season params:sampler",
                    trials="weekly_trials",
                    settings="params:estimators",
                ),
                ["rival_estimates", "rival_weekly_abundance", "bt_spas_fits", "tspde_fits"],
                name="run_rival_methods",
            ),
            Node(
                model_trap_efficiency,
                named("weekly_catch", trials="weekly_trials", settings="params:estimators"),
                ["efficiency_models", "efficiency_terms", "efficiency_trials"],
                name="model_trap_efficiency",
            ),
            Node(
                set_beside_bt_spas_x,
                named("site_years params:season", rivals="rival_estimates", annual="annual_abundance"),
                "estimator_table",
                name="set_beside_bt_spas_x",
            ),
            Node(
                compare_methods,
                named(
                    "adults sites params:season",
                    estimates="estimator_table",
                    catch="weekly_catch",
                    trials="weekly_trials",
                    excluded="excluded_adult_years",
                    settings="params:estimators",
                ),
                ["estimator_spread", "estimator_tests"],
                name="compare_methods",
            ),
            Node(
                draw_estimators,
                named(
                    "sites",
                    estimates="estimator_table",
                    spread="estimator_spread",
                    trials="efficiency_trials",
                ),
                [f"estimators_{name}_figure" for name in ("annual", "ratio", "spawner", "efficiency")],
                name="draw_estimators",
            ),
        ]
    )
