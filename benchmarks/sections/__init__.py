"""The sections of performance.py. Each is a function, whose docstring is printed above its tables."""
