"""Whether more juveniles leave when the river is high or rising."""
