"""The `srjpe` command."""
