"""How well the estimates and the forecast work. These pipelines run on request."""
