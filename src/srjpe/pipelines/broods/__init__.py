"""Spawners and yearly covariates."""
