"""Runs every estimator on simulated surveys, and scores it against the truth."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit
from srjpe.inference.sampler import Sampler
from srjpe.models import estimators
from srjpe.models.abundance import AbundanceSettings, SiteRecord, annual_table, fit_abundance
from srjpe.models.design.settings import STAN_RIVALS, DesignSettings, Scenario
from srjpe.models.design.surveys import simulate_survey
from srjpe.models.estimators.sites import season_tables
from srjpe.models.method import METHODS, Method, named_method
from srjpe.models.pcap import PcapSettings, fit_pcap_group
from srjpe.models.pcap.fitting import year_label

SEASON_COLUMNS = [
    *("scenario", "estimator", "site", "run_year", "truth"),
    *("estimate", "lower", "upper", "passed", "reason"),
]
_OUTSIDE = 0.05


def _bt_spas_x(
    catch: pd.DataFrame, trials: pd.DataFrame, methods: dict[str, Method], sampler: Sampler
) -> list[pd.DataFrame]:
    site = str(catch["site"].iloc[0])
    fits: dict[tuple[bool, str], Fit] = {}
    tables = []
    for name, method in methods.items():
        kind = method.site_year_effect, method.efficiency  # all that differs at a site fitted alone
        if kind not in fits:
            fits[kind] = fit_pcap_group(trials, PcapSettings(), method, sampler, key=site)
        pcap = fits[kind]
        records = {site: SiteRecord(site, catch, trials, pcap)}
        table = annual_table(fit_abundance(records, Season(), method, AbundanceSettings(), sampler.seed))
        table = table.rename(columns={"median": "estimate", "q025": "lower", "q975": "upper"})
        table = table.set_index("run_year").reindex(catch["run_year"].unique()).reset_index()
        tables.append(
            table.assign(
                estimator=name,
                passed=table["passed"].ne(False) & pcap.diagnostics.passed,
                reason=np.where(table["estimate"].isna(), "too few sampled weeks", ""),
            )
        )
    return tables


def _rivals(
    catch: pd.DataFrame, trials: pd.DataFrame, names: Sequence[str], sampler: Sampler
) -> list[pd.DataFrame]:
    """An estimator that breaks down on a season has no estimate for it, and the study goes on."""
    tables = []
    for year, weeks in season_tables(catch, trials, Season()).items():
        key = year_label(catch["site"].iloc[0], year)
        for name in names:
            try:
                found = estimators.estimate_season(
                    weeks, [name], trials, run_year=year, sampler=sampler, key=key
                )
                table = found.table
            except (ValueError, ArithmeticError) as error:
                table = pd.DataFrame({"passed": [False], "reason": f"it broke down: {error}"})
            tables.append(table.assign(estimator=name, run_year=year).reindex(columns=SEASON_COLUMNS))
    return tables


def _study_site(settings: DesignSettings, sampler: Sampler, task: tuple[str, Scenario, str]) -> pd.DataFrame:
    name, scenario, site = task
    catch, trials = simulate_survey(site, scenario, settings.years, sampler.seed)
    methods = {name: METHODS[name] for name in settings.estimators if name in METHODS}
    for rule in scenario.cap_rules:
        methods[f"default, p_min {rule}"] = named_method("default", {"p_min": rule})
    tables = _bt_spas_x(catch, trials, methods, sampler)
    rivals = [
        name
        for name in settings.estimators
        if name in estimators.METHODS and (scenario.stan_rivals or name not in STAN_RIVALS)
    ]
    if rivals:
        tables += _rivals(catch, trials, rivals, sampler)
    if not tables:
        return pd.DataFrame(columns=SEASON_COLUMNS)
    truth = catch.groupby("run_year")["abundance"].sum()
    table = pd.concat(tables, ignore_index=True)
    return table.assign(scenario=name, site=site, truth=table["run_year"].map(truth))[SEASON_COLUMNS]


def simulate_study(settings: DesignSettings, sampler: Sampler) -> pd.DataFrame:
    """Each estimator's estimate and 95% interval for each simulated season, or the `reason` it has none."""
    tasks = [
        (name, scenario, f"simulated site {number + 1}")
        for name, scenario in settings.scenarios.items()
        if scenario is not None
        for number in range(settings.sites)
    ]
    if not tasks:
        raise SrjpeError("design.scenarios is empty. Name at least one scenario.")
    tables = run_tasks(partial(_study_site, settings, sampler), tasks, "Simulated surveys")
    return pd.concat(tables, ignore_index=True)


def _score(seasons: pd.DataFrame) -> dict[str, float]:
    made = seasons[seasons["estimate"].notna()]
    counts = {
        "seasons": len(seasons),
        "estimated": len(made),
        "failed_fits": int(made["passed"].eq(False).sum()),
    }
    if made.empty:
        return dict(counts)
    ratio, lower, upper = (
        made[name].astype(float) / made["truth"] for name in ("estimate", "lower", "upper")
    )
    scores = counts | {
        "bias": ratio.median() - 1,
        "cv": ratio.std() / ratio.mean(),
        "rmse_log": np.sqrt((np.log(ratio.clip(lower=1e-6)) ** 2).mean()),
    }
    if lower.isna().all():  # the estimator gives no interval
        return scores
    covered = (lower <= 1) & (upper >= 1)
    # A site's seasons share its capture probability fit, so the site is the independent unit.
    by_site = (covered - covered.mean()).groupby(made["site"]).sum()
    sites = len(by_site)
    low, high = (np.log(bound.clip(lower=1e-6)) for bound in (lower, upper))
    return scores | {
        "coverage": covered.mean(),
        "coverage_se": np.sqrt((by_site**2).sum() * sites / (sites - 1)) / len(made) if sites > 1 else np.nan,
        "interval_score": (high - low + 2 / _OUTSIDE * (low.clip(lower=0) - high.clip(upper=0))).mean(),
    }


def score_study(seasons: pd.DataFrame) -> pd.DataFrame:
    """Bias, CV and interval coverage by scenario and estimator, over the seasons that each could estimate."""
    rows = [
        {"scenario": scenario, "estimator": estimator} | _score(group)
        for (scenario, estimator), group in seasons.groupby(["scenario", "estimator"], sort=False)
    ]
    scores = ["bias", "cv", "rmse_log", "coverage", "coverage_se", "interval_score"]
    return pd.DataFrame(
        rows, columns=["scenario", "estimator", "seasons", "estimated", "failed_fits", *scores]
    )
