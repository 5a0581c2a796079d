"""A small made-up river system, which a workspace runs on until data are imported."""

from srjpe.models.example.river import simulate_example

__all__ = ["simulate_example"]
