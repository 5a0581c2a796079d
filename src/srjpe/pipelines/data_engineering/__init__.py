"""Daily trap records to weekly tables."""
