"""The timing of the run at each trap."""
