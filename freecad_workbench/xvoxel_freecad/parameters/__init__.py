"""The dimensions that an optimisation may vary, and its limits."""
