"""The estimate of all fish, as the sum of their groups."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit, logsumexp

from srjpe.inference.fit import Fit, Fits
from srjpe.models._groups.labels import SPECIES
from srjpe.models._groups.tables import SEASON
from srjpe.models.abundance import AbundanceSettings
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._support import BORROWED, UNRELIABLE, merged, part_of
from srjpe.models.method import Method


def summed_sites(sites: pd.DataFrame, settings: AbundanceSettings, method: Method) -> set[str]:
    """Where the estimate of all fish, and so the forecast, is the sum of the groups that were asked for.

    A trap whose runs are told apart by genetics stays pooled, as its spring share is that of the whole catch.
    """
    if settings.by in ("auto", "none", SPECIES, "adipose_clipped") or method != Method():
        return set()
    found = set(sites.loc[sites["genetics_location"].isna(), "site"])
    return found & set(settings.group_sites or found)


def _season_of(fit: Fit) -> tuple[str, int]:
    return abundance_facts(fit)["site"], abundance_facts(fit)["run_year"]


def added_up(pooled: Fit, groups: Sequence[Fit], doubts: Iterable[str]) -> Fit:
    """The `pooled` fit, with the fish of its `groups` in place of its own, and flagged with their `doubts`.

    Capture probability is the share of all the groups' fish that the trap catches.
    """
    logs, logits = (
        np.array([fit.posterior[name].to_numpy() for fit in groups], float)
        for name in ("log_abundance", "logit_p")
    )
    total, first = logsumexp(logs, axis=0), groups[0].posterior
    caught = (np.exp(logs - total) * expit(logits)).sum(axis=0)
    dims = first["log_abundance"].dims
    posterior = first[["log_abundance"]].assign(log_abundance=(dims, total), logit_p=(dims, logit(caught)))
    verdict = min((fit.diagnostics for fit in groups), key=lambda one: one.passed)
    flag = merged([abundance_facts(pooled).get("trial_flag", ""), *doubts])
    return replace(pooled, posterior=posterior, diagnostics=verdict, info=pooled.info | {"trial_flag": flag})


def _doubts(flag: str) -> list[str]:
    parts = (part_of(flag, kind) for kind in (UNRELIABLE, BORROWED))
    return [f"{part} in group_abundance.csv" for part in parts if part]


def summed_fits(pooled: Fits, groups: Fits, totals: pd.DataFrame) -> Fits:
    """For each season in `totals`, its `groups` added up within each draw, under its `pooled` fit's name."""
    flags, parts = totals.set_index(SEASON)["flag"], dict[tuple[str, int], list[Fit]]()
    for fit in groups.values():
        parts.setdefault(_season_of(fit), []).append(fit)
    return {
        name: added_up(fit, parts[season], _doubts(flags[season]))
        for name, fit in pooled.items()
        if (season := _season_of(fit)) in flags.index
    }


def in_place_of(table: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """A table with the rows of some seasons replaced by `others`."""
    kept = ~pd.MultiIndex.from_frame(table[SEASON]).isin(pd.MultiIndex.from_frame(others[SEASON]))
    both = pd.concat([table[kept], others]) if kept.any() else others
    return both.sort_values(SEASON, kind="stable", ignore_index=True)
