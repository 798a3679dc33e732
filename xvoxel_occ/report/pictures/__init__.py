"""PNG pictures, drawn with no display."""
