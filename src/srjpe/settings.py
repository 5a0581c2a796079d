"""Kedro's project settings."""

from srjpe.project.config import LayeredConfigLoader
from srjpe.project.session import Session

SESSION_CLASS = Session
CONFIG_LOADER_CLASS = LayeredConfigLoader
CONFIG_LOADER_ARGS = {"base_env": "base", "default_run_env": "local"}
# Kedro-Viz's hooks write statistics during every run, outside the versioned catalog. Its graph needs none.
DISABLE_HOOKS_FOR_PLUGINS = ("kedro-viz", "kedro_viz", "kedro-telemetry", "kedro_telemetry")
