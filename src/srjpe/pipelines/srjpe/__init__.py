"""The juvenile production estimate."""
