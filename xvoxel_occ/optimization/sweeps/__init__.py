"""Solving many designs, in this process or on a cluster."""
