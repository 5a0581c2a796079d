"""Weekly abundance of all runs at each trap."""
