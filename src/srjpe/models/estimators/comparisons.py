"""Pilger and others' (2019) comparisons of methods, over one site's years.

Each takes `estimates`, a table with a row for each run year and a column for each method. Only years that
have every method's estimate are used, so that methods are compared on the same years.
"""

import numpy as np
import pandas as pd

TEST_COLUMNS = ["test", "term", "years", "statistic", "df", "df_residual", "p_value", "reason"]
FEWEST_YEARS = 4


def cv_across_methods(estimates: pd.DataFrame) -> pd.Series:
    """Each year's sample SD over its mean, missing where a method has no estimate."""
    return (estimates.std(axis=1, skipna=False) / estimates.mean(axis=1)).rename("cv")


def trend_counts(estimates: pd.DataFrame) -> pd.DataFrame:
    """How often each method's estimate rose from one compared year to the next, and how often it did not."""
    changes = estimates.dropna().sort_index().diff()
    return pd.DataFrame({"increases": (changes > 0).sum(), "others": (changes <= 0).sum()})


def trend_test(estimates: pd.DataFrame) -> pd.DataFrame:
    """Pearson's chi-square test of whether the share of increases differs among methods."""
    from scipy import stats  # slow to import

    counts, row = trend_counts(estimates), _row("trend", "method", estimates.dropna())
    if not row["reason"] and ((counts.sum() == 0).any() or (counts.sum(axis=1) == 0).any()):
        row["reason"] = "the estimates never rose, or always did"
    if not row["reason"]:
        result = stats.chi2_contingency(counts, correction=False)
        row |= {"statistic": result.statistic, "df": result.dof, "p_value": result.pvalue}
    return pd.DataFrame([row], columns=TEST_COLUMNS)


def escapement_ancova(estimates: pd.DataFrame, escapement: pd.Series) -> pd.DataFrame:
    """F tests of log abundance on escapement (indexed by run year) and method.

    The paper's tests count a year's estimates as independent, though they share one catch. The last row
    tests escapement on the years' mean log estimates, which does not.
    """
    from statsmodels.formula.api import ols  # takes a second to import

    spawners = escapement.reindex(estimates.index).astype(float)
    logs = np.log(estimates[spawners.notna() & (estimates > 0).all(axis=1)]).rename_axis(columns=None)
    row = _row("ancova", "escapement + method", logs)
    if not row["reason"] and spawners[logs.index].nunique() < 2:
        row["reason"] = "escapement does not vary"
    if row["reason"]:
        return pd.DataFrame([row], columns=TEST_COLUMNS)
    long = logs.assign(escapement=spawners).melt("escapement", var_name="method", value_name="y")
    long["method"] = long["method"].astype(object)
    means = pd.DataFrame({"y": logs.mean(axis=1), "escapement": spawners[logs.index]})
    nested = {
        "escapement + method": (long, "escapement + method", "1"),
        "escapement": (long, "escapement + method", "method"),
        "method": (long, "escapement + method", "escapement"),
        "escapement x method": (long, "escapement * method", "escapement + method"),
        "escapement, on year means": (means, "escapement", "1"),
    }
    rows = []
    for term, (table, full, reduced) in nested.items():
        fit = ols(f"y ~ {full}", table).fit()
        statistic, p_value, df = fit.compare_f_test(ols(f"y ~ {reduced}", table).fit())
        found = {"statistic": statistic, "df": df, "df_residual": fit.df_resid, "p_value": p_value}
        rows.append(row | {"term": term} | found)
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def cv_correlations(estimates: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """Pearson's correlation of the CV across methods with each of `factors`, indexed by run year."""
    from scipy import stats  # slow to import

    cv, rows = cv_across_methods(estimates), []
    for name, values in factors.items():
        pairs = pd.DataFrame({"cv": cv, "factor": values.astype(float)}).dropna()
        row = _row("cv_correlation", str(name), estimates.loc[pairs.index])
        if not row["reason"] and (pairs.nunique() < 2).any():
            row["reason"] = "it does not vary"
        if not row["reason"]:
            result = stats.pearsonr(pairs["cv"], pairs["factor"])
            row |= {"statistic": result.statistic, "df": len(pairs) - 2, "p_value": result.pvalue}
        rows.append(row)
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def _row(test: str, term: str, estimates: pd.DataFrame) -> dict[str, object]:
    years, methods = estimates.shape
    reason = ""
    if methods < 2:
        reason = "needs estimates from two methods"
    elif years < FEWEST_YEARS:
        reason = f"needs {FEWEST_YEARS} years with all its values; there are {years}"
    return {"test": test, "term": term, "years": years, "reason": reason}
