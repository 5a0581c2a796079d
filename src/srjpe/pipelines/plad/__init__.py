"""Run from length and date."""
