"""A design on the grid with its supports and loads, kept across edits and shared by the analyses."""
