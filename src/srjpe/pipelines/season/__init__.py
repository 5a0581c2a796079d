"""The forecast season so far."""
