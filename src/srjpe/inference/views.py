"""A fit as a person reads it: a tidy table, named verdicts, a printed summary, and ArviZ's groups."""

import itertools
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from srjpe.errors import SrjpeError
from srjpe.inference.diagnostics import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, Diagnostics

if TYPE_CHECKING:
    from srjpe.inference.fit import Fit

TIDY_COLUMNS = ["term", "label", "estimate", "std_error", "lower", "upper"]
SANITY_COLUMNS = ["check", "passed", "detail"]
_PRINTED_ROWS = 12


def tidy_draws(term: str, labels: list[Any], draws: np.ndarray, level: float) -> pd.DataFrame:
    """Rows of a tidy table from draws shaped `(draws, labels)`."""
    if not 0 < level < 1:
        raise SrjpeError(f"level is {level}. Give a share between 0 and 1, such as 0.95.")
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    columns = (term, [str(label) for label in labels], median, draws.std(axis=0, ddof=1), lower, upper)
    return pd.DataFrame(dict(zip(TIDY_COLUMNS, columns, strict=True)))


def tidy_posterior(posterior: xr.Dataset, level: float) -> pd.DataFrame:
    """A row for each element of each variable."""
    tables = []
    for name, values in posterior.items():
        along = [values[dimension].values.tolist() for dimension in values.dims[2:]]
        if labels := [", ".join(map(str, cell)) for cell in itertools.product(*along)]:
            tables.append(tidy_draws(str(name), labels, values.values.reshape(-1, len(labels)), level))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=TIDY_COLUMNS)


def verdicts(checks: Diagnostics, observations: pd.DataFrame | None) -> pd.DataFrame:
    """The sampler's three checks, and those of the predictions where the fit has them."""
    rows = [
        ("chains agree", checks.max_rhat <= MAX_RHAT, f"R-hat {checks.max_rhat:.3f}; at most {MAX_RHAT}"),
        ("enough draws", checks.min_ess >= MIN_ESS, f"{checks.min_ess:.0f} effective; at least {MIN_ESS}"),
        (
            "few divergences",
            checks.divergences <= MAX_DIVERGENT_SHARE * checks.draws,
            f"{checks.divergences} of {checks.draws} draws; at most {MAX_DIVERGENT_SHARE:.1%}",
        ),
    ]
    seen = pd.DataFrame() if observations is None else observations
    if len(seen) and {"observed", "lower", "upper"} <= set(seen):
        from scipy.stats import binom

        inside = int(seen["observed"].between(seen["lower"], seen["upper"]).sum())
        detail = f"{inside} of {len(seen)} observations are inside their 80% intervals"
        rows.append(("predictions cover the data", binom.cdf(inside, len(seen), 0.8) > 0.01, detail))
    if len(seen) and {"pareto_k", "refitted"} <= set(seen):
        doubtful = int(((seen["pareto_k"] > 0.7) & ~seen["refitted"].astype(bool)).sum())
        detail = f"{doubtful} of {len(seen)} scores have Pareto k above 0.7 and no refit; at most 2%"
        rows.append(("cross-validation is reliable", doubtful <= 0.02 * len(seen), detail))
    return pd.DataFrame(rows, columns=SANITY_COLUMNS).astype({"passed": bool})


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def printed(title: str, table: pd.DataFrame, sanity: pd.DataFrame, notes: list[str]) -> str:
    """A short summary: the first estimates, any check that failed, and any notes."""
    lines = [title]
    if len(table):
        shown = table.head(_PRINTED_ROWS).drop(columns="std_error")
        shown = shown if shown["label"].any() else shown.drop(columns="label")
        lines += ["Estimates with 95% intervals:", shown.to_string(index=False, float_format=_number)]
        lines += [f"... and {len(table) - len(shown)} more in .tidy()"] * (len(table) > len(shown))
    failed = sanity[~sanity["passed"]]
    lines += [f"FAILED: {row.check} ({row.detail})" for row in failed.itertuples()]
    lines += [f"All {len(sanity)} checks of .sanity() passed."] * failed.empty
    lines += [textwrap.fill(f"Note: {note}", 100, subsequent_indent="  ") for note in notes[:5]]
    lines += [f"... and {len(notes) - 5} more notes"] * (len(notes) > 5)
    return "\n".join(lines)


def arviz_groups(fit: "Fit") -> dict[str, xr.Dataset]:
    """The groups that a fit can fill. The observed variable is `y`, along the dimension `observation`."""
    groups = {"posterior": fit.posterior[[name for name, values in fit.posterior.items() if values.size]]}
    if fit.observations is None or "observed" not in fit.observations:
        return groups
    along = {"observation": fit.observations["label"].to_numpy(dtype=str)}
    observed = fit.observations["observed"].to_numpy(float)
    groups["observed_data"] = xr.Dataset({"y": ("observation", observed)}, along)
    for name, values in fit.pointwise.items():
        coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])} | along
        groups[name] = xr.Dataset({"y": (tuple(coords), values.astype(float))}, coords)
    return groups


def as_arviz(groups: dict[str, xr.Dataset]) -> Any:
    """What the installed ArviZ takes: `InferenceData` before its version 1, and a `DataTree` since."""
    import arviz

    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)  # type: ignore[arg-type,unused-ignore]
    return xr.DataTree.from_dict(dict(groups))
