"""Choosing dimensions: expressions, the optimiser and sweeps."""
