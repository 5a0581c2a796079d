"""MLflow tracking and the model registry.

A run never imports MLflow, which is slow to load. It notes what there is to log (`journal`), and a second
process (`worker`) writes that to MLflow (`logbook`) while the fits go on.
"""
