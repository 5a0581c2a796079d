"""Spring-run abundance, and the past years that a forecast learns from."""
