"""Readers for the files that people really have: any spelling of a table, and trap programmes' exports."""

from srjpe.data.readers.plain import read_plain_table

__all__ = ["read_plain_table"]
