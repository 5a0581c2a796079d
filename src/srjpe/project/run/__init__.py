"""A run: which steps it makes or reuses, its record, and whether its results are still current."""
