"""From a user's files to checked tables, laid over the stored ones."""
