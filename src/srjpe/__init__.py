"""Forecasts of spring-run Chinook juveniles reaching the Sacramento-San Joaquin Delta."""

import os

__version__ = "0.1.0"

# Kedro, Kedro-Viz and MLflow report usage unless told not to, and read these when imported.
os.environ.setdefault("KEDRO_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
