"""Says in words how one forecast differs from an earlier one."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.models.forecast.settings import TOTAL

_NOTICEABLE = 0.02
INDEPENDENT_DRAWS = 1000
"""About how many of a forecast's draws are independent, which sets the Monte Carlo error of its median."""


def monte_carlo_noise(old: pd.Series, new: pd.Series) -> float:
    """The log ratio of two medians that the random draws alone exceed about one time in twenty.

    The log of each forecast is taken to be normal, with the spread of its `q10` and `q90`. The median of n
    such draws has a standard error of sqrt(pi / 2n) times that spread.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = [np.log(np.divide(row["q90"], row["q10"])) / (2 * ndtri(0.9)) for row in (old, new)]
    return float(ndtri(0.975) * np.sqrt(np.pi / 2 / INDEPENDENT_DRAWS) * np.hypot(*spreads))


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


def _beyond_noise(old: pd.Series, new: pd.Series) -> bool | None:
    noise = monte_carlo_noise(old, new)
    known = old["median"] > 0 and new["median"] > 0 and np.isfinite(noise)
    return bool(abs(np.log(new["median"] / old["median"])) > noise) if known else None


def _change(old: pd.Series, new: pd.Series) -> str:
    text, beyond = f"{rounded(old['median'])} to {rounded(new['median'])}", _beyond_noise(old, new)
    if beyond is None:
        return text
    verdict = "more than noise" if beyond else "within noise"
    return f"{text} ({new['median'] / old['median'] - 1:+.0%}, {verdict})"


def is_more_than_noise(old_jpe: pd.DataFrame, jpe: pd.DataFrame) -> str:
    """One sentence on whether the total at Delta entry has moved, or nothing if it cannot be compared."""
    totals = [
        rows[(rows["tributary"] == TOTAL) & (rows["location"] == "delta")]
        for rows in map(at_last_date, (old_jpe, jpe))
    ]
    if any(total.empty for total in totals):
        return ""
    old, new = (total.iloc[0] for total in totals)
    if old["scenario"] != new["scenario"] or (beyond := _beyond_noise(old, new)) is None:
        return ""
    change = new["median"] / old["median"] - 1
    moved = f"{'rose' if change > 0 else 'fell'} by {abs(change):.1%}, to" if change else "stays at"
    return (
        f"The forecast at Delta entry {moved} {rounded(new['median'])}. That is "
        f"{'more than' if beyond else 'within'} Monte Carlo noise: other random draws alone can move it by "
        f"{np.expm1(monte_carlo_noise(old, new)):.1%}."
    )


def what_moved(
    old_jpe: pd.DataFrame, old_evidence: pd.DataFrame, jpe: pd.DataFrame, evidence: pd.DataFrame
) -> list[str]:
    """Compares two forecasts at their last dates: the totals, and each tributary with what moved it."""
    old, new = at_last_date(old_jpe), at_last_date(jpe)
    if old["scenario"].iloc[0] != new["scenario"].iloc[0]:
        return [
            f"The last forecast was of run year {old['scenario'].iloc[0]}, so there is nothing to compare."
        ]
    sides = old.set_index(["tributary", "location"]), new.set_index(["tributary", "location"])
    absent = pd.Series(np.nan, index=["median", "q10", "q90"])

    def change(*place: object) -> str:
        return _change(*(side.loc[place] if place in side.index else absent for side in sides))

    lines = [f"Since the forecast as of {old['as_of'].iloc[0]}:"]
    lines.append(f"- total at Delta entry: {change(TOTAL, 'delta')}")
    lines.append(f"- total at the traps: {change(TOTAL, 'trap')}")
    same_dates = old_evidence.merge(evidence, on=["scenario", "as_of", "tributary"])
    revised = {
        row.tributary for row in same_dates.itertuples() if _moved(row.observed_mean_x, row.observed_mean_y)
    }
    before = at_last_date(old_evidence).set_index("tributary")
    for name, row in at_last_date(evidence).set_index("tributary").iterrows():
        if name in before.index:
            reasons = "; ".join(_reasons(before.loc[name], row, name in revised))
            lines.append(f"- {name} at the trap: {change(name, 'trap')}: {reasons}")
    return lines
