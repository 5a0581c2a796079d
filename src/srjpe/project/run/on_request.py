"""What the estimators and escapement pipelines add to a run's closing summary and to its metrics."""

import textwrap

from srjpe.models.escapement.cautions import ESTIMATOR_NAMES
from srjpe.project.results import Results


def on_request_metrics(results: Results) -> dict[str, float]:
    """Each escapement estimate, and each rival estimator's seasons and median ratio to srjpe's."""
    metrics = {}
    if "escapement_estimates" in results:
        for row in results.load("escapement_estimates").to_dict("records"):
            for column in ("estimate", "lower", "upper", "cv"):
                metrics[f"escapement.{row['estimator']}.{column}"] = row[column]
    if "estimator_table" in results:
        for (site, method), rows in (
            results.load("estimator_table").query("passed").groupby(["site", "method"])
        ):
            metrics[f"estimators.{site}.{method}.seasons"] = len(rows)
            metrics[f"estimators.{site}.{method}.median_ratio"] = rows["ratio"].median()
    return metrics


def on_request_summary(results: Results) -> list[list[str]]:
    """A section of lines for each of the two pipelines that this run asked for."""
    sections = []
    if "estimators" in results.run.pipelines and "estimator_table" in results:
        usable = results.load("estimator_table").query("passed")
        cells = usable.groupby(["method", "site"], sort=False)["ratio"].agg(
            lambda ratio: f"{ratio.median():.2f} ({len(ratio)})".replace("nan", "-")
        )
        table = cells.unstack(fill_value="none", sort=False).rename_axis(index=None, columns=None)
        sections.append(
            ["Each method's median ratio to srjpe's (seasons with an estimate)", table.to_string()]
        )
    if "escapement" in results.run.pipelines and "escapement_estimates" in results:
        lines = [
            f"{row.survey}, {ESTIMATOR_NAMES[row.estimator]}: {row.estimate:,.0f} fish "
            f"({row.confidence_level:g}%: {row.lower:,.0f} to {row.upper:,.0f})"
            for row in results.load("escapement_estimates").itertuples()
        ]
        for caution in results.load("escapement_cautions")["caution"]:
            lines.append(textwrap.fill(caution, 110, initial_indent="- ", subsequent_indent="  "))
        sections.append(["Escapement", *lines])
    return sections
