"""Kedro's project settings."""

from srjpe.project.config import LayeredConfigLoader
from srjpe.project.run.session import Session, _OnlyOurRuns

SESSION_CLASS = Session
HOOKS = (_OnlyOurRuns(),)
CONFIG_LOADER_CLASS = LayeredConfigLoader
CONFIG_LOADER_ARGS = {"base_env": "base", "default_run_env": "local"}
# Kedro-Viz's hooks see only the steps that are not reused, so the session writes Viz's files itself.
DISABLE_HOOKS_FOR_PLUGINS = ("kedro-viz", "kedro_viz", "kedro-telemetry", "kedro_telemetry")
