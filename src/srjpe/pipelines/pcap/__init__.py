"""Capture probability from the efficiency trials."""
