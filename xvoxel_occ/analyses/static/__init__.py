"""Linear statics."""
