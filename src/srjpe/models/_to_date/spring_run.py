"""The spring-run part of the fish that had passed a trap by each date."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.inference.executor import run_tasks
from srjpe.inference.fit import Fit, Fits
from srjpe.models._to_date.abundance import EXPECTED
from srjpe.models.abundance import abundance_draws, annual_table
from srjpe.models.abundance._facts import AbundanceFacts, abundance_facts
from srjpe.models.abundance._support import finding, joined
from srjpe.models.plad import PladSettings
from srjpe.models.spring_run import apportion

_SUMMARY = ["median", "q025", "q975", "share_at_cap", "share_imputed", "share_hours_assumed"]
COLUMNS = [
    *("tributary", "run_year", "as_of", "site", "weeks", "catch", "median", "q025", "q975"),
    *("observed_mean", "observed_sd", "share_at_cap", "passed", "note"),
    *("share_imputed", "share_hours_assumed", "limit_mean", "limit_sd", "flag"),
]
_NUMBERS = ["catch", *_SUMMARY, "observed_mean", "observed_sd", "limit_mean", "limit_sd"]


def _spring_run(
    plad: Fit | None,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
    task: tuple[Fit, pd.DataFrame],
) -> tuple[dict[str, Any], Fit]:
    fit, lengths = task
    spring = apportion(fit, lengths, plad, sites, season, settings, seed)
    log_total = np.log(spring.fish.sum(axis=1))
    row = annual_table({fit.name: fit}, [spring.share]).iloc[0][[*_SUMMARY, "flag"]].to_dict()
    row |= {"observed_mean": log_total.mean(), "observed_sd": log_total.std()}
    if EXPECTED in fit.posterior:
        limit = np.log((abundance_draws(fit) * spring.share).sum(axis=1) / fit[EXPECTED])
        row |= {"limit_mean": limit.mean(), "limit_sd": limit.std()}
    weeks = fit.posterior.variables["log_abundance"]
    posterior = fit.posterior.assign(spring=(weeks.dims, spring.fish.reshape(weeks.shape).astype(np.float32)))
    info: AbundanceFacts = abundance_facts(fit) | {
        "median_length": np.nan_to_num(spring.median_length).tolist(),
        "measured": spring.measured.tolist(),
    }
    return row, replace(fit, posterior=posterior.drop_vars(EXPECTED, errors="ignore"), info={**info})


def apportion_to_date(
    cases: pd.DataFrame,
    fits: Fits,
    catch_to_date: pd.DataFrame,
    lengths: pd.DataFrame,
    plad: Fit | None,
    sites: pd.DataFrame,
    season: Season,
    settings: PladSettings,
    seed: int,
) -> tuple[pd.DataFrame, list[Fit | None]]:
    """For the `cases` and `fits` of `fit_to_date`: the spring-run fish so far, and each row's draws of them.

    `observed_` is the log of those fish. Where the trap has caught nothing, `limit_` is the log of the fish
    so far at which it should have caught one. Without `plad`, all fish are of one run.
    """
    lengths = lengths[lengths["run_year"].isin(cases["run_year"])]
    measured = lengths.groupby(["site", "run_year"]).indices
    sampled = catch_to_date.dropna(subset="count").groupby("case")["week"].agg(list)
    tasks = {}
    for case in cases[cases["fit"] != ""].drop_duplicates("fit").itertuples():
        own = lengths.iloc[measured.get((case.site, case.run_year), [])]
        tasks[case.fit] = fits[case.fit], own[own["week"].isin(sampled[case.case])]
    apportioning = partial(_spring_run, plad, sites, season, settings, seed)
    done = dict(zip(tasks, run_tasks(apportioning, tasks.values(), "Seasons to date"), strict=True))
    rows, draws = [], list[Fit | None]()
    for row in cases.to_dict("records"):
        found, fit = done[row["fit"]] if row["fit"] else ({}, None)
        flag = abundance_facts(fit).get("trial_flag", "") if fit else ""
        if fit:
            found = found | {"passed": row["passed"] and (plad is None or plad.diagnostics.passed)}
            info: AbundanceFacts = abundance_facts(fit) | {
                "tributary": row["tributary"],
                "as_of": row["as_of"],
            }
            fit = replace(fit, key=f"{fit.key} as of {row['as_of']}", info={**info})
        rows.append(row | {"flag": ""} | found | {"note": joined([finding(flag), row["note"]])})
        draws.append(fit)
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(_NUMBERS, float)), draws
