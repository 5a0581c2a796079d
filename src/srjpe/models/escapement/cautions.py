"""Reasons to doubt an escapement estimate, in words."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from srjpe.data.carcass.survey import CarcassSurvey
from srjpe.models.escapement.cjs import CjsFit

ESTIMATOR_NAMES = {"jolly_seber": "Jolly-Seber", "cjs": "CJS"}
FEW_RECAPTURES = 10
"""Jolly-Seber estimates for a period are biased unless both m and r reach about this."""
MAX_SPARSE_SHARE = 0.25
MAX_END_SHARE = 0.05
MAX_DISPERSION = 2.5
MAX_DISAGREEMENT = 0.2
CLEARLY_BETTER_AICC = 4.0


def sparse_periods(periods: pd.DataFrame) -> np.ndarray:
    """Marks the periods, other than the first and last, that have too few recaptures for Jolly-Seber."""
    sparse = periods[["recaptured", "seen_again"]].min(axis=1).to_numpy() < FEW_RECAPTURES
    sparse[[0, -1]] = False
    return sparse


def sparse_share(periods: pd.DataFrame) -> float:
    """Of the carcasses handled between the first and last periods, the share in sparse ones."""
    handled = periods["handled"].to_numpy()
    return float(handled[sparse_periods(periods)].sum() / handled[1:-1].sum()) if handled[1:-1].any() else 1.0


def dispersion(periods: pd.DataFrame) -> float:
    """Pearson's statistic per degree of freedom, for recaptures by period. Near 1 if the CJS model holds."""
    usable = periods[periods["cjs_expected_recaptures"] >= 5]
    expected = usable["cjs_expected_recaptures"]
    pearson = (usable["recaptured"] - expected) ** 2 / (expected * (1 - usable["cjs_capture"]))
    return float(pearson.sum() / (len(usable) - 1)) if len(usable) > 3 else np.nan


def about_survey(survey: CarcassSurvey, periods: pd.DataFrame) -> Iterator[str]:
    """What the design of the survey leaves in doubt."""
    if survey.simulated:
        yield f"This survey is simulated, not real. Its true escapement is {survey.true_escapement:,}."
    yield from survey.notes
    if (share := sparse_share(periods)) > MAX_SPARSE_SHARE:
        above_one = periods["jolly_seber_survival"] > 1
        impossible = f" Its survival is above 1 after {_listed(periods['period'][above_one])}."
        yield (
            f"Recaptures are sparse: {survey.recaptures:,} in all, and fewer than {FEW_RECAPTURES} in or "
            f"from {_listed(periods['period'][sparse_periods(periods)])} ({share:.0%} of the mid-survey "
            "carcasses). The Jolly-Seber estimate and its interval are "
            f"unreliable.{impossible if above_one.any() else ''} "
            "Prefer the CJS estimate, which pools the periods."
        )
    new = (periods["handled"] - periods["recaptured"]).to_numpy() / survey.carcasses
    for end, share in (("first", new[0]), ("last", new[-1])):
        if share > MAX_END_SHARE:
            yield (
                f"{share:.0%} of the carcasses were first found in the {end} period, so the survey may not "
                "span the run. Both estimates miss what came and went outside it."
            )
    empty = (periods["handled"] == 0) & (periods["cjs_expected_recaptures"] >= 3)
    if empty.any():
        yield (
            f"Nothing was handled in {_listed(periods['period'][empty])}, though tagged carcasses were in "
            "the river. If no survey was made, remove the column and give the longer interval."
        )


def about_model(fit: CjsFit, best: CjsFit, periods: pd.DataFrame) -> Iterator[str]:
    """What the fit of the CJS model leaves in doubt."""
    if not fit.converged:
        yield "The CJS fit did not converge, so do not use its estimate. Try fewer covariates."
    elif fit.at_edge:
        yield (
            "The CJS model puts survival or capture at 0 or 1 for some carcasses: the recaptures are too "
            "few to estimate it, and its estimate is unreliable. Try fewer covariates, if it has any."
        )
    if fit.aicc - best.aicc > CLEARLY_BETTER_AICC:
        yield (
            f"AICc prefers another CJS model by {fit.aicc - best.aicc:.1f}: {best.name}, which gives "
            f"{best.escapement:,.0f}. To use it, select the model by AICc."
        )
    if (ratio := dispersion(periods)) > MAX_DISPERSION:
        yield (
            f"Recaptures vary between periods {ratio:.1f} times as much as the CJS model expects. It holds "
            "capture and survival constant over the season, so its interval may be too narrow."
        )


def about_estimates(estimates: pd.DataFrame) -> Iterator[str]:
    """What the estimates themselves leave in doubt."""
    for row in estimates.to_dict("records"):
        name = ESTIMATOR_NAMES[row["estimator"]]
        if row["estimate"] < row["carcasses"]:
            yield f"The {name} estimate is too low: {row['carcasses']:,.0f} carcasses were handled."
        elif row["lower"] < row["carcasses"]:
            yield (
                f"The {name} bootstrap's lower limit, {row['lower']:,.0f}, is impossible. It was raised to "
                f"the {row['carcasses']:,.0f} carcasses handled."
            )
        if row["failed_replicates"]:
            yield (
                f"{row['failed_replicates']:,} of {row['replicates']:,} {name} bootstrap replicates had no "
                "recaptures or did not converge. The interval counts them as "
                "unbounded; the CV leaves them out."
            )
    low, high = sorted(estimates["estimate"])
    if high - low > MAX_DISAGREEMENT * high:
        yield f"The two estimates disagree ({low:,.0f} and {high:,.0f}). Look at the periods first."


def _listed(labels: Iterable[str], most: int = 8) -> str:
    names = list(labels)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"period{'s' if len(names) > 1 else ''} {', '.join(names[:most])}{more}"
