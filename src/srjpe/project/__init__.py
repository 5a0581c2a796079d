"""Workspaces, configuration, the runner and MLflow tracking."""
