"""Selecting faces and edges, and following them through edits."""
