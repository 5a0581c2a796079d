"""Weekly and annual tables from draws of abundance."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.inference.fit import Fit, Fits
from srjpe.models.abundance._facts import abundance_facts
from srjpe.models.abundance._outside import COUNTS
from srjpe.models.abundance._support import ABSURD_LIMIT, absurd_weeks, finding, joined
from srjpe.models.abundance._week_ranges import listed

NEAR_CAP = 0.9
MOSTLY_IMPUTED = 0.5
_QUANTILES = {"median": 0.5, "q025": 0.025, "q975": 0.975}
ANNUAL_COLUMNS = [
    "site",
    "run_year",
    "run",
    *_QUANTILES,
    "cv",
    "share_at_cap",
    "passed",
    "share_imputed",
    "share_hours_assumed",
    "flag",
    *COUNTS,
    "closed_weeks",
]
WEEKLY_COLUMNS = ["site", "run_year", "week", "run", *_QUANTILES]
_ABSURD_WEEK = (
    f"this week's capture probability could be over {ABSURD_LIMIT:.0%}, so its lower limit is too low"
)


def abundance_draws(fit: Fit) -> np.ndarray:
    """Fish passing in each week: `(draws, weeks)`."""
    return np.exp(fit["log_abundance"].astype(float))


def _quantiles(draws: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    values = np.quantile(draws, list(_QUANTILES.values()), axis=0)
    return {prefix + name: value for name, value in zip(_QUANTILES, values, strict=True)}


def _shares(fits: Fits, shares: Sequence[np.ndarray] | None) -> Iterable[tuple[Fit, np.ndarray | float]]:
    return zip(fits.values(), [1.0] * len(fits) if shares is None else shares, strict=True)


def annual_table(fits: Fits, spring_shares: Sequence[np.ndarray] | None = None) -> pd.DataFrame:
    """Season totals of all runs, or of spring-run given each fit's draws of the weekly spring share.

    `passed` is the sampler's verdict on its own draws. `flag` says if the data do not support the estimate.

    Args:
        fits: Abundance, a fit for each site-year.
        spring_shares: For each fit, the share (0 to 1) of its fish that are spring-run: `(draws, weeks)`.
    """
    rows = []
    for fit, share in _shares(fits, spring_shares):
        every_run, facts = abundance_draws(fit), abundance_facts(fit)
        fish = every_run * share
        total = fish.sum(axis=1)
        shares = fish / total[:, None]
        at_cap = (shares * (every_run > NEAR_CAP * np.array(facts.get("cap", np.inf)))).sum(axis=1)
        fished, assumed = np.array(facts.get("fished", np.nan)), np.array(facts.get("hours_assumed", np.nan))
        imputed = (shares * (1 - fished)).sum(axis=1).mean()
        flag = (
            f"mostly imputed: {imputed:.0%} of the estimate lies in unsampled time"
            if imputed > MOSTLY_IMPUTED
            else ""
        )
        rows.append(
            {"site": facts["site"], "run_year": facts["run_year"], **_quantiles(total)}
            | {"run": "all" if spring_shares is None else "spring", "cv": total.std() / total.mean()}
            | {"share_at_cap": at_cap.mean(), "passed": fit.diagnostics.passed}
            | {
                "share_imputed": imputed,
                "share_hours_assumed": (shares * assumed).sum(axis=1).mean(),
                "flag": joined([facts.get("trial_flag", ""), flag, facts.get("weeks_flag", "")]),
                "closed_weeks": listed(facts.get("closed_weeks", [])),
            }
            | {name: facts.get(name, np.nan) for name in COUNTS}
        )
    return pd.DataFrame(rows, columns=ANNUAL_COLUMNS)


def weekly_table(fits: Fits, spring_shares: Sequence[np.ndarray] | None = None) -> pd.DataFrame:
    """Weekly abundance of all runs with capture probability (`p_`) and `cap`, or of spring with `share_`.

    `flag` says if the trials do not support the season, or that week. The arguments are `annual_table`'s.
    """
    tables = []
    for fit, share in _shares(fits, spring_shares):
        facts = abundance_facts(fit)
        columns = {"site": facts["site"], "run_year": facts["run_year"], "week": fit.labels("week")}
        columns |= {"run": "all" if spring_shares is None else "spring"} | _quantiles(
            abundance_draws(fit) * share
        )
        if spring_shares is None:
            columns |= _quantiles(expit(fit["logit_p"].astype(float)), "p_") | {
                "cap": facts.get("cap", np.nan)
            }
        else:
            columns |= _quantiles(np.asarray(share, dtype=float), "share_")
        of_season = finding(facts.get("trial_flag", ""))
        columns["flag"] = [joined([of_season, _ABSURD_WEEK if week else ""]) for week in absurd_weeks(fit)]
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*WEEKLY_COLUMNS, "flag"])
