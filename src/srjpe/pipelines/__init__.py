"""Thin Kedro nodes and their wiring."""
