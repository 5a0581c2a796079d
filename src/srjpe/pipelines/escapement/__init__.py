"""Spawner escapement from a carcass survey."""
