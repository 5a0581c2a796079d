"""Approving fits, and forecasting from the approved ones. MLflow's registry mirrors the record."""
