"""Outmigrants from spawners."""
