"""Terms that a user has added to `expected` in pcap.stan. Stan computes them for any week."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from srjpe.errors import SrjpeError
from srjpe.inference._evaluating import evaluate
from srjpe.inference._program import Program
from srjpe.inference._stan_text import behind, statements
from srjpe.inference.fit import Fit
from srjpe.models.pcap._facts import OwnTerms, pcap_facts
from srjpe.models.pcap.covariates import FLOW, site_scales, standardise, values_of, weeks_into_year
from srjpe.models.weekly._first_week import first_week_of

_EXPECTED = "expected"


def _flow_scale(flows: pd.Series) -> list[float]:
    return site_scales(flows.to_frame("flow_cfs"), [FLOW], drifting=True)[FLOW]


def _flow_scales(trials: pd.DataFrame) -> dict[str, list[float]]:
    return {str(site): _flow_scale(flows) for site, flows in values_of(trials, FLOW).groupby(trials["site"])}


def conditions(trials: pd.DataFrame) -> dict[str, np.ndarray]:
    """What pcap.stan offers for a user's terms, for each trial week."""
    flows, sites, log_flow = values_of(trials, FLOW), trials["site"].to_numpy(object), np.zeros(len(trials))
    for site, scale in _flow_scales(trials).items():
        log_flow[sites == site] = standardise(flows, scale)[sites == site]
    return {
        "log_flow": log_flow,
        "season_week": weeks_into_year(trials["week"], first_week_of(trials)),
        "run_year": trials["run_year"].to_numpy(float),
    }


def _expected(fit: Fit, weeks: Mapping[str, Any], rows: np.ndarray) -> np.ndarray:
    """The program's `expected`, `(rows, weeks)`. A season's year effect is drawn later, so is not offered."""
    draws = {str(name): fit[str(name)][rows] for name in fit.posterior if name != "year_effect"}
    sizes = {"N": len(weeks["site"]), "S": len(fit.labels("site")), "P": len(fit.labels("term"))}
    return evaluate(pcap_facts(fit)["program"]["source"], _EXPECTED, sizes["N"], sizes | dict(weeks), draws)


def note_own_terms(fit: Fit, program: Program, trials: pd.DataFrame, data: Mapping[str, Any]) -> None:
    """Readies a fit of an edited program for `added_logit`, or notes why its terms cannot be predicted."""
    ours, theirs = (
        behind(statements(text), [_EXPECTED], list(map(str, fit.posterior)))
        for text in (Program(program.path).source, program.source)
    )
    usual = [one.tokens for one in ours]
    if program.own is not None and [one.tokens for one in theirs] == usual:
        return
    facts, rows = pcap_facts(fit), np.arange(0, fit.size, fit.size // 4)
    weeks = {name: data[name] for name in ("site", "x", *conditions(trials))}
    try:
        together = _expected(fit, weeks, rows)
        for at in np.unique(np.linspace(0, data["N"] - 1, 12).astype(int)):
            alone = _expected(fit, {name: values[..., [at]] for name, values in weeks.items()}, rows)
            if not np.allclose(alone[:, 0], together[:, at], atol=1e-8):
                lines = ", ".join(str(one.line) for one in theirs if one.tokens not in usual)
                raise SrjpeError(
                    f"line {lines}: a week's `{_EXPECTED}` depends on which other weeks are in the data. "
                    "In place of a mean or the like, write the number"
                )
    except SrjpeError as error:
        facts["program"]["ignored"].append(f"{program.label}, {error}")
        return
    middle = trials.iloc[np.argsort(data["season_week"])[len(trials) // 2]]
    facts["own_terms"] = OwnTerms(
        flow_scales=_flow_scales(trials), week=int(middle["week"]), run_year=int(trials["run_year"].median())
    )


def added_logit(
    fit: Fit,
    site: str,
    weeks: pd.DataFrame,
    x: np.ndarray,
    rows: np.ndarray,
    sampled_flow: pd.Series | None = None,
) -> np.ndarray | float:
    """What the user's terms add to the logit: `(rows, weeks)`, or 0 if there are none.

    Args:
        fit: A fit of capture probability.
        site: A site without trials takes its terms from each of the fit's sites in turn.
        weeks: `flow_cfs`, `week` and `run_year`. Without the last two, those of a middling trial.
        x: The weeks' covariates, `(terms, weeks)`.
        rows: Which of the fit's draws to use.
        sampled_flow: The flows, in cfs, on which a site without trials is centred.
    """
    if (own := pcap_facts(fit).get("own_terms")) is None:
        return 0.0
    sites, flows = fit.labels("site"), values_of(weeks, FLOW)
    scale = own["flow_scales"].get(site) or _flow_scale(flows if sampled_flow is None else sampled_flow)
    ones = np.ones(len(weeks), dtype=int)
    data = {
        "x": x,
        "log_flow": standardise(flows, scale),
        "season_week": weeks_into_year(weeks.get("week", own["week"] * ones), first_week_of(fit.settings)),
        "run_year": np.asarray(weeks.get("run_year", own["run_year"] * ones), dtype=float),
    }
    lender = np.full(len(rows), sites.index(site)) if site in sites else np.arange(len(rows)) % len(sites)
    added = np.empty((len(rows), len(weeks)))
    for column in np.unique(lender):
        some = rows[lender == column]
        linear = fit["coefficient"][some, :, column] @ x
        added[lender == column] = _expected(fit, data | {"site": (column + 1) * ones}, some) - linear
    if not np.isfinite(added).all():
        raise SrjpeError(
            f"In {pcap_facts(fit)['program']['file']}, `{_EXPECTED}` is not a number in a week at {site}. "
            "Your terms must hold in weeks without trials too: look for a log or root of a negative number."
        )
    return added
