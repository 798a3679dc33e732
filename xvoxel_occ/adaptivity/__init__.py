"""Refining the grid until a goal is as accurate as was asked."""
