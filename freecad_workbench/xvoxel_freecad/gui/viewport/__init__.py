"""What a study draws in the 3-D view, and what the user clicks there."""
