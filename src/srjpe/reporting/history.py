"""Figures of abundance over the years, and of how it follows from spawners."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from srjpe.inference._program import ignored_by_prediction
from srjpe.inference.fit import Fit, Fits
from srjpe.models._scope import Scope
from srjpe.models.forecast.cautions import CAP_WARNING
from srjpe.models.own_fits import _forecasts_itself
from srjpe.models.stock_recruit import predict_log_recruits
from srjpe.models.stock_recruit._facts import covariates_of, formula_of, stock_recruit_facts
from srjpe.models.stock_recruit._form import CURVES
from srjpe.models.stock_recruit.fitting import predictive
from srjpe.reporting.labels import _PROGRAMME, sentence, site_name, spawner_name, tributary_name
from srjpe.reporting.parts import band, finish, intervals, linear_ticks, log_scale, titled_panels
from srjpe.reporting.style import BLUE, GREY, ORANGE, PURPLE, VERMILION, literal

_INTERVAL = ["q025", "median", "q975"]
_FLAGGED = "Flagged or excluded"


def _flagged(table: pd.DataFrame, column: str = "flag") -> pd.Series:
    return table.reindex(columns=[column])[column].astype(object).fillna("") != ""


def _series(annual: pd.DataFrame, sites: pd.DataFrame, title: str) -> Figure:
    groups = dict(iter(annual.groupby("site")))
    order = [site for site in dict.fromkeys([*sites["site"], *groups]) if site in groups]
    names = [site_name(sites, site) for site in order]
    figure, axes = titled_panels(names, title, "Run year", "Juveniles passing the trap (log scale)")
    for axis, site in zip(axes, order, strict=True):
        years = groups[site]
        capped = years["share_at_cap"] >= CAP_WARNING
        flagged = _flagged(years)
        kinds = (
            (years["passed"] & flagged, PURPLE, "s", _FLAGGED),
            (years["passed"] & ~capped & ~flagged, BLUE, "o", "Median and 95% interval"),
            (years["passed"] & capped & ~flagged, ORANGE, "^", "Limited by the cap: may be low"),
            (~years["passed"], VERMILION, "X", "Failed its diagnostics"),
        )
        for chosen, colour, marker, label in kinds:
            if len(rows := years[chosen]):
                intervals(axis, rows["run_year"], rows[_INTERVAL].T, colour, label, marker=marker)
        if len(none := years.loc[years["median"] < 1, "run_year"]):
            axis.plot(none, np.ones(len(none)), "v", color=GREY, markersize=5, label="Under one fish")
        if not flagged.all():
            mean = years.loc[~flagged, "median"].mean()
            axis.axhline(mean, color=GREY, linestyle="--", lw=0.8, label="Mean of unflagged years")
        log_scale(axis, "y", years[_INTERVAL])
        axis.set_xlim(annual["run_year"].min() - 1, annual["run_year"].max() + 1)
        axis.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    return finish(figure)


def plot_annual_abundance(
    annual_abundance: pd.DataFrame, sites: pd.DataFrame, scope: Scope = _PROGRAMME
) -> Figure:
    """Each trap's juveniles of all runs, by year (A figure 9)."""
    return _series(
        annual_abundance,
        sites,
        f"{sentence(scope.fish)}, by year" if scope.one_run else "Juvenile Chinook of all runs",
    )


