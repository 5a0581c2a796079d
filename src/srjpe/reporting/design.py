"""Figures of survey design, the cap's influence and the flow effect, drawn from their tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from srjpe.models.design.caps import AS_RUN
from srjpe.reporting.style import BLUE, GREY, ORANGE, SKY, VERMILION, fish_ticks, literal, panels

_FORMS = {
    "level": "Flow one SD higher (log scale)",
    "change": "Weekly change in flow one SD higher",
    "threshold": "A pulse of flow",
}


def _site_panels(
    count: int, shown: Sequence[str], sites: pd.DataFrame, title: str
) -> tuple[Figure, list[Axes], dict[str, int]]:
    """Panels side by side with one row for each site, and the row of each."""
    names = sites.set_index("site")["name"].dropna()
    labels = {site: str(names.get(site, site)) for site in shown}
    rows = {site: row for row, site in enumerate(sorted(labels, key=labels.__getitem__))}
    size = (3.2 + 2.6 / min(count, 4), 1.1 + 0.27 * len(rows))
    figure, axes = panels(count, 4, size, title, sharex=True, sharey=True)
    axes[0].set_yticks(list(rows.values()), [literal(labels[site]) for site in rows])
    axes[0].set_ylim(len(rows) - 0.4, -0.6)
    for axis in axes:
        axis.set_xscale("log")
        axis.grid(axis="y", color="0.93")
        axis.set_axisbelow(True)
    return figure, axes, rows


def _ratio_axis(axis: Axes, label: str) -> None:
    low, high = axis.get_xlim()
    axis.axvline(1, color=GREY, linewidth=0.8)
    axis.xaxis.set_major_locator(LogLocator(2, subs=(1, 1.5) if high / low < 8 else (1,), numticks=8))
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.set_xlabel(label)


def plot_release_sizes(releases: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """The marked fish that meet each target in half of future trials, by site and flow."""
    targets = releases.groupby("target_cv")
    figure, axes, rows = _site_panels(len(targets), releases["site"].unique(), sites, "Fish for one trial")
    for axis, (target, table) in zip(axes, targets, strict=True):
        for flow, colour, marker in (("low", SKY, "v"), ("median", BLUE, "o"), ("high", ORANGE, "^")):
            at = table[table["flow"] == flow]
            axis.plot(at["release"], at["site"].map(rows), marker, color=colour, label=f"{flow.title()} flow")
        axis.xaxis.set_major_formatter(fish_ticks())
        axis.set(title=f"CV of {target:g}", xlabel="Marked fish to release")
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, ncols=3, loc="outside lower center")
    return figure


def plot_study(scores: pd.DataFrame) -> Figure:
    """Bias, CV and coverage of each estimator in each scenario. Darker cells are worse."""
    estimators, scenarios = scores["estimator"].unique(), scores["scenario"].unique()
    size = (1.6 + 0.45 * len(scenarios), 1.8 + 0.3 * len(estimators))
    figure, axes = panels(3, 3, size, "Annual estimates of simulated seasons", sharey=True)
    measures = (
        ("bias", "Median bias (%)", 0.0, 0.6),
        ("cv", "CV of estimate over truth (%)", 0.0, 0.9),
        ("coverage", "Coverage of 95% intervals (%)", 0.95, 0.8),
    )

    def grid(values: pd.Series) -> np.ndarray:
        table = scores.assign(value=values).pivot(index="estimator", columns="scenario", values="value")
        return np.asarray(table.reindex(index=estimators, columns=scenarios), dtype=float)

    partial = grid(scores["estimated"] < scores["seasons"]) == 1
    for axis, (name, title, ideal, worst) in zip(axes, measures, strict=True):
        values = grid(scores[name])
        fault = np.abs(values - ideal)
        axis.imshow(fault, cmap="Oranges", norm=Normalize(0, worst), aspect="auto")
        for row, column in np.argwhere(np.isfinite(values)):
            text = f"{round(100 * values[row, column])}{'*' * int(partial[row, column])}"
            colour = "white" if fault[row, column] > 0.6 * worst else "black"
            axis.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
        axis.set_xticks(range(len(scenarios)), map(literal, scenarios), rotation=45, ha="right")
        axis.set_title(title, fontsize=10)
    axes[0].set_yticks(range(len(estimators)), map(literal, estimators))
    figure.supxlabel("* Some seasons had no estimate. Blank: not run, or no estimate at all.", fontsize=8)
    return figure


def plot_cap_sensitivity(caps: pd.DataFrame, sites: pd.DataFrame) -> Figure | None:
    """How far each other cap moves each site-year's median. `None` if no other was run."""
    variants = caps[caps["cap"] != AS_RUN].groupby("cap", sort=False)
    if not len(variants):
        return None
    title = "Annual abundance under other caps"
    figure, axes, rows = _site_panels(len(variants), caps["site"].unique(), sites, title)
    for axis, (name, table) in zip(axes, variants, strict=True):
        middle = table.groupby("site")["ratio"].median()
        axis.plot(table["ratio"], table["site"].map(rows), ".", color=SKY, alpha=0.6, label="One year")
        axis.plot(middle, middle.index.map(rows), "|", color="black", markersize=11, label="Median of years")
        axis.set_title(literal(name))
    for axis in axes:
        _ratio_axis(axis, "Estimate over the estimate as run")
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, ncols=2, loc="outside lower center")
    return figure


def plot_flow_effects(effects: pd.DataFrame, sites: pd.DataFrame) -> Figure:
    """What each form of flow multiplies weekly abundance by, with 95% intervals."""
    forms = effects.groupby("form", sort=False)
    title = "Flow and weekly abundance (medians and 95% intervals)"
    figure, axes, rows = _site_panels(len(forms), effects["site"].unique(), sites, title)
    for axis, (form, table) in zip(axes, forms, strict=True):
        for row in table.itertuples():
            place = rows[row.site]
            if pd.isna(row.median) or not row.passed:
                why = "not estimated" if pd.isna(row.median) else "failed its diagnostics"
                axis.text(0.02, place, why, transform=axis.get_yaxis_transform(), fontsize=8, color=VERMILION)
            if pd.notna(row.median):
                axis.hlines(place, np.exp(row.q025), np.exp(row.q975), color=BLUE)
                axis.plot(row.multiplier, place, "o", color=BLUE, markersize=4)
        axis.set_title(_FORMS[str(form)], fontsize=10)
    for axis in axes:
        _ratio_axis(axis, "Multiplier of weekly abundance")
    return figure
