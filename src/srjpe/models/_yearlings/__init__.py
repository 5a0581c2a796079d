"""Yearlings: juveniles that stay a summer in their creek. They are estimated apart from the forecast."""
