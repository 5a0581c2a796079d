"""The table and figure of docs/models/abundance.md that set the default beside `program_2026`.

    python tests/benchmarks/beside_programme.py WORKSPACE FIGURE.png

It runs the abundance pipeline under both methods, the default last.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from measuring import print_head, print_row

import srjpe


def print_table(both, names):
    print_head("Trap", "Years", "`default`", "`program_2026`", "Ratio (range)", "CV", "The programme's CV")
    for site, rows in both[~both["flag"].str.contains("imputed")].groupby("site"):
        ratio = rows["median"] / rows["median_p"]
        fish = [float(f"{rows[name].median():.2g}") for name in ("median", "median_p")]
        ratios = f"{ratio.median():.2f} ({ratio.min():.2f} to {ratio.max():.2f})"
        print_row(
            names[site], len(rows), *fish, ratios, *(f"{rows[cv].median():.2f}" for cv in ("cv", "cv_p"))
        )


def draw(both, names):
    sites = [(site, rows) for site, rows in both.groupby("site") if len(rows) >= 5]
    figure = Figure(figsize=(12, 9), layout="constrained")
    methods = [
        ("_p", "#E69F00", -0.18, "program_2026"),
        ("", "#0072B2", 0.18, "default (open: mostly imputed)"),
    ]
    for axis, (site, rows) in zip(figure.subplots(-(-len(sites) // 4), 4).flat, sites, strict=False):
        for suffix, colour, shift, label in methods:
            x, fill = (
                rows["run_year"] + shift,
                np.where(rows["flag"].str.contains("imputed") & (not suffix), "white", colour),
            )
            axis.vlines(x, rows[f"q025{suffix}"], rows[f"q975{suffix}"], color=colour, lw=0.8)
            axis.scatter(
                x, rows[f"median{suffix}"], s=12, edgecolors=colour, facecolors=fill, label=label, zorder=3
            )
        axis.set_yscale("log")
        axis.set_ylim(bottom=max(rows["q025"].min() / 3, axis.get_ylim()[0]))
        axis.set_title(names[site], fontsize=9)
        axis.tick_params(labelsize=8)
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supylabel("Juveniles of all runs: median and 95% interval")
    figure.supxlabel("Run year")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


if __name__ == "__main__":
    theirs, ours = (
        srjpe.run(sys.argv[1], ["abundance"], {"method": method}).load("annual_abundance")
        for method in ("program_2026", "default")
    )
    both = ours.merge(theirs, on=["site", "run_year"], suffixes=("", "_p"))
    names = srjpe.Results(sys.argv[1]).load("sites").set_index("site")["name"]
    print_table(both, names)
    draw(both, names).savefig(sys.argv[2], dpi=85)
