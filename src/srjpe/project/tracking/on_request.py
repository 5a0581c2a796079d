"""The metrics of the estimators and escapement pipelines."""

from srjpe.project.results import Results


def on_request_metrics(results: Results) -> dict[str, float]:
    """Each escapement estimate, and each rival estimator's seasons and median ratio to BT-SPAS-X."""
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
