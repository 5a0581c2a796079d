"""Says in words how one forecast differs from an earlier one."""

import numpy as np
import pandas as pd
from scipy.special import expit

from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.models.forecast.settings import TOTAL

_NOTICEABLE = 0.02


def _moved(old: float, new: float) -> bool:
    return bool(np.isnan(old) != np.isnan(new) or abs(new - old) > _NOTICEABLE)


def _reasons(old: pd.Series, new: pd.Series, revised: bool) -> list[str]:
    reasons = []
    if _moved(old["observed_mean"], new["observed_mean"]):
        fish = [rounded(np.exp(row["observed_mean"])) for row in (old, new)]
        reasons.append(f"fish so far {fish[0]} to {fish[1]}")
    if revised:
        reasons.append("earlier weeks were revised by new catch or trials")
    if _moved(old["share_mean"], new["share_mean"]):
        shares = [
            "none" if np.isnan(row["share_mean"]) else f"{expit(row['share_mean']):.1%}" for row in (old, new)
        ]
        reasons.append(f"share of the run expected so far {shares[0]} to {shares[1]}")
    if _moved(old["prior_mean"], new["prior_mean"]):
        fish = [rounded(np.exp(row["prior_mean"])) for row in (old, new)]
        reasons.append(f"stock-recruit forecast {fish[0]} to {fish[1]}")
    if old["note"] != new["note"]:
        reasons.append(f"now: {new['note']}" if new["note"] else f"no longer: {old['note']}")
    return reasons or ["no input moved by 2% or more"]


def _change(old: float, new: float) -> str:
    return f"{rounded(old)} to {rounded(new)}" + (f" ({new / old - 1:+.0%})" if old > 0 and new > 0 else "")


def what_moved(
    old_jpe: pd.DataFrame, old_evidence: pd.DataFrame, jpe: pd.DataFrame, evidence: pd.DataFrame
) -> list[str]:
    """Compares two forecasts at their last dates: the totals, and each tributary with what moved it."""
    old, new = at_last_date(old_jpe), at_last_date(jpe)
    if old["scenario"].iloc[0] != new["scenario"].iloc[0]:
        return [
            f"The last forecast was of run year {old['scenario'].iloc[0]}, so there is nothing to compare."
        ]
    medians = old.merge(new, on=["tributary", "location"]).set_index(["tributary", "location"])[
        ["median_x", "median_y"]
    ]
    lines = [f"Since the forecast as of {old['as_of'].iloc[0]}:"]
    lines.append(f"- total at Delta entry: {_change(*medians.loc[TOTAL, 'delta'])}")
    lines.append(f"- total at the traps: {_change(*medians.loc[TOTAL, 'trap'])}")
    same_dates = old_evidence.merge(evidence, on=["scenario", "as_of", "tributary"])
    revised = {
        row.tributary for row in same_dates.itertuples() if _moved(row.observed_mean_x, row.observed_mean_y)
    }
    before = at_last_date(old_evidence).set_index("tributary")
    for name, row in at_last_date(evidence).set_index("tributary").iterrows():
        if name in before.index:
            reasons = "; ".join(_reasons(before.loc[name], row, name in revised))
            lines.append(f"- {name} at the trap: {_change(*medians.loc[name, 'trap'])}: {reasons}")
    return lines
