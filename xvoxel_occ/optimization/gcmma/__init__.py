"""The optimiser, which knows only functions of a point in the unit box."""
