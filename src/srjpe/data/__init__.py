"""The calendar, table schemas, readers and storage. Knows nothing of the models."""
