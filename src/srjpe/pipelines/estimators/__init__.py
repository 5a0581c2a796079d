"""Rival estimators of juvenile abundance, side by side with BT-SPAS-X."""
