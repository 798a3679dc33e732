"""A result as fields and figures for the user. Nothing here needs a window."""
