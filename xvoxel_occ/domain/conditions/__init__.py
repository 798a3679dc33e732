"""Supports and loads on the grid, and the rigid motions that they leave."""
