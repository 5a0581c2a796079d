"""Checks a stored forecast by computing it again from its imported data, historical fits and settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from srjpe.models.forecast import TOTAL
from srjpe.models.forecast.changes import monte_carlo_noise
from srjpe.models.forecast.production import at_last_date, rounded
from srjpe.project.results import Results
from srjpe.project.run._recomputing import Recomputer, by_this_code

_ROW = ["scenario", "as_of", "tributary", "location", "estimator"]
_ALLOWED = {"median": 1.5, "q10": 2.0, "q90": 2.0}
"""In units of `monte_carlo_noise`, a median's two standard errors: three of each quantile's own."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Reproduction:
    """Whether the figures agree, and lines that say how closely."""

    agrees: bool
    lines: list[str]


def _interval(row: pd.Series) -> str:
    return f"{rounded(row['median'])} ({rounded(row['q10'])} to {rounded(row['q90'])})"


def _gaps(stored: pd.DataFrame, again: pd.DataFrame) -> pd.DataFrame:
    """The log ratio of each figure. It is infinite where only one of the tables has the figure."""
    was, now = stored.set_index(_ROW)[list(_ALLOWED)].align(again.set_index(_ROW)[list(_ALLOWED)])
    gaps = pd.DataFrame(np.log(now / was)).abs().fillna(np.inf)
    return gaps.mask((was == now) | (was.isna() & now.isna()), 0)


def judge(stored: pd.DataFrame, again: pd.DataFrame, differences: list[str]) -> Reproduction:
    """Compares two versions of `jpe`. They must be equal, unless the software has `differences`.

    Other software can lead a sampler down another path. The latest forecast must then agree within noise.
    """
    was, now = (at_last_date(table).set_index(_ROW) for table in (stored, again))
    lines = [
        f"Total at {'the traps' if key[3] == 'trap' else 'Delta entry'}: {_interval(row)} as issued, "
        f"{_interval(now.loc[key]) if key in now.index else 'none'} now."
        for key, row in was[was.index.get_level_values("tributary") == TOTAL].iterrows()
    ]
    if ((gaps := _gaps(stored, again)) <= _ROUNDING).all(axis=None):
        return Reproduction(True, [*lines, f"Reproduced: all {len(gaps)} rows of jpe.csv are the same."])
    gaps = gaps.loc[was.index.union(now.index)] if differences else gaps
    limits = pd.DataFrame(_ROUNDING, gaps.index, gaps.columns)
    if differences:
        lines.append(f"The software is not that which made it: {'; '.join(differences)}.")
        noise = was.apply(lambda row: monte_carlo_noise(row, row), axis=1).reindex(gaps.index)
        limits = pd.DataFrame({name: times * noise for name, times in _ALLOWED.items()}).fillna(_ROUNDING)
    if (beyond := gaps[(gaps > limits).any(axis=1)].max(axis=1)).empty:
        largest = f"{np.expm1(gaps['median'].max()):.1%}"
        return Reproduction(
            True, [*lines, f"Reproduced within Monte Carlo noise. No median differs by more than {largest}."]
        )
    worst = [
        f"- {', '.join(key)}: " + (f"by {np.expm1(gap):.2%}" if np.isfinite(gap) else "only one has a figure")
        for key, gap in beyond.nlargest(5).to_dict().items()
    ]
    return Reproduction(False, [*lines, f"NOT reproduced: {len(beyond)} rows differ. The worst:", *worst])


def reproduce(results: Results, differences: list[str]) -> Reproduction:
    """Runs every step from the imported tables to `jpe`, reusing none. `differences` are as in `judge`."""
    steps = Recomputer()
    with threadpool_limits(1):
        again = steps.value("jpe", steps.inputs_of(results)).get()
    made = steps.steps.all_outputs() & results.run.datasets.keys()
    if not differences and not all(by_this_code(results.run.datasets[name]) for name in made):
        differences = ["srjpe's code has changed"]
    return judge(results.load("jpe"), again, differences)
