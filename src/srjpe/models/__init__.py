"""One package per model: a plain library that needs neither Kedro nor MLflow."""
