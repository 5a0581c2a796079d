"""Survival and travel time to Delta entry, from acoustically tagged smolts."""
