"""The design stress by NGSolve. It is given a STEP file, and shares nothing with our engine."""
