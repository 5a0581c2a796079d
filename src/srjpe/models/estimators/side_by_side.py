"""Tables that set the methods beside BT-SPAS-X and beside each other, for several sites."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from srjpe.data.calendar import Season
from srjpe.errors import SrjpeError
from srjpe.models.estimators import comparisons
from srjpe.models.estimators.efficiency import RANKING_COLUMNS, fit_efficiency_model
from srjpe.models.estimators.inputs import UnsupportedError
from srjpe.models.estimators.settings import BT_SPAS_X, METHOD_NAMES, ComparisonSettings, EstimatorSettings

_SITE_YEAR = ["site", "run_year"]
_SHARE_AT_CAP = 0.1
_TRIAL_COLUMNS = ["site", "run_year", "week", "released", "recaptured", "flow_cfs", "fork_length", "fitted"]


def chosen_sites(settings: ComparisonSettings, catch: pd.DataFrame, trials: pd.DataFrame) -> list[str]:
    """The sites to compare at, checked against the weekly tables."""
    known = catch.dropna(subset="count")["site"].unique().tolist()
    present = [site for site in settings.sites if site in known]
    if settings.sites == ComparisonSettings().sites:
        trial_weeks = trials["site"].value_counts().reindex(known, fill_value=0)
        return present or trial_weeks.nlargest(2).index.tolist()
    if unknown := [site for site in settings.sites if site not in known]:
        raise SrjpeError(
            f"estimators.sites: there is no catch at {unknown[0]!r}. Choose from {', '.join(known)}."
        )
    return present


def with_bt_spas_x(
    rivals: pd.DataFrame, annual: pd.DataFrame, site_years: pd.DataFrame, season: Season
) -> pd.DataFrame:
    """Adds the abundance model's row to each of the rivals' seasons, and every estimate's `ratio` to it."""
    ours = (
        rivals[_SITE_YEAR].drop_duplicates().merge(annual[annual["run"] == "all"], on=_SITE_YEAR, how="left")
    )
    ours = ours.merge(site_years[[*_SITE_YEAR, "reason"]], on=_SITE_YEAR, how="left")
    ours = ours.rename(columns={"median": "estimate", "q025": "lower", "q975": "upper"})
    fitted, passed = ours["estimate"].notna(), ours["passed"].eq(True)
    notes = [
        ["FAILED its diagnostics"] * failed + [f"{share:.0%} of it lies at its cap"] * (share > _SHARE_AT_CAP)
        for failed, share in zip(fitted & ~passed, ours["share_at_cap"], strict=True)
    ]
    ours = ours.assign(
        method=BT_SPAS_X,
        weeks_covered=fitted * len(season.weeks),
        passed=passed,
        note=list(map("; ".join, notes)),
    )
    table = pd.concat([ours[rivals.columns], rivals], ignore_index=True)
    reference = table.join(ours.set_index(_SITE_YEAR)["estimate"].rename("reference"), on=_SITE_YEAR)
    table.insert(6, "ratio", table["estimate"] / reference["reference"])
    order = {"site": list(rivals["site"].unique()).index, "method": list(METHOD_NAMES).index}
    return table.sort_values(
        [*_SITE_YEAR, "method"], key=lambda values: values.map(order.get(values.name, int)), ignore_index=True
    )


def efficiency_tables(
    trials: pd.DataFrame, sites: Sequence[str], settings: EstimatorSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Each site's ranking of GLMMs, their averaged terms, and its trials with their `fitted` values.

    The ranking's `note` says which trials were left out, or why a site has no model.
    """
    rankings, terms, points = [], [], []
    for site in sites:
        own = trials[(trials["site"] == site) & (trials["released"] > 0)].assign(fitted=np.nan)
        try:
            model = fit_efficiency_model(own, settings)
        except UnsupportedError as reason:
            rankings += [{"site": site, "note": str(reason)}]
        else:
            rankings += model.ranking.assign(site=site, note="; ".join(model.notes)).to_dict("records")
            terms += model.terms.assign(site=site).to_dict("records")
            for year, rows in model.trials.groupby("run_year"):
                values = {name: rows[name].to_numpy(float) for name in model.scales}
                used = (own["run_year"] == year) & own["week"].isin(rows["week"])
                own.loc[used, "fitted"] = model.predict(values, year)
        points.append(own[_TRIAL_COLUMNS])
    return (
        pd.DataFrame(rankings, columns=["site", *RANKING_COLUMNS, "note"]),
        pd.DataFrame(terms, columns=["site", "term", "estimate", "lower", "upper", "variance_inflation"]),
        pd.concat(points, ignore_index=True),
    )


def compare_methods(
    estimates: pd.DataFrame,
    methods: Sequence[str],
    catch: pd.DataFrame,
    trials: pd.DataFrame,
    spawners: pd.DataFrame,
    season: Season,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each season's CV across `methods` beside its `spawners`, and the tests of trend, escapement and CV.

    `spawners` has `site, run_year, spawners`. Estimates that failed their diagnostics are not compared, nor
    is a method that has too few at a site; the column `methods` names those that are.
    """
    years, tests = [], []
    for site, rows in estimates.groupby("site", sort=False):
        usable = rows.assign(estimate=rows["estimate"].where(rows["passed"]))
        wide = usable.pivot(index="run_year", columns="method", values="estimate").reindex(columns=methods)
        wide = wide.loc[:, wide.count() >= min(comparisons.FEWEST_YEARS, len(wide))]
        adults = spawners[spawners["site"] == site].set_index("run_year")["spawners"].reindex(wide.index)
        own = (table[(table["site"] == site) & table["week"].isin(season.weeks)] for table in (catch, trials))
        factors = _factors(*own).reindex(wide.index).assign(run_year=wide.index)
        found = [
            comparisons.trend_test(wide),
            comparisons.escapement_ancova(wide, adults),
            comparisons.cv_correlations(wide, factors),
        ]
        labels = {"site": site, "methods": " ".join(wide.columns)}
        tests += [row | labels for table in found for row in table.to_dict("records")]
        years.append(pd.DataFrame({"cv": comparisons.cv_across_methods(wide), "spawners": adults} | labels))
    return (
        pd.concat(years).reset_index()[[*_SITE_YEAR, "cv", "spawners", "methods"]],
        pd.DataFrame(tests, columns=["site", *comparisons.TEST_COLUMNS, "methods"]),
    )


def _factors(catch: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """What might make the methods disagree in a year."""
    factors = trials.groupby("run_year").agg(
        trial_weeks=("week", "size"),
        released=("released", "sum"),
        least_recaptured=("recaptured", "min"),
        mean_recaptured=("recaptured", "mean"),
        fork_length=("fork_length", "mean"),
        hatchery_share=("hatchery", "mean"),
    )
    return factors.join(catch.dropna(subset="count").groupby("run_year")["flow_cfs"].mean(), how="outer")
