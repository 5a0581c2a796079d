"""Issued forecasts: frozen under a name, reviewed, and exported as they were."""
