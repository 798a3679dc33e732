"""`Simulation`, and each kind of analysis with its result and its responses."""
