"""Figures of the efficiency trials and of capture probability. `None` is nothing to draw."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import expit

from srjpe.inference.fit import Fit, Fits
from srjpe.models.pcap._facts import pcap_facts
from srjpe.models.pcap._own_terms import added_logit
from srjpe.models.pcap.fitting import TRIBUTARIES, design, standardise
from srjpe.reporting.labels import site_name
from srjpe.reporting.parts import band, finish, linear_ticks, log_scale, titled_panels
from srjpe.reporting.style import BLUE, GREY, ORANGE, VERMILION, literal, panels

QUANTILES = (0.025, 0.5, 0.975)
_PRECISIONS = {0.1: "-", 0.25: "--", 0.5: ":"}
_MIN_TRIALS = 3


def _by_site(trials: pd.DataFrame, sites: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each site's trial weeks with their `share` recaptured, in the order of the sites table."""
    trials = trials[trials["released"] > 0]
    groups = dict(iter(trials.assign(share=trials["recaptured"] / trials["released"]).groupby("site")))
    return {site: groups[site] for site in dict.fromkeys([*sites["site"], *groups]) if site in groups}


def _fit_of(pcap_fits: Fits) -> dict[str, Fit]:
    return {site: fit for fit in pcap_fits.values() for site in fit.labels("site")}


def _passed(pcap_fits: Fits) -> bool:
    return all(fit.diagnostics.passed for fit in pcap_fits.values())


def _coefficient(fit: Fit, site: str, term: str) -> np.ndarray:
    return fit["coefficient"][:, fit.labels("term").index(term), fit.labels("site").index(site)]


def _scatter(axis: Axes, x: pd.Series, trials: pd.DataFrame, colour: str = GREY, **style: str) -> None:
    options: dict[str, Any] = {"marker": "o", "label": "A week's trials", "clip_on": False} | style
    axis.plot(
        x,
        trials["share"],
        linestyle="",
        markersize=3.5,
        alpha=0.6,
        mew=0,
        in_layout=False,
        color=colour,
        **options,
    )
    linear_ticks(axis.xaxis)
    linear_ticks(axis.yaxis, "share")


def plot_trial_precision(weekly_trials: pd.DataFrame, sites: pd.DataFrame) -> Figure | None:
    """Each week's trials against the contours of their CV, sqrt((1 - p) / (p * released)) (A figure 2)."""
    if not (groups := _by_site(weekly_trials, sites)):
        return None
    figure, axes = titled_panels(
        [site_name(sites, site) for site in groups],
        "Precision of the efficiency trials",
        "Marked fish released (log scale)",
        "Share recaptured",
    )
    for axis, trials in zip(axes, groups.values(), strict=True):
        _scatter(axis, trials["released"], trials, BLUE)
        log_scale(axis, "x", [*trials["released"], 100, 3000])
        released = np.geomspace(*axis.get_xlim(), 60)
        for cv, dashes in _PRECISIONS.items():
            axis.plot(released, 1 / (1 + released * cv**2), dashes, color=VERMILION, lw=1, label=f"CV {cv}")
        axis.axhline(trials["share"].mean(), color="black", linewidth=0.8, label="Mean of the trials")
        axis.set_ylim(0, 1.15 * max(trials["share"].max(), 0.01))
    return finish(figure)


