"""Abundance by group of fish: life stage, length class, run or species."""