def plot_annual_spring(annual_spring: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """Each trap's spring-run juveniles, by year (A figure 11)."""
    return _series(annual_spring, sites, "Spring-run juveniles")


def _label_years(axis: Axes, x: pd.Series, y: pd.Series, years: pd.Series) -> None:
    for *point, year in zip(x, y, years, strict=True):
        text = f"{year % 100:02d}"
        axis.annotate(text, tuple(point), (3, 2), textcoords="offset points", fontsize=7, in_layout=False)


def plot_upper_against_lower(annual_spring: pd.DataFrame, sites: pd.DataFrame) -> Figure | None:
    """Spring-run fish at two traps on one stream (A figure 12). `None` if no pair fished in the same year."""
    lower = annual_spring.merge(sites[["site", "upper_site"]].dropna())
    upper = annual_spring.rename(columns={"site": "upper_site"})
    both = lower.merge(upper, on=["upper_site", "run_year"], suffixes=("", "_upper"))
    if both.empty:
        return None
    pairs = both.groupby(["site", "upper_site"])
    title = "Spring-run juveniles at a stream's two traps, labelled by run year"
    figure, axes = titled_panels([""] * len(pairs), title, "", "", (3.8, 3.4))
    for axis, ((site, upper_site), years) in zip(axes, pairs, strict=True):
        x, y = years["median_upper"], years["median"]
        axis.hlines(y, years["q025_upper"], years["q975_upper"], color=BLUE, alpha=0.25, linewidth=1)
        axis.vlines(x, years["q025"], years["q975"], color=BLUE, alpha=0.25, linewidth=1)
        sound = ~_flagged(years) & ~_flagged(years, "flag_upper")
        for rows, marker, colour, label in (
            (sound, "o", BLUE, "Median and 95% intervals"),
            (~sound, "s", PURPLE, f"{_FLAGGED} at either"),
        ):
            if rows.any():
                axis.plot(x[rows], y[rows], marker, color=colour, markersize=4, label=label)
        _label_years(axis, x, y, years["run_year"])
        if sound.any():
            axis.axvline(x[sound].mean(), color=GREY, linestyle="--", lw=0.8, label="Mean of unflagged years")
            axis.axhline(y[sound].mean(), color=GREY, linestyle="--", lw=0.8)
        extent = years[["q025", "q975", "q025_upper", "q975_upper"]]
        log_scale(axis, "x", extent)
        log_scale(axis, "y", extent)
        axis.plot(axis.get_xlim(), axis.get_xlim(), color="black", linewidth=0.8, label="Equal at both")
        axis.set_xlabel(literal(f"{site_name(sites, upper_site)} (fish)"), fontsize=9)
        axis.set_ylabel(literal(f"{site_name(sites, site)} (fish)"), fontsize=9)
    return finish(figure, both["passed"] & both["passed_upper"])


def _ricker(axis: Axes, fit: Fit, broods: pd.DataFrame, by_brood: bool) -> None:
    def at_average(spawners: np.ndarray) -> np.ndarray:
        table = pd.DataFrame({"spawners": spawners, "spawner_sd": 0.0, "covariate": None})
        return predictive(fit, table, average_covariate=True)[0]

    spawners = broods["spawners"].max() * np.linspace(0.1, 1.03, 30) ** 2
    spawners[0] = min(spawners[0], broods["spawners"].min())
    centre, sd = np.array([predict_log_recruits(fit, count) for count in spawners]).T
    new_year = np.exp(centre + np.outer(ndtri([0.1, 0.9]), sd))
    axis.fill_between(spawners, *new_year, color=GREY, alpha=0.13, linewidth=0, label="A new year (80%)")
    curve = np.exp(np.quantile(at_average(spawners), [0.1, 0.5, 0.9], axis=0))
    band(axis, spawners, curve, GREY, "Average covariate (80%)")
    x, observed = broods["spawners"].to_numpy(float), np.exp(broods["log_mean"])
    shown = [*observed, *new_year[:, -1], new_year[1].max()]
    if covariates_of(fit) and fit.observations is not None:
        usual = np.exp(np.median(at_average(x), axis=0))
        by_year = fit.observations.set_index("label")["predicted"]
        predicted = np.exp(by_year[broods["run_year"].astype(str)].to_numpy())
        agrees = (predicted > usual) == (observed > usual)
        for rows, colour, dashes, way in ((agrees, BLUE, "-", "right"), (~agrees, VERMILION, ":", "wrong")):
            label = f"Moved the {way} way"
            axis.vlines(x[rows], usual[rows], predicted[rows], color=colour, linestyle=dashes, label=label)
        shown += list(predicted)
    axis.plot(
        x,
        observed,
        "o",
        color="black",
        markersize=3.5,
        label=f"Estimate, by {'brood' if by_brood else 'run'} year",
    )
    if (flagged := _flagged(broods).to_numpy()).any():
        axis.plot(x[flagged], observed[flagged], "s", color=PURPLE, markersize=5, label="Flagged, but used")
    _label_years(axis, broods["spawners"], observed, broods["run_year"] - int(by_brood))
    log_scale(axis, "y", shown)
    linear_ticks(axis.xaxis)
    axis.set_xlim(0, 1.1 * x.max())
    axis.set_xlabel(literal(spawner_name(broods["index"].iloc[0])), fontsize=9)


def plot_stock_recruit(
    stock_recruit_fits: Fits, broods: pd.DataFrame, scope: Scope = _PROGRAMME
) -> Figure | None:
    """Each tributary's curve, its broods, and what the covariate adds (F figure 3)."""
    if not (fits := list(stock_recruit_fits.values())):
        return None
    title, y = f"{sentence(scope.fish)} and their parents", "Juveniles passing the trap (log scale)"
    figure, axes = titled_panels([fit.key for fit in fits], title, "", y, (3.1, 3.0))
    for axis, fit in zip(axes, fits, strict=True):
        if _forecasts_itself(fit):
            axis.set_title(literal(f"{tributary_name(fit.key)}\n{fit.candidate}"), fontsize=9.5, y=1)
            axis.text(0.5, 0.5, "No curve: this model gives\nits own forecast", ha="center")
            axis.set_axis_off()
            continue
        facts = stock_recruit_facts(fit)
        words = [f"covariate: {formula_of(fit)}" if covariates_of(fit) else "no covariate"]
        words += [CURVES[facts["curve"]]] if "curve" in facts else []
        words += ["pooled"] * ("pooled_with" in facts)
        model = textwrap.fill(", ".join(words), 34)
        axis.set_title(literal(f"{tributary_name(fit.key)}\n{model}"), fontsize=9.5, y=1)
        # An approved fit can be older than the table, and have fewer years.
        own = broods[(broods["tributary"] == fit.key) & broods["run_year"].isin(facts["run_years"])]
        if ignored_by_prediction(fit):
            axis.text(0.5, 0.5, "No curve: prediction would\nignore part of its program", ha="center")
        elif len(own := own[own["left_out"] == ""]):
            # Only fish that reach the Delta are sure to be of the year before's brood.
            _ricker(axis, fit, own, by_brood=scope.delta)
    return finish(figure, all(fit.diagnostics.passed for fit in fits))