def plot_site_effects(pcap_fits: Fits, weekly_trials: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """Each trap's typical capture probability, and the spread among tributary traps (A figure 4)."""
    fits, trials = _fit_of(pcap_fits), _by_site(weekly_trials, sites)
    logits = {
        site: np.quantile(_coefficient(fit, site, "intercept"), QUANTILES) for site, fit in fits.items()
    }
    order = sorted(logits, key=lambda site: logits[site][1])
    figure, (axis,) = panels(1, 1, (9, 1.6 + 0.28 * len(order)), "Capture probability at each trap")
    lower, median, upper = shown = expit([logits[site] for site in order]).T
    observed = [trials[site]["share"].mean() if site in trials else np.nan for site in order]
    places = np.arange(len(order))
    if (shared := pcap_fits.get(TRIBUTARIES)) is not None:
        centre, spread = (shared[name][:, 0].mean() for name in ("mean_coefficient", "sd_coefficient"))
        ends = expit(centre + 1.96 * spread * np.array([-1, 1]))
        axis.axvspan(*ends, color=GREY, alpha=0.12, linewidth=0, label="95% of tributary traps")
    axis.hlines(places, lower, upper, color=BLUE)
    axis.plot(median, places, "o", color=BLUE, label="Typical week (median, 95%)")
    axis.plot(observed, places, "D", color=ORANGE, fillstyle="none", label="Mean of the trials")
    axis.set_yticks(places, [literal(site_name(sites, site)) for site in order])
    log_scale(axis, "x", [*shown.ravel(), *observed], "share")
    axis.set_xlabel("Share of passing fish caught (log scale)")
    return finish(figure, _passed(pcap_fits))


def _flow_curve(fit: Fit, site: str, flows: np.ndarray, shift: np.ndarray | float = 0.0) -> np.ndarray:
    logit = np.outer(_coefficient(fit, site, "intercept") + shift, np.ones(len(flows)))
    if "flow" in fit.labels("term"):
        scores = standardise(pd.Series(flows), pcap_facts(fit)["scales"][site]["flow"])
        logit += np.outer(_coefficient(fit, site, "flow"), scores)
    if "own_terms" in pcap_facts(fit):
        weeks = pd.DataFrame({"site": site, "flow_cfs": flows})
        x = design(weeks, pcap_facts(fit)["scales"], fit.labels("term")[1:])
        logit += added_logit(fit, site, weeks, x, np.arange(fit.size))
    return np.asarray(expit(np.quantile(logit, QUANTILES, axis=0)))


def _flow_range(trials: pd.DataFrame) -> np.ndarray:
    return np.linspace(trials["flow_cfs"].min(), trials["flow_cfs"].max(), 25)


def plot_capture_by_flow(pcap_fits: Fits, weekly_trials: pd.DataFrame, sites: pd.DataFrame) -> Figure | None:
    """Each trap's capture probability over the flows of its trials (A figure 5)."""
    fits = _fit_of(pcap_fits)
    gauged = weekly_trials[weekly_trials["site"].isin(fits) & weekly_trials["flow_cfs"].notna()]
    if not (groups := _by_site(gauged, sites)):
        return None
    figure, axes = titled_panels(
        [site_name(sites, site) for site in groups],
        "Capture probability and flow",
        "Weekly mean flow (cfs)",
        "Share of passing fish caught",
    )
    for axis, (site, trials) in zip(axes, groups.items(), strict=True):
        _scatter(axis, trials["flow_cfs"], trials)
        flows = _flow_range(trials)
        band(axis, flows, _flow_curve(fits[site], site, flows), BLUE, "Typical week (median, 95%)")
        axis.axvline(
            trials["flow_cfs"].mean(), color="black", lw=0.6, ls=":", label="Mean flow of the trials"
        )
        axis.set_ylim(bottom=0)
    return finish(figure, _passed(pcap_fits))


def plot_capture_by_length(weekly_trials: pd.DataFrame, sites: pd.DataFrame) -> Figure | None:
    """The share recaptured against the size of the marked fish, where it was recorded (A figure 6)."""
    measured = _by_site(weekly_trials.dropna(subset="fork_length"), sites)
    if not (groups := {site: rows for site, rows in measured.items() if len(rows) >= _MIN_TRIALS}):
        return None
    figure, axes = titled_panels(
        [site_name(sites, site) for site in groups],
        "Recaptures and the size of the marked fish",
        "Fork length (mm)",
        "Share recaptured",
    )
    for axis, trials in zip(axes, groups.values(), strict=True):
        _scatter(axis, trials["fork_length"], trials, BLUE)
        axis.set_ylim(bottom=0)
    return finish(figure)


def plot_capture_by_origin(
    pcap_fits: Fits, weekly_trials: pd.DataFrame, sites: pd.DataFrame
) -> Figure | None:
    """Trials of natural and of hatchery fish against flow, at the traps that used both (A figure 7).

    There is a curve for each origin if the fit has that covariate, and else one for both.
    """
    fits = _fit_of(pcap_fits)
    known = weekly_trials[weekly_trials["site"].isin(fits)].dropna(subset=["hatchery", "flow_cfs"])
    groups = {
        site: rows for site, rows in _by_site(known, sites).items() if rows["hatchery"].round().nunique() > 1
    }
    if not groups:
        return None
    figure, axes = titled_panels(
        [site_name(sites, site) for site in groups],
        "Capture probability and the origin of the marked fish",
        "Weekly mean flow (cfs)",
        "Share of passing fish caught",
    )
    for axis, (site, trials) in zip(axes, groups.items(), strict=True):
        fit, flows = fits[site], _flow_range(trials)
        for origin, (name, colour, marker) in enumerate(
            (("Natural", BLUE, "o"), ("Hatchery", VERMILION, "^"))
        ):
            own = trials[trials["hatchery"].round() == origin]
            _scatter(axis, own["flow_cfs"], own, colour, marker=marker, label=f"{name} fish")
            if "origin" in fit.labels("term"):
                score = standardise(pd.Series([origin]), pcap_facts(fit)["scales"][site]["origin"])
                curve = _flow_curve(fit, site, flows, _coefficient(fit, site, "origin") * score)
                band(axis, flows, curve, colour, f"{name} (median, 95%)")
        if "origin" not in fit.labels("term"):
            band(axis, flows, _flow_curve(fit, site, flows), GREY, "Both origins (median, 95%)")
        axis.set_ylim(bottom=0)
    return finish(figure, _passed(pcap_fits))
